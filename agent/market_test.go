package agent_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	leaf    = "https://leaf-and-kettle.myshopify.com"
	pottery = "https://north-pottery.myshopify.com"
	day     = 24 * time.Hour
)

// A market is a backend whose shops are those of Shopify's catalog, on a fake clock.
type market struct {
	*backend
	*ucptest.Marketplace
	ledger *purchase.Ledger
}

func atMarket(t *testing.T, test func(t *testing.T, m *market)) {
	synctest.Test(t, func(t *testing.T) {
		b := &backend{t: t, store: &watchedStore{}}
		m := &market{backend: b, Marketplace: ucptest.NewMarketplace(ucptest.MarketplaceConfig{})}
		defer m.Close()
		platform := m.NewPlatform(shopify.Configure(negotiate.Config{
			Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper { return hooked{b, next} }},
		}))
		defer platform.Close()
		client := testkit.Must(shopify.NewClient(shopify.Config{
			Platform: platform.Platform, ClientID: ucptest.ClientID, ClientSecret: ucp.NewSecret(ucptest.ClientSecret),
		}))(t)
		m.ledger = testkit.Must(purchase.NewLedger(purchase.Config{Store: b.store, Keyring: keyring(t), Connect: client.Connect}))(t)
		b.replicas = []replica{{ledger: m.ledger}, {ledger: m.ledger}}
		b.config = agent.Config{
			Conversation: "first", Buyer: &ucp.Buyer{Email: "buyer@example.com"}, SpendingLimit: usd(100_00), Approve: later,
			Address: &ucp.Address{
				FirstName: "Test", LastName: "Buyer", StreetAddress: "1 Example Street", Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US",
			},
			CallOptions: []ucp.CallOption{ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))},
			Catalog: &agent.Catalog{
				Business: testkit.Must(client.ConnectCatalog(t.Context()))(t),
				Seller: func(v catalog.Variant) agent.Seller {
					offer := shopify.OfferOf(v)
					return agent.Seller{Business: offer.Seller.Domain, Name: offer.Seller.Name, Paid: offer.Paid}
				},
			},
		}
		test(t, m)
	})
}

// teapotAt searches, and returns the arguments that buy a shop's teapot.
func (m *market) teapotAt(business string) string {
	m.t.Helper()
	result := m.call("search_products", `{"query":"teapot"}`, "product")
	for _, l := range result.Found.Listings {
		if l.Business == business {
			return fmt.Sprintf(`{"shop":%q,"items":[{"id":%q,"quantity":1}]}`, l.Shop, l.Product.Variants[0].ID)
		}
	}
	m.t.Fatalf("%s does not sell it:\n%s", business, result.Text)
	return ""
}

// stall lets time pass in which a payment's request can give no sign of life.
func (m *market) stall(d time.Duration) {
	m.store.down.Store(true)
	time.Sleep(d)
	m.store.down.Store(false)
}

// onTool puts do in the way of each call of a shop's tool.
func (m *market) onTool(do func(tool string, send func() (*http.Response, error)) (*http.Response, error)) {
	m.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		var call struct{ Params struct{ Name string } }
		if r.Body != nil {
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(body))
			_ = json.Unmarshal(body, &call)
		}
		return do(call.Params.Name, send)
	})))
}

func (m *market) pay(id string) agent.Result { return m.payIn(m.t.Context(), id) }

func (m *market) payIn(ctx context.Context, id string) agent.Result {
	wallet := testkit.Must(payment.NewWallet(payment.Config{}))(m.t)
	return m.tools().ApproveWith(ctx, id, wallet, payment.With(payment.Token(shopify.ShopPayName, "token-for-"+id)))
}

// crashPaying leaves a payment begun, with nothing sent.
func (m *market) crashPaying(id string) {
	broken := shopify.ShopPay{ClientID: "platform", Token: func(context.Context, string, payment.Offer) (shopify.ShopToken, error) {
		panic("a bug in the application")
	}}
	wallet := testkit.Must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{broken}}))(m.t)
	defer func() { _ = recover() }() // as net/http does
	m.t.Errorf("got %q, want a panic", m.tools().ApproveWith(m.t.Context(), id, wallet, payment.With()).Text)
}

