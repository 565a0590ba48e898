package purchase_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// resize returns the checkout after its quantity has been changed.
func (r *rig) resize(co *checkout.Checkout, guides int) *checkout.Checkout {
	testkit.Must(0, r.business.ChangeOnPage(co.ID, "guide", guides))(r.t)
	return testkit.Must(checkout.NewClient(r.shop).Refresh(r.t.Context(), co))(r.t)
}

func TestAnIDNamesOneSetOfTerms(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.replica().Open(t.Context(), r.request("a", co)))(t)
	for _, other := range []*checkout.Checkout{r.checkout(1), r.resize(co, 2)} {
		_, err := r.Open(t.Context(), r.request("a", other))
		wantError(t, err, purchase.ErrConflict)
	}
}

func TestNewIDReplacesAnOpenPurchase(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Open(t.Context(), r.request("b", r.resize(co, 2))))(t)
	if p := testkit.Must(r.Open(t.Context(), r.request("a", co)))(t); p.State != purchase.StateClosed || p.ReplacedBy != "b" {
		t.Errorf("got %v, replaced by %q; want it closed by b", p, p.ReplacedBy)
	}
	testkit.Must(r.Cancel(t.Context(), "a"))(t)
	testkit.Must(r.Check(t.Context(), "b"))(t)
	r.want("b", purchase.StateOpen, 0)
	r.wantHeard("a closed")
}

func TestNewIDIsRefusedBesideAPayment(t *testing.T) {
	for name, begin := range map[string]func(*rig) *checkout.Checkout{
		"unsettled": func(r *rig) *checkout.Checkout { return r.unsettle("a") },
		"placed": func(r *rig) *checkout.Checkout {
			co := r.open("a")
			testkit.Must(r.Complete(r.t.Context(), "a", pay(ucptest.TokenSuccess)))(r.t)
			return co
		},
		"lost": func(r *rig) *checkout.Checkout { return r.lose("a") },
		"outside the ledger": func(r *rig) *checkout.Checkout {
			r.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 504})
			co, _ := checkout.NewClient(r.shop).Complete(r.t.Context(), r.checkout(1), pay(ucptest.TokenSuccess), quick)
			return co
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, ucptest.WithTransports(ucp.TransportREST, ucp.TransportMCP))
			co := begin(r)
			r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), r.business.URL, negotiate.WithTransport(ucp.TransportMCP)))(t)
			_, err := r.Open(t.Context(), r.request("b", co))
			wantError(t, err, purchase.ErrConflict)
			r.open("b") // the id is still free
		})
	}
}

func TestBadRequests(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	for name, spoil := range map[string]func(*purchase.Request){
		"no id":          func(req *purchase.Request) { req.ID = "" },
		"no business":    func(req *purchase.Request) { req.Business = nil },
		"no checkout":    func(req *purchase.Request) { req.Checkout = nil },
		"no budget id":   func(req *purchase.Request) { req.Budgets[0].ID = "" },
		"no currency":    func(req *purchase.Request) { req.Budgets[0].Limit.Currency = "" },
		"negative limit": func(req *purchase.Request) { req.Budgets[0].Limit.Amount = -1 },
		"budget twice":   func(req *purchase.Request) { req.Budgets = append(req.Budgets, r.budget) },
	} {
		req := r.request("a", co)
		spoil(&req)
		_, err := r.Open(t.Context(), req)
		t.Run(name, func(t *testing.T) { wantError(t, err, ucp.ErrInvalidRequest) })
	}
}

func TestCheckoutUnderAnotherOriginAndTransport(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportREST, ucp.TransportMCP))
	co := r.unsettle("a")
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), "http://127.0.0.1:1",
		negotiate.WithProfileURL(r.business.URL+"/.well-known/ucp"), negotiate.WithTransport(ucp.TransportMCP)))(t)
	_, err := r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
}

