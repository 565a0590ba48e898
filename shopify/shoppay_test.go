package shopify_test

import (
	"context"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func shopPayWith(token string) shopify.ShopPay {
	return shopify.ShopPay{ClientID: "shop-pay-client", Token: func(context.Context, string, payment.Offer) (shopify.ShopToken, error) {
		return shopify.ShopToken{Token: ucp.NewSecret(token)}, nil
	}}
}

func walletOf(tb testing.TB, h shopify.ShopPay) *payment.Wallet {
	return must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{h}}))(tb)
}

func TestShopPayWithAToken(t *testing.T) {
	var askedFor string
	wallet := walletOf(t, shopify.ShopPay{ClientID: "id", Token: func(_ context.Context, shopID string, _ payment.Offer) (shopify.ShopToken, error) {
		askedFor = shopID
		return shopify.ShopToken{Token: ucp.NewSecret("shop-token"), BillingAddress: &ucp.Address{Country: "CA", StreetAddress: "2 Billing Road"}}, nil
	}})
	setup{platform: negotiate.Config{PaymentHandlers: wallet.Declarations()}}.run(t, func(r *rig) {
		shop := r.connect(ownDomain)
		must(wallet.Pay(r.Context(), shop, r.prepared(shop), payment.Request{}, buyerIP))(r)
		if got := len(r.market.Charges()); got != 1 || askedFor == "" {
			r.Errorf("got %d charges with a token for the shop %q, want 1 and its id", got, askedFor)
		}
		if body := string(r.sent(shopHost, "complete_checkout")[0].Body); !strings.Contains(body, "2 Billing Road") {
			r.Errorf("got %s, want the token's billing address", body)
		}
		_, err := walletOf(r, shopPayWith(ucptest.TokenDecline)).Pay(r.Context(), shop, r.prepared(shop), payment.Request{}, buyerIP)
		wantKinds(r, err, checkout.ErrNotPlaced, ucp.ErrPaymentDeclined)
	})
}

func TestShopPayNeverChoosesAmongABuyersInstruments(t *testing.T) {
	listed := func(id string, selected bool) ucp.Instrument {
		return ucp.Instrument{ID: id, HandlerID: "shop_pay", Type: "shop_pay", Selected: selected}
	}
	for _, c := range []struct {
		list ucp.Instruments
		want string
	}{
		{nil, ""},
		{ucp.Instruments{{ID: "secret-a", HandlerID: "another", Type: "card"}}, ""},
		{ucp.Instruments{listed("secret-a", false)}, "secret-a"},
		{ucp.Instruments{listed("secret-a", false), listed("secret-b", true)}, "secret-b"},
		{ucp.Instruments{listed("secret-a", false), listed("secret-b", false)}, ""},
	} {
		offer := payment.Offer{Checkout: &checkout.Checkout{Payment: &ucp.Payment{Instruments: c.list}}, Handler: ucp.PaymentHandler{ID: "shop_pay"}}
		got, err := shopify.ShopPay{}.Acquire(t.Context(), offer)
		switch {
		case c.want == "":
			if wantKinds(t, err, payment.ErrNotApplicable); err != nil && strings.Contains(err.Error(), "secret-") {
				t.Errorf("got %v, want no id in it", err)
			}
		case err != nil:
			t.Errorf("got %v, want %s", err, c.want)
		case got.Instrument.ID != c.want || got.Instrument.Credential.Token.Reveal() != c.want:
			t.Errorf("got %s, want %s as both id and token", got.Instrument.ID, c.want)
		}
	}
}