func TestBuyFromASellerOfTheCatalog(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		found := m.call("search_products", `{"query":"teapot"}`, "«north-pottery.myshopify.com», PAID PLACEMENT").Found
		for _, l := range found.Listings {
			if want := l.Business == pottery; l.Paid != want || l.Seller == "" || l.Picture == "" {
				t.Errorf("%s: got paid %t, seller %q and picture %q, want %t and both", l.Business, l.Paid, l.Seller, l.Picture, want)
			}
			m.call("get_product", fmt.Sprintf(`{"shop":%q,"id":%q}`, l.Shop, l.Product.Variants[0].ID), "Sold at "+l.Shop)
		}
		m.call("start_checkout", m.teapotAt(leaf), "checkout_1 at shop_")
		says(t, m.pay(m.ask(first)), "order is placed")
		m.call("get_order", `{"order":"order_1"}`, "0 shipped")
		if got := len(m.Charges()); got != 1 {
			t.Errorf("got %d charges, want 1", got)
		}
	})
}

func TestRankingIgnoresWhatIsPaidFor(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		listings := m.call("search_products", `{"query":"teapot"}`).Found.Listings
		var prices []int64
		for _, l := range listings {
			if strings.Contains(strings.ToLower(l.Product.Title), "teapot") {
				prices = append(prices, l.Product.Variants[0].Price.Amount)
			}
		}
		if len(prices) < 2 || !slices.IsSorted(prices) {
			t.Errorf("got prices %v, want several, the cheapest first", prices)
		}

		seller := m.config.Catalog.Seller
		m.config.Catalog.Seller = func(v catalog.Variant) agent.Seller {
			s := seller(v)
			s.Paid = !s.Paid
			return s
		}
		order := func(listings []agent.Listing) (ids []string) {
			for _, l := range listings {
				ids = append(ids, l.Business+l.Product.ID)
			}
			return ids
		}
		if diff := cmp.Diff(order(listings), order(m.call("search_products", `{"query":"teapot"}`).Found.Listings)); diff != "" {
			t.Errorf("the order changed with who pays (-before +after):\n%s", diff)
		}
	})
}

func TestApplicationCanRefuseASeller(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		atPottery := m.teapotAt(pottery)
		m.call("start_checkout", m.teapotAt(leaf))
		id := m.ask(first)

		m.config.Catalog.Allow = func(_ context.Context, business string) bool { return business != pottery && business != leaf }
		m.call("search_products", `{"query":"teapot"}`, "Nothing matches")
		m.call("get_product", `{"id":"`+m.VariantID("north-pottery", "vase")+`"}`, "no shop that is available")
		m.call("start_checkout", atPottery, "not available to this buyer")
		says(t, m.pay(id), "not available to this buyer")
		if slices.Contains(m.Hosts(), "north-pottery.myshopify.com") || len(m.Charges()) > 0 {
			t.Errorf("got requests to %v and %d charges, want none of a refused seller", m.Hosts(), len(m.Charges()))
		}
	})
}

func TestRefusedSellerIsNotListedUnderAnotherSpelling(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		seller := m.config.Catalog.Seller
		for _, suffix := range []string{".", ":0443", ":", "\u3002", ".\u00ad"} {
			m.config.Catalog.Seller = func(v catalog.Variant) agent.Seller {
				s := seller(v)
				if "https://"+s.Business == pottery {
					s.Business += suffix
				}
				return s
			}
			m.config.Catalog.Allow = func(_ context.Context, business string) bool { return business != pottery }
			var got []string
			for _, l := range m.call("search_products", `{"query":"teapot"}`).Found.Listings {
				got = append(got, l.Business)
			}
			if want := []string{leaf}; !slices.Equal(slices.Compact(slices.Clone(got)), want) {
				t.Errorf("with %q: got the sellers %q, want only %q", suffix, got, want)
			}
		}
	})
}