func TestCheckoutUnderAnotherOriginAndReleaseIsTheSameCheckout(t *testing.T) {
	r := newRig(t, ucptest.WithVersion(ucp.Version20260825, ucp.Version20260408))
	id := r.unsettle("a").ID
	backend := testkit.Must(url.Parse(r.business.URL))(t)
	front := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(req *httputil.ProxyRequest) { req.SetURL(backend) }})
	defer front.Close()
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), front.URL, negotiate.WithVersion(ucp.Version20260408)))(t)
	_, err := r.Open(t.Context(), r.request("b", testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), id))(t)))
	wantError(t, err, purchase.ErrConflict)
}

func TestReplacedIDStillNamesItsTerms(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	co.LineItems[0].Item.ImageURL = "https://shop.example/new.png"
	testkit.Must(r.Open(t.Context(), r.request("a", co)))(t)
	co.Fulfillment = ucp.ShipTo(ucp.Address{LastName: "Someone else"})
	_, err := r.Open(t.Context(), r.request("a", co))
	wantError(t, err, purchase.ErrConflict)
}

func TestReplacedIDStillNamesWhatIsShipped(t *testing.T) {
	shipping := func(lines string) *checkout.Checkout {
		co := &checkout.Checkout{}
		testkit.Must(0, co.UnmarshalJSON([]byte(`{"id":"c","status":"ready_for_complete","currency":"USD",
			"line_items":[{"id":"1","item":{"id":"guide","price":270},"quantity":1},{"id":"2","item":{"id":"atlas","price":270},"quantity":1}],
			"totals":[{"type":"subtotal","amount":540},{"type":"total","amount":540}],
			"fulfillment":{"methods":[{"id":"m","type":"shipping","line_item_ids":`+lines+`,"selected_destination_id":"d",
			"destinations":[{"id":"d","type":"shipping_address","street_address":"1 Main","address_country":"US"}]}]}}`)))(t)
		return co
	}
	r, _ := newStubRig(t)
	both := shipping(`["1","2"]`)
	testkit.Must(r.Open(t.Context(), r.request("a", both)))(t)
	r.replace(both, 1)
	_, err := r.Open(t.Context(), r.request("a", shipping(`["1"]`)))
	wantError(t, err, purchase.ErrConflict)
}

func TestMethodWithNothingChosenChangesNoTermsOfAReplacedID(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	r.replace(co, 1)
	co.Fulfillment = &ucp.Fulfillment{Methods: []ucp.FulfillmentMethod{{ID: "m", Type: ucp.MethodShipping, LineItemIDs: []string{co.LineItems[0].ID}}}}
	if _, err := r.Open(t.Context(), r.request("a", co)); err != nil {
		t.Errorf("got %v, want the replaced purchase", err)
	}
}

func TestOverlappingReadingsKeepTheDearer(t *testing.T) {
	r := newRig(t)
	co := r.handOff("a")
	r.resize(co, 2)
	slow := &stallingStore{r.store, 0, func() {
		r.resize(co, 3)
		testkit.Must(r.Check(t.Context(), "a"))(t)
	}}
	testkit.Must(r.replica(func(cfg *purchase.Config) { cfg.Store = slow }).Check(t.Context(), "a"))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	r.want("b", purchase.StateHandedOff, 3*guide)
}

func TestConversationKeepsItsHandOff(t *testing.T) {
	r := newRig(t)
	co := r.checkout(1)
	in := func(conversation string) purchase.Request {
		req := r.request(conversation, co)
		req.Metadata = map[string]string{ledgers.ConversationKey: conversation}
		return req
	}
	testkit.Must(r.Open(t.Context(), in("first")))(t)
	testkit.Must(r.HandOff(t.Context(), "first"))(t)
	_, err := r.Open(t.Context(), in("second"))
	wantError(t, err, purchase.ErrConflict)
}

// replace opens a checkout under the ids "0", "1" and so on.
func (r *rig) replace(co *checkout.Checkout, times int) {
	for i := range times {
		testkit.Must(r.Open(r.t.Context(), r.request(fmt.Sprint(i), co)))(r.t)
	}
}

func TestVeryOldIDReplacesNothing(t *testing.T) {
	r := newRig(t)
	co := r.open("first")
	r.replace(co, 102)
	_, err := r.Open(t.Context(), r.request("first", co))
	wantError(t, err, purchase.ErrConflict)
	r.want("101", purchase.StateOpen, 0)
}

