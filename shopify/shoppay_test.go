package shopify_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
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

var linking = setup{platform: negotiate.Config{IdentityLinking: true}}

func (r *rig) linker() *identity.Linker {
	return must(r.client.NewLinker(identity.Config{}, shopify.ShopAccounts{Token: func(_ context.Context, user string) (ucp.Secret, error) {
		return r.market.ShopToken(user), nil
	}}))(r)
}

func TestASignedInBuyerPaysWithTheListedInstrument(t *testing.T) {
	linking.run(t, func(r *rig) {
		linker, shop := r.linker(), r.connect(shopHost)
		must(linker.Chain(r.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		asBuyer := linker.As(shop, "user-1")
		must(walletOf(r, shopify.ShopPay{}).Pay(r.Context(), shop, r.prepared(shop, asBuyer), payment.Request{}, asBuyer, buyerIP))(r)
		if got := len(r.market.Charges()); got != 1 {
			r.Errorf("got %d charges, want 1", got)
		}
		r.wantSent(apiHost, "token", 0)
	})
}

func TestABuyerLinkedTokenAtTheCatalogLasts(t *testing.T) {
	linking.run(t, func(r *rig) {
		linker, global := r.linker(), must(r.client.ConnectCatalog(r.Context()))(r)
		must(linker.Chain(r.Context(), global, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		exchange := string(r.market.Exchanges("accounts.shop.app")[1].Body)
		if !strings.Contains(exchange, "audience=api.shopify.com&") || strings.Contains(exchange, "resource=") {
			r.Errorf("got %s, want a bare host as the audience, and no resource", exchange)
		}
		req, asBuyer := shopify.SearchRequest{Query: "tea"}, linker.As(global, "user-1")
		_, err := r.client.Search(r.Context(), req, asBuyer)
		wantKinds(r, err, shopify.ErrNoBuyerIP)
		for range 3 {
			must(r.client.Search(r.Context(), req, asBuyer, buyerIP))(r)
			time.Sleep(61 * time.Minute)
		}
	})
}

func TestABuyerIsNotLinkedThroughAShopsOwnDomain(t *testing.T) {
	linking.run(t, func(r *rig) {
		_, err := r.linker().Chain(r.Context(), r.connect(ownDomain), "user-1", shopify.ShopIssuer, identity.Request{})
		if wantKinds(r, err, identity.ErrNotRegistered); !strings.Contains(err.Error(), "myshopify.com") {
			r.Errorf("got %v, want the remedy", err)
		}
	})
}