func TestApprovalLapses(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		id := m.ask(first)
		time.Sleep(14 * time.Minute)
		m.wantPending(1)
		time.Sleep(2 * time.Minute)
		m.wantPending(0)
		fails(t, m.pay(id), agent.ErrNoApproval)
		if m.ask(first) == id {
			t.Error("a lapsed approval came back")
		}
	})
}

func TestConversationThatLivesOnNeverGetsItsLimitBack(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.config.SpendingLimit = usd(60_00)
		teapot := m.teapotAt(leaf)
		m.call("start_checkout", teapot)
		says(t, m.pay(m.ask(first)), "order is placed")
		for range 5 { // past the conversation's end, and its budget's retention
			time.Sleep(80 * day)
			m.call("list_shops", `{}`)
		}
		m.call("start_checkout", teapot, "checkout_2")
		fails(t, m.call("request_purchase", second, "too old to buy"), checkout.ErrOverLimit)

		time.Sleep(200 * day)
		for key := range m.store.dump(t.Context()) {
			t.Errorf("%s has not expired", key)
		}
	})
}

func TestStalledPaymentAtARefusedSellerIsLeftAlone(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		m.call("start_checkout", m.teapotAt(pottery))
		one, two := m.ask(first), m.ask(second)
		m.during(http.MethodPost, "/mcp", func() {
			m.stall(21 * time.Second)
			connect := ledgers.Of(m.ledger).Connect
			m.config.Catalog.Allow = func(_ context.Context, business string) bool { return business != leaf }
			m.config.Catalog.Connect = func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
				if business == leaf {
					t.Errorf("got a connection to %s, want none", business)
				}
				return connect(ctx, business, opts...)
			}
			m.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"A"}}`, "not available to this buyer")
			says(t, m.pay(two), "order is placed")
		})
		m.pay(one)
	})
}

func TestUnansweredEditHoldsUpBuyingOnlyForAWhile(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		m.around.Store(new(hook(func(*http.Request, func() (*http.Response, error)) (*http.Response, error) {
			return nil, io.ErrUnexpectedEOF
		})))
		m.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"A"}}`, "Error")
		m.around.Store(nil)
		m.call("request_purchase", first, "may still take effect")
		time.Sleep(31 * time.Second)
		says(t, m.pay(m.ask(first)), "order is placed")
	})
}

// A request that is cut off from the store looks like one that has crashed.
func TestStalledPaymentIsFencedBeforeAnotherIsSent(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		teapot := m.teapotAt(leaf)
		m.call("start_checkout", teapot)
		m.call("start_checkout", teapot)
		one, two := m.ask(first), m.ask(second)
		m.during(http.MethodPost, "/mcp", func() {
			says(t, m.pay(two), "outcome of checkout_1 is not known")
			m.stall(20 * time.Second)
			says(t, m.pay(two), "order is placed")
		})
		stalled := m.pay(one)
		fails(t, stalled, checkout.ErrNotPlaced)
		fails(t, stalled, purchase.ErrConflict)
		if got := len(m.Charges()); got != 1 {
			t.Errorf("got %d charges, want 1", got)
		}
		m.ask(first)
	})
}

