package ap2_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

func ExampleIssuer_Authorize() {
	ctx, purchase := context.Background(), offline(body(usd(540), "guide"))

	issuer, err := ap2.NewIssuer(ap2.IssuerConfig{
		Key: issuerKey,
		Consent: func(_ context.Context, p ap2.Proposal) (bool, error) {
			fmt.Println("Pay", p.Terms.Total, "with", p.Payments[0].Instrument.ID+"?")
			return true, nil // the buyer's answer
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	mandates, err := issuer.Authorize(ctx, purchase) // for CompleteRequest.AP2
	fmt.Println(mandates, err)
	// Output:
	// Pay 5.40 USD with card_1?
	// AP2([redacted]) <nil>
}

func ExampleAgent_Close() {
	ctx, purchase := context.Background(), offline(body(usd(540), "guide"))
	agent, open := newAgent(&store.Memory{}), must(newIssuer().Open(ctx, intent(1000))) // a budget of 10.00 USD

	for range 2 {
		_, err := agent.Close(ctx, open, purchase)
		usage, _ := agent.Usage(ctx, open)
		fmt.Println("refused:", errors.Is(err, ap2.ErrConstraint), "spent:", usage.Spent)
	}
	// Output:
	// refused: false spent: 5.40 USD
	// refused: true spent: 5.40 USD
}

func ExampleAskWallet() {
	ctx, purchase, bank := context.Background(), offline(body(usd(540), "guide")), newKey("bank")
	bankKeys := []ucp.JWK{public(bank)}
	overOpenID4VP := func(r *ap2.WalletRequest) *ucp.AP2 { return wallet(r, bank, jose.Header{}, strings.NewReplacer()) }

	request, err := ap2.AskWallet(ctx, purchase, "payment_credential")
	if err != nil {
		log.Fatal(err)
	}
	mandates := overOpenID4VP(request) // your code: sends TransactionData and Expect.Nonce
	request.Expect.Issuers = ap2.Trust{Keys: ap2.Keys(bankKeys...)}
	verified, err := ap2.Verify(ctx, mandates, request.Expect)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verified.Payments[0].Payment.Amount)
	// Output: 5.40 USD
}

func ExampleNewEvidence() {
	ctx, purchase, issuer := context.Background(), offline(body(usd(540), "guide")), newIssuer()
	shop, mandates := purchase.Business, must(issuer.Authorize(ctx, purchase))

	evidence, err := ap2.NewEvidence(ctx, mandates, ap2.Expect{
		Issuers:      ap2.Trust{Keys: ap2.Keys(issuer.PublicKey())},
		BusinessKeys: shop.PublicKey,
		Merchant:     ap2.MerchantOf(shop),
	})
	if err != nil {
		log.Fatal(err)
	}
	kept, err := json.Marshal(evidence)
	if err != nil {
		log.Fatal(err)
	}

	// Months later.
	var loaded ap2.Evidence
	if err := json.Unmarshal(kept, &loaded); err != nil {
		log.Fatal(err)
	}
	verified, _, err := loaded.Verify(ctx, nil)
	fmt.Println(verified.Checkout.Terms.Total, err)
	// Output: 5.40 USD <nil>
}
