package payment_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const walletsCheckout = `{"id":"c","status":"ready_for_complete","currency":"USD","totals":[{"type":"total","amount":5}],
	"ucp":{"payment_handlers":{"dev.shopify.shop_pay":[{"id":"sp"}],"com.example.pay":[{"id":"ex"}],
	"com.example.bank":[{"id":"bank","available_instruments":[{"type":"transfer"}]}],
	"com.google.pay":[{"id":"g","config":{"allowed_payment_methods":[{"type":"CARD","tokenization_specification":{"type":"DIRECT"}}]}}]}},
	"fulfillment":{"methods":[{"type":"shipping","selected_destination_id":"d","destinations":[{"id":"d","postal_code":"62704"}]}]},
	"payment":{"instruments":[{"id":"shop_9","handler_id":"sp","type":"shop_pay","credential":{"type":"shop_token"}},
	{"id":"card_9","handler_id":"ex","type":"card","network":"bancontact","credential":{"type":"token"}}]}}`

func TestInstrumentsFitTheirHandler(t *testing.T) {
	shop := testkit.Answering(t, 200, walletsCheckout)
	co := testkit.Must(checkout.NewClient(shop).Get(t.Context(), "c"))(t)
	wallet := testkit.Must(payment.NewWallet(payment.Config{}))(t)
	billed, routed := payment.Token("dev.shopify.shop_pay", "t"), payment.Token("com.example.pay", "t")
	billed.BillingAddress, routed.Network = &ucp.Address{PostalCode: "10001"}, "cartebancaire"
	const shopToken = `"handler_id":"sp","type":"shop_pay","credential":{"type":"shop_token","token":"t"}`
	for name, c := range map[string]struct {
		source payment.Source
		want   string
	}{
		"Shop Pay":         {payment.Token("dev.shopify.shop_pay", "t"), shopToken + `,"billing_address":{"postal_code":"62704"}`},
		"Shop Pay, billed": {billed, shopToken + `,"billing_address":{"postal_code":"10001"}`},
		"saved Shop Pay":   {payment.Saved("shop_9"), `"handler_id":"sp","type":"shop_pay","credential":{"type":"shop_token","token":"shop_9"}`},
		"saved card":       {payment.Saved("card_9"), `"handler_id":"ex","type":"card","network":"bancontact"`},
		"Google Pay":       {payment.Token(payment.GooglePayName, "t"), `"handler_id":"g","type":"card","credential":{"type":"DIRECT","token":"t"}`},
		"no cards":         {payment.Token("com.example.bank", "t"), `"handler_id":"bank","type":"transfer","credential":{"type":"token","token":"t"}`},
		"chosen network":   {routed, `"handler_id":"ex","type":"card","network":"cartebancaire","credential":{"type":"token","token":"t"}`},
	} {
		got := tree(t, testkit.Must(wallet.Acquire(t.Context(), shop, co, c.source))(t).Instrument)
		delete(got, "id")
		if diff := cmp.Diff(tree(t, json.RawMessage(`{"selected":true,`+c.want+`}`)), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
	if listed := co.Payment.Instruments[0].Credential; !listed.Token.IsZero() {
		t.Error("got a token in the checkout's own instrument, want it unchanged")
	}
}

func TestCardsNetworkIsSent(t *testing.T) {
	r := newRig(t)
	cfg := r.processorConfig()
	cfg.Card = func(ctx context.Context, o payment.Offer) (payment.Card, error) {
		card, err := cardOf(ctx, o)
		card.Network = "cartebancaire"
		return card, err
	}
	r.rebuild(testkit.Must(payment.NewProcessor(cfg))(t))
	testkit.Must(r.pay(by(processor, ucptest.CardSuccess)))(t)
	const want = `"network":"cartebancaire"`
	if got := string(r.sent("complete_checkout")[0].Body); !strings.Contains(got, want) {
		t.Errorf("got %s, want %s in it", got, want)
	}
}

func TestMalformedHandlerIsNamed(t *testing.T) {
	profile := negotiate.WithProfile([]byte(`{"ucp":{"version":"2026-04-08","payment_handlers":{"com.example.pay":{"id":"ex"}},
		"services":{"dev.ucp.shopping":[{"transport":"rest","endpoint":"https://shop.example"}]}}}`))
	shop := testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), "https://shop.example", profile))(t)
	wallet := testkit.Must(payment.NewWallet(payment.Config{}))(t)
	_, err := wallet.Match(shop, &checkout.Checkout{}, payment.Token("com.example.pay", "t"))
	if !strings.Contains(fmt.Sprint(err), "malformed") {
		t.Errorf("got %v, want it to say that the entry is malformed", err)
	}
}