func TestSlowWalletIsNotTakenForACrash(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		slow := shopify.ShopPay{ClientID: "platform", Token: func(context.Context, string, payment.Offer) (shopify.ShopToken, error) {
			time.Sleep(time.Minute)
			m.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"A"}}`, "nothing was done")
			return shopify.ShopToken{Token: ucp.NewSecret("slow-token")}, nil
		}}
		wallet := testkit.Must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{slow}}))(t)
		says(t, m.tools().ApproveWith(t.Context(), m.ask(first), wallet, payment.With()), "order is placed")
	})
}

func TestPanicInAWalletHoldsUpBuyingOnlyForAWhile(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		teapot := m.teapotAt(leaf)
		m.call("start_checkout", teapot)
		m.call("start_checkout", teapot)
		one, two := m.ask(first), m.ask(second)
		m.crashPaying(one)
		time.Sleep(30 * time.Second)
		says(t, m.pay(two), "order is placed")
	})
}

func TestCrashAtASellerThatIsDownHoldsUpNoOtherSeller(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		m.call("start_checkout", m.teapotAt(pottery))
		m.crashPaying(m.ask(first))
		time.Sleep(time.Minute)
		m.config.Catalog.Connect = func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
			if business == leaf {
				return nil, io.ErrUnexpectedEOF
			}
			return ledgers.Of(m.ledger).Connect(ctx, business, opts...)
		}
		says(t, m.pay(m.ask(second)), "order is placed")
	})
}

// Two requests find the same crashed payment, and one of them is slow to fence it.
func TestSlowFenceSparesANewerApproval(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.config.SpendingLimit = usd(200_00)
		m.call("start_checkout", m.teapotAt(leaf))
		m.call("start_checkout", m.teapotAt(pottery))
		m.crashPaying(m.ask(first))
		time.Sleep(time.Minute)
		two, newer, reads := m.ask(second), "", 0
		slow := context.WithValue(t.Context(), beforeGet{}, func(key string) {
			if !strings.Contains(key, ":record:") {
				return
			}
			if reads++; reads == 2 { // the first read found the crash, and this one is to fence it
				newer = m.ask(first)
			}
		})
		says(t, m.payIn(slow, two), "order is placed")
		says(t, m.pay(newer), "order is placed")
	})
}

func TestFencedPaymentDoesNotDenyItsSuccessorsCharge(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		id := m.ask(first)
		var stalled, cut atomic.Bool
		m.onTool(func(tool string, send func() (*http.Response, error)) (*http.Response, error) {
			if cut.Load() {
				return nil, io.ErrUnexpectedEOF
			}
			resp, err := send()
			switch {
			case tool == "get_checkout" && stalled.CompareAndSwap(false, true):
				m.stall(21 * time.Second)
				says(t, m.pay(m.ask(first)), "not known")
			case tool == "complete_checkout":
				cut.Store(true)
				return nil, io.ErrUnexpectedEOF
			}
			return resp, err
		})
		says(t, m.pay(id), "not known yet whether the order was placed")
		if got := len(m.Charges()); got != 1 {
			t.Errorf("got %d charges, want 1", got)
		}
	})
}

func TestListBesideAPaymentKeepsItsNews(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("start_checkout", m.teapotAt(leaf))
		id := m.ask(first)
		var listed agent.Result
		m.onTool(func(tool string, send func() (*http.Response, error)) (*http.Response, error) {
			switch tool {
			case "get_checkout":
				listed = m.call("list_purchases", `{}`)
			case "complete_checkout":
				m.store.down.Store(true) // as if the replica had died
			}
			return send()
		})
		m.pay(id)
		m.around.Store(nil)
		m.store.down.Store(false)
		time.Sleep(time.Minute)
		testkit.Must(m.ledger.Check(t.Context(), id))(t)
		says(t, m.tools().News(t.Context()), "order is placed")
		says(t, listed, "it is being paid")
	})
}

func TestUndoneEditNamesTheConversationsAge(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.config.Lifetime, m.config.SpendingLimit, m.config.Approve = time.Minute, usd(1000_00), nil
		item := m.call("start_checkout", m.teapotAt(leaf)).Checkout.LineItems[0].Item.ID
		m.call("request_purchase", first, "give the buyer this link")
		time.Sleep(2 * time.Minute)
		m.call("update_checkout", fmt.Sprintf(`{"checkout":"checkout_1","items":[{"id":%q,"quantity":2}]}`, item), "undone", "too old to buy")
	})
}
