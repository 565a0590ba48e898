// Command ap2 buys under AP2 from a test business on this machine: once with
// the buyer present, and once under an open mandate, which then refuses a
// purchase above its limit.
package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// card has no token: the payment mandate becomes its token.
var card = ucp.Instrument{ID: "card_1", HandlerID: ucptest.HandlerID, Type: "card"}

func run(ctx context.Context, out io.Writer) error {
	issuerKey, err := newKey("mandates-1")
	if err != nil {
		return err
	}
	// A real platform shows these to the buyer and waits for the answer.
	issuer, err := ap2.NewIssuer(ap2.IssuerConfig{
		Key: issuerKey,
		Consent: func(_ context.Context, p ap2.Proposal) (bool, error) {
			fmt.Fprintf(out, "The buyer agrees to pay %v.\n", p.Terms.Total)
			return true, nil
		},
		OpenConsent: func(_ context.Context, in ap2.Intent) (bool, error) {
			fmt.Fprintf(out, "The buyer allows %v a purchase, and %v in all.\n", in.MaxAmount, in.Budget)
			return true, nil
		},
	})
	if err != nil {
		return err
	}
	cfg := negotiate.Config{
		AP2:     true,
		Signing: negotiate.Signing{PublicKeys: []ucp.JWK{issuer.PublicKey()}},
	}

	cfg.SchemaMirror = ucptest.SchemaMirror()
	platform := ucptest.NewPlatform(cfg)
	defer platform.Close()
	business := ucptest.NewBusiness(ucptest.WithAP2())
	defer business.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}
	if err := buyWithBuyer(ctx, out, shop, issuer); err != nil {
		return err
	}

	agent, open, err := delegate(ctx, shop, issuer)
	if err != nil {
		return err
	}
	if err := buyAlone(ctx, out, shop, agent, open); err != nil {
		return err
	}
	business.SetPrice("guide", 1500)
	err = buyAlone(ctx, out, shop, agent, open)
	if !errors.Is(err, ap2.ErrConstraint) {
		return errors.Join(errors.New("the purchase above the limit was not refused"), err)
	}
	fmt.Fprintf(out, "Refused: %v\nThe business made %d charges.\n", err, len(business.Charges()))
	return nil
}

func newKey(id string) (ucp.Key, error) {
	signer, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	return ucp.Key{ID: id, Signer: signer}, err
}

func guide() checkout.Request {
	return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
}

func buyWithBuyer(ctx context.Context, out io.Writer, shop *negotiate.Business, issuer *ap2.Issuer) error {
	client := checkout.NewClient(shop)
	co, err := client.Create(ctx, guide())
	if err != nil {
		return err
	}
	payment := ucp.PayWith(card)
	mandates, err := issuer.Authorize(ctx, ap2.Purchase{Business: shop, Checkout: co, Payment: payment})
	if err != nil {
		return err
	}
	co, err = client.Complete(ctx, co, checkout.CompleteRequest{Payment: payment, AP2: mandates})
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Order %s, with the buyer present.\n", co.Order.ID)
	return nil
}

func delegate(ctx context.Context, shop *negotiate.Business, issuer *ap2.Issuer) (*ap2.Agent, *ap2.OpenMandates, error) {
	agentKey, err := newKey("agent-1")
	if err != nil {
		return nil, nil, err
	}
	agent, err := ap2.NewAgent(ap2.AgentConfig{
		Key:     agentKey,
		Issuers: ap2.Trust{Keys: ap2.Keys(issuer.PublicKey())},
		Store:   &store.Memory{}, // in production, one that survives a restart
	})
	if err != nil {
		return nil, nil, err
	}
	open, err := issuer.Open(ctx, ap2.Intent{
		AgentKey:  agent.PublicKey(),
		Items:     []ap2.Requirement{{Quantity: 1, AnyOf: []ap2.Item{{ID: "guide", Title: "Brewing guide"}}}},
		Merchants: []ap2.Merchant{ap2.MerchantOf(shop)},
		MaxAmount: ucp.Money{Amount: 1000, Currency: "USD"},
		Frequency: ap2.FrequencyOnDemand,
		Budget:    ucp.Money{Amount: 5000, Currency: "USD"},
		ExpiresAt: time.Now().Add(24 * time.Hour),
	})
	return agent, open, err
}

func buyAlone(ctx context.Context, out io.Writer, shop *negotiate.Business, agent *ap2.Agent, open *ap2.OpenMandates) error {
	client, payment := checkout.NewClient(shop), ucp.PayWith(card)
	co, err := client.Create(ctx, guide())
	if err != nil {
		return err
	}
	closed, err := agent.Close(ctx, open, ap2.Purchase{Business: shop, Checkout: co, Payment: payment})
	if err != nil {
		return err
	}
	co, err = client.Complete(ctx, co, checkout.CompleteRequest{Payment: payment, AP2: closed.AP2})
	if errors.Is(err, checkout.ErrNotPlaced) { // after any other error, the buyer may yet be charged
		return errors.Join(err, agent.Release(ctx, closed))
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Order %s, under the open mandate.\n", co.Order.ID)
	return nil
}