func TestVeryOldIDReplacesNothingAfterAnErasure(t *testing.T) {
	r := newRig(t)
	co := r.open("first")
	r.replace(co, 102)
	testkit.Must(0, r.Erase(t.Context(), "50"))(t) // which leaves room for another id
	_, err := r.Open(t.Context(), r.request("first", co))
	wantError(t, err, purchase.ErrConflict)
	r.want("101", purchase.StateOpen, 0)
}

func TestRefusedOpenCanBeRepeatedAfterManyIDs(t *testing.T) {
	r := newRig(t)
	co := r.handOff("first")
	r.replace(co, 100)
	req := r.request("new", co)
	req.Budgets = []purchase.Budget{{ID: "tight", Limit: usd(1)}}
	_, err := r.Open(t.Context(), req)
	wantError(t, err, checkout.ErrOverLimit)
	testkit.Must(r.Open(t.Context(), r.request("new", co)))(t)
	r.want("new", purchase.StateHandedOff, guide)
}

func TestErrorInTheReviewedCheckoutIsNoNewsLater(t *testing.T) {
	r, stub := stubbed(t)
	declined := stubCheckout("incomplete", `,"messages":[{"type":"error","code":"payment_failed","severity":"recoverable"}]`)
	co := &checkout.Checkout{}
	testkit.Must(0, co.UnmarshalJSON([]byte(declined)))(t)
	testkit.Must(r.Open(t.Context(), r.request("b", co)))(t)
	stub.Answer(stubCheckout("ready_for_complete", ""), stubCheckout("complete_in_progress", ""), declined)
	_, _ = r.Complete(t.Context(), "b", pay("t"), quick)
	testkit.Must(r.Check(t.Context(), "b"))(t)
	r.want("b", purchase.StateUnsettled, guide)
}

// The purchase is opened under a second origin, whose profile lists MCP alone.
func TestCheckoutIsKnownUnderAnotherOriginAfterTheShopAddsATransport(t *testing.T) {
	r := newRig(t, ucptest.WithTransports(ucp.TransportMCP, ucp.TransportA2A))
	backend, shop := testkit.Must(url.Parse(r.business.URL))(t), r.shop
	front := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(req *httputil.ProxyRequest) { req.SetURL(backend) },
		ModifyResponse: func(resp *http.Response) error {
			resp.Header.Del("Content-Length")
			r.editReply(resp, func(profile map[string]any) {
				services := profile["ucp"].(map[string]any)["services"].(map[string]any)
				services["dev.ucp.shopping"] = slices.DeleteFunc(services["dev.ucp.shopping"].([]any), func(s any) bool {
					return s.(map[string]any)["transport"] != "mcp"
				})
			})
			return nil
		},
	})
	defer front.Close()
	r.shop = testkit.Must(testkit.Platform(t, r.platform).Connect(t.Context(), front.URL))(t)
	co := r.unsettle("a")

	r.shop = shop
	if !testkit.Must(r.Owns(t.Context(), shop, r.event(co.ID, guide, time.Now()).Order))(t) {
		t.Error("Owns: got false, want true")
	}
	_, err := r.Open(t.Context(), r.request("b", co))
	wantError(t, err, purchase.ErrConflict)
}

func TestIDIsOpenedAgainUnderAnotherOrigin(t *testing.T) {
	r := newRig(t)
	co := r.open("a")
	testkit.Must(r.Complete(t.Context(), "a", pay(ucptest.TokenSuccess)))(t)
	r.shop = testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), "http://127.0.0.1:1",
		negotiate.WithProfileURL(r.business.URL+"/.well-known/ucp")))(t)
	placed := testkit.Must(checkout.NewClient(r.shop).Get(t.Context(), co.ID))(t)
	if got := testkit.Must(r.Open(t.Context(), r.request("a", placed)))(t).State; got != purchase.StatePlaced {
		t.Errorf("got %s, want placed", got)
	}
}
