// Payment pays a test business by each of the specification's three patterns,
// and then passes a 3-D Secure challenge.
package main

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	mux := http.NewServeMux()
	vault := httptest.NewServer(mux)
	defer vault.Close()
	business := ucptest.NewBusiness(
		ucptest.WithProcessor(), ucptest.WithPlatformTokenizer(vault.URL+"/detokenize"),
		ucptest.WithEncryptedCredentials(), ucptest.WithThreeDS(),
	)
	defer business.Close()

	handlers, err := newHandlers(business, mux)
	if err != nil {
		return err
	}
	wallet, err := payment.NewWallet(payment.Config{
		Handlers:      handlers,
		ActionOrigins: map[string][]string{ucptest.ProcessorHandlerName: {payment.BusinessOrigin}},
		Present: func(_ context.Context, c *payment.Challenge) error {
			fmt.Fprintln(out, "presenting", c.Kind)
			business.PassChallenge(c.URL) // a real platform loads c.URL in a frame
			return nil
		},
	})
	if err != nil {
		return err
	}
	platform := ucptest.NewPlatform(negotiate.Config{PaymentHandlers: wallet.Declarations(), PaymentAuthentication: true})
	defer platform.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}

	for _, source := range []payment.Source{
		{User: "buyer_1", Handlers: []string{ucptest.ProcessorHandlerName}},
		{User: "buyer_1", Handlers: []string{ucptest.PlatformHandlerName}},
		{User: "buyer_1", Handlers: []string{ucptest.EncryptedHandlerName}},
		{User: "buyer_2"}, // whose bank wants proof
	} {
		co, err := checkout.NewClient(shop).Create(ctx, checkout.Request{
			LineItems: []ucp.LineItem{{Item: ucp.Item{ID: "guide"}, Quantity: 1}},
			Buyer:     &ucp.Buyer{Email: "buyer@example.com"},
		})
		if err != nil {
			return err
		}
		co, err = wallet.Pay(ctx, shop, co, payment.With(source))
		if err != nil {
			return err
		}
		total, _ := co.Total()
		paid := co.Payment.Instruments[0]
		name, _, _ := co.UCP.PaymentHandlers.ByID(paid.HandlerID)
		fmt.Fprintf(out, "paid %v with %s %s through %s\n", total, paid.Display.Brand, paid.Display.LastDigits, name)
	}
	fmt.Fprintln(out, len(business.Charges()), "charges")
	return nil
}

// cardOf stands for a vault of buyers' cards.
func cardOf(_ context.Context, offer payment.Offer) (payment.Card, error) {
	number, ok := map[string]string{"buyer_1": ucptest.CardSuccess, "buyer_2": ucptest.CardChallenge}[offer.User]
	if !ok {
		return payment.Card{}, payment.ErrNotApplicable
	}
	return payment.NewCard(number, 12, time.Now().Year()+2, "123"), nil
}

func declare(name string) payment.Declaration {
	return payment.Declaration{Name: name, Version: "2026-08-25", Spec: "https://example.com/pay", Schema: ucptest.HandlerSchema}
}

func newHandlers(business *ucptest.Business, mux *http.ServeMux) ([]payment.Handler, error) {
	// What onboarding the business has recorded.
	identities := map[string]string{business.URL: ucptest.PaymentIdentity}
	keys := map[string][]ucp.JWK{business.URL: {business.EncryptionKey()}}

	processor, err := payment.NewProcessor(payment.ProcessorConfig{
		Declaration: declare(ucptest.ProcessorHandlerName),
		Endpoint:    business.TokenizeURL(),
		BearerToken: ucp.NewSecret(ucptest.ProcessorKey),
		Card:        cardOf,
	})
	if err != nil {
		return nil, err
	}

	keyring, err := store.NewKeyring([]byte(rand.Text() + rand.Text()))
	if err != nil {
		return nil, err
	}
	tokenizer, err := payment.NewTokenizer(payment.TokenizerConfig{
		Declaration: declare(ucptest.PlatformHandlerName),
		Keyring:     keyring,
		Card:        cardOf,
		Identity:    func(_ context.Context, origin string) (string, error) { return identities[origin], nil },
		Authenticate: func(r *http.Request) (payment.Caller, error) {
			if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+ucptest.DetokenizeKey)) != 1 {
				return payment.Caller{}, errors.New("unknown key")
			}
			return payment.Caller{ID: ucptest.PaymentIdentity}, nil
		},
	})
	if err != nil {
		return nil, err
	}
	mux.Handle("/detokenize", tokenizer)

	encrypter, err := payment.NewEncrypter(payment.EncrypterConfig{
		Declaration: declare(ucptest.EncryptedHandlerName),
		Card:        cardOf,
		Keys:        func(_ context.Context, origin string) ([]ucp.JWK, error) { return keys[origin], nil },
	})
	if err != nil {
		return nil, err
	}
	return []payment.Handler{processor, tokenizer, encrypter}, nil
}
