package shopify_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (r *rig) ledger() *purchase.Ledger {
	keys := must(store.NewKeyring(bytes.Repeat([]byte("k"), 32)))(r)
	return must(purchase.NewLedger(purchase.Config{Store: &store.Memory{}, Keyring: keys, Connect: r.client.Connect}))(r)
}

func (r *rig) wantPlaced(p *purchase.Purchase, err error) {
	r.Helper()
	if got := must(p, err)(r).State; got != purchase.StatePlaced {
		r.Errorf("got %v, want %v", got, purchase.StatePlaced)
	}
}

func TestALedgerHearsOfAnOrderAfterAHandOff(t *testing.T) {
	for _, business := range []string{shopHost, ownDomain} {
		for _, bare := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, bare ids %t", business, bare), func(t *testing.T) {
				setup{market: ucptest.MarketplaceConfig{BareCheckoutIDs: bare}}.run(t, func(r *rig) {
					ledger, shop := r.ledger(), r.connect(business)
					r.subscribe(order.WebhookConfig{Owns: ledger.Owns, OnEvent: ledger.OnEvent})
					co := r.prepared(shop)
					must(ledger.Open(r.Context(), purchase.Request{ID: "buy-1", Business: shop, Checkout: co}, buyerIP))(r)
					must(ledger.HandOff(r.Context(), "buy-1"))(r)
					must(r.market.PayOnPage(co.ID))(r)
					body := r.market.Deliveries()[0].Body
					r.wantPlaced(ledger.Get(r.Context(), "buy-1"))

					for host, want := range map[string]int{ownDomain: http.StatusOK, "north-pottery.myshopify.com": http.StatusForbidden} {
						replay := r.market.SignedDelivery(ucptest.ClientID, shopHost, shopify.TopicOrderUpdated, hookURL, body)
						replay.Header.Set("X-Shopify-Shop-Domain", host)
						if got := answerTo(r.platform.Mux, replay); got != want {
							r.Errorf("the same order from %s: got HTTP %d, want %d", host, got, want)
						}
					}
				})
			})
		}
	}
}

func TestALedgerCompletesWithTheStoredAddress(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		ledger, shop := r.ledger(), r.connect(ownDomain)
		co := r.prepared(shop)
		must(ledger.Open(r.Context(), purchase.Request{ID: "buy-1", Business: shop, Checkout: co}, buyerIP))(r)
		acquired := must(walletOf(r, shopPayWith("shop-token")).Acquire(r.Context(), shop, co, payment.Source{}))(r)
		r.market.ExpireTokens()
		r.wantPlaced(ledger.Complete(r.Context(), "buy-1", checkout.CompleteRequest{Payment: ucp.PayWith(acquired.Instrument)}))
		if got := len(r.market.Charges()); got != 1 {
			r.Errorf("got %d charges, want 1", got)
		}
	})
}

// handOff opens the purchase buy-1, pays on the shop's page, and returns the order's first event.
func (r *rig) handOff(ledger *purchase.Ledger, shop *negotiate.Business) []byte {
	r.Helper()
	co := r.prepared(shop)
	must(ledger.Open(r.Context(), purchase.Request{ID: "buy-1", Business: shop, Checkout: co}, buyerIP))(r)
	must(ledger.HandOff(r.Context(), "buy-1"))(r)
	must(r.market.PayOnPage(co.ID))(r)
	return r.market.Deliveries()[0].Body
}

func TestAShopListedByItsDomainOwnsWhatWasBoughtAtItsHost(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		ledger := r.ledger()
		r.subscribe(order.WebhookConfig{Connect: shopify.Businesses(r.connect(ownDomain)), Owns: ledger.Owns, OnEvent: ledger.OnEvent})
		r.handOff(ledger, r.connect(shopHost))
		r.wantPlaced(ledger.Get(r.Context(), "buy-1"))
	})
}

func TestAReplaysTimeNeitherFixesNorLowersTheAmount(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		ledger := r.ledger()
		r.subscribe(order.WebhookConfig{Owns: ledger.Owns, OnEvent: ledger.OnEvent})
		first := r.handOff(ledger, r.connect(shopHost))
		var edited ucp.Extra
		must(0, json.Unmarshal(first, &edited))(r)
		edited["totals"] = json.RawMessage(`[{"type":"total","amount":99000}]`)
		deliver := func(body []byte, ahead time.Duration) {
			d := r.market.SignedDelivery(ucptest.ClientID, shopHost, shopify.TopicOrderUpdated, hookURL, body)
			d.Header.Set("X-Shopify-Triggered-At", time.Now().Add(ahead).Format(time.RFC3339))
			if got := answerTo(r.platform.Mux, d); got != http.StatusOK {
				r.Errorf("got HTTP %d, want 200", got)
			}
		}
		deliver(first, time.Minute)
		deliver(must(json.Marshal(edited))(r), time.Second)
		deliver(first, 2*time.Minute)
		if got := must(ledger.Get(r.Context(), "buy-1"))(r).Amount.Amount; got != 99000 {
			r.Errorf("got the amount %d, want 99000", got)
		}
	})
}

func TestALedgerPaysWithTheListedInstrument(t *testing.T) {
	linking.run(t, func(r *rig) {
		ledger, linker, shop := r.ledger(), r.linker(), r.connect(shopHost)
		must(linker.Chain(r.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		asBuyer := linker.As(shop, "user-1")
		must(ledger.Open(r.Context(), purchase.Request{ID: "buy-1", Business: shop, Checkout: r.prepared(shop, asBuyer)}, buyerIP))(r)
		r.wantPlaced(ledger.Pay(r.Context(), "buy-1", walletOf(r, shopify.ShopPay{}), payment.Request{}, asBuyer))
	})
}
