package ucpotel_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucpotel"
	"github.com/ucpkit/ucpkit/ucptest"
)

// Each secret or personal detail that the test chooses has this in it.
const planted = "plant3d"

var (
	buyer   = ucp.Buyer{Email: planted + "@example.com", FirstName: planted + "First", LastName: planted + "Last", PhoneNumber: "+12025550143"}
	address = ucp.Address{FirstName: planted, LastName: planted, StreetAddress: "1 " + planted + " Street", Locality: "Springfield", Region: "IL", PostalCode: "62704-4321", Country: "US"}
	buyerIP = netip.MustParseAddr("203.0.113.77")
)

// A tap learns, from the wire, the secrets that the SDK and the businesses make up.
type tap struct {
	mu      sync.Mutex
	secrets map[string]bool
	// spoil, if set, answers in the business's place.
	spoil func(r *http.Request, body []byte) (*http.Response, error)
}

var privateMember = regexp.MustCompile(`"(?:id|\w+_id|contextId|\w*token|\w*url|content|message|text|idempotency-key)":\s*"([^"]{8,})"`)

func (p *tap) wrap(next http.RoundTripper) http.RoundTripper {
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		sent := p.overhear(&r.Body)
		p.learn(r.URL.RequestURI(), r.Header.Get("Idempotency-Key"), strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
		defer p.forget(r.Header.Get("Request-Id")) // our own random name for the call, which is also JSON-RPC's id
		if p.spoil != nil {
			return p.spoil(r, sent)
		}
		resp, err := next.RoundTrip(r)
		if err == nil {
			p.overhear(&resp.Body)
		}
		return resp, err
	})
}

func (p *tap) overhear(body *io.ReadCloser) []byte {
	if *body == nil {
		return nil
	}
	data, _ := io.ReadAll(*body)
	_ = (*body).Close()
	*body = io.NopCloser(bytes.NewReader(data))
	for _, m := range privateMember.FindAllSubmatch(data, -1) {
		p.learn(string(m[1]))
	}
	return data
}

func (p *tap) learn(secrets ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, secret := range secrets {
		id, key, _ := strings.Cut(secret, "?key=")
		for _, part := range []string{id, key} {
			if len(part) >= 6 {
				p.secrets[part] = true
			}
		}
	}
}

func (p *tap) forget(harmless string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.secrets, harmless)
}

// A journey buys from one business in every way that a purchase can go.
type journey struct {
	*backend
	tap
	books *purchase.Ledger
	shop  *negotiate.Business
	item  string
	opts  []ucp.CallOption

	instrument func(token string) checkout.CompleteRequest
	inject     func(ucptest.Fault)
	payOnPage  func(checkoutID string) (string, error)
	deliveries func() []ucptest.Delivery
	webhook    http.Handler
}

func newJourney(t *testing.T) *journey {
	t.Parallel()
	j := &journey{backend: newBackend(t, ucpotel.WithBusinesses("127.0.0.1", "leaf-and-kettle.myshopify.com")), opts: []ucp.CallOption{ucp.WithBuyerIP(buyerIP)}}
	j.secrets = map[string]bool{}
	j.learn(planted, buyer.PhoneNumber, address.Locality, address.PostalCode, buyerIP.String(), ucptest.ClientSecret, ucptest.TokenSuccess, ucptest.TokenDecline)
	return j
}

func (j *journey) config(cfg negotiate.Config) negotiate.Config {
	cfg.Network.WrapTransport, cfg.Retry.Wait = j.wrap, time.Millisecond
	return j.configure(cfg)
}

func (j *journey) open(name string) (id string, _ *checkout.Checkout) {
	ctx, client := j.t.Context(), checkout.NewClient(j.shop, j.opts...)
	co := testkit.Must(client.Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem(j.item, 1)}, Buyer: &buyer, Fulfillment: ucp.ShipTo(address),
	}))(j.t)
	co = testkit.Must(client.Prepare(ctx, co, checkout.Plan{Buyer: &buyer, Address: &address}))(j.t).Checkout
	id = planted + "-" + name
	testkit.Must(j.books.Open(ctx, purchase.Request{
		ID: id, Business: j.shop, Checkout: co, Metadata: map[string]string{"user": planted},
		Budgets: []purchase.Budget{{ID: planted, Limit: ucp.Money{Amount: 1000_00, Currency: "USD"}}},
	}, j.opts...))(j.t)
	want(j.t, "the tap heard the checkout's id", j.secrets[strings.Split(co.ID, "?key=")[0]], true)
	return id, co
}

func (j *journey) complete(id, token string, outcome error) {
	j.t.Helper()
	if _, err := j.books.Complete(j.t.Context(), id, j.instrument(token), quick); !errors.Is(err, outcome) {
		j.t.Errorf("%s: got %v, want %v", id, err, outcome)
	}
}

func (j *journey) run() {
	t, ctx := j.t, j.t.Context()
	if j.shop.Transport() != ucp.TransportA2A {
		carts := cart.NewClient(j.shop, j.opts...)
		basket := testkit.Must(carts.Create(ctx, cart.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(j.item, 1)}}))(t)
		j.inject(ucptest.Fault{Operation: "get_cart", Status: 503})
		testkit.Must(carts.Get(ctx, basket.ID))(t)
	}

	id, _ := j.open("bought")
	j.complete(id, ucptest.TokenDecline, ucp.ErrPaymentDeclined)
	j.inject(ucptest.Fault{Operation: "complete_checkout", Status: 429})
	j.complete(id, planted+"-token", nil)

	id, co := j.open("handed-off")
	j.learn(testkit.Must(j.books.HandOff(ctx, id))(t).URL)
	j.learn(testkit.Must(j.payOnPage(co.ID))(t))
	events := j.deliveries()
	want(t, "after the webhook", testkit.Must(j.books.Get(ctx, id))(t).State, purchase.StatePlaced)
	forged := httptest.NewRequest(http.MethodPost, events[0].URL, strings.NewReader(fmt.Sprintf(`{"id":%q,"checkout_id":%q}`, planted, co.ID)))
	forged.Header = events[0].Header
	answer := httptest.NewRecorder()
	j.webhook.ServeHTTP(answer, forged)
	want(t, "webhooks", j.metric("ucp.webhook.duration", "error.type"), fmt.Sprintf("%d=1, =%d", answer.Code, len(events)))

	id, co = j.open("unsettled")
	j.inject(ucptest.Fault{Operation: "complete_checkout", Drop: true})
	j.complete(id, planted+"-other", checkout.ErrOutcomeUnknown)

	// A business, and a transport, that quote the request wherever they can.
	for _, status := range []int{0, http.StatusOK, http.StatusFound, http.StatusBadRequest, http.StatusBadGateway} {
		j.spoil = func(r *http.Request, body []byte) (*http.Response, error) {
			quote := fmt.Sprint(planted, r.URL, r.Header, string(body))
			if status == 0 {
				return nil, errors.New(quote)
			}
			reply := fmt.Sprintf(`{"code":%[1]q,"content":%[2]q,"error":{"code":-32000,"message":%[2]q}}`, planted, quote)
			header := http.Header{"Content-Type": {"application/json"}, "Location": {"https://" + planted + ".example" + r.URL.Path}}
			return &http.Response{StatusCode: status, Header: header, Body: io.NopCloser(strings.NewReader(reply))}, nil
		}
		j.complete(id, planted+"-other", checkout.ErrOutcomeUnknown)
		_, err := checkout.NewClient(j.shop, j.opts...).Cancel(ctx, co.ID)
		want(t, "the cancel failed", err != nil, true)
	}
	j.spoil = nil
}

// audit exports everything, as an exporter would, and searches it.
func (j *journey) audit() {
	t := j.t
	want(t, "spans that have not ended", len(j.spans.Started())-len(j.spans.Ended()), 0)
	spans := tracetest.SpanStubsFromReadOnlySpans(j.spans.Ended())
	metrics, points := j.collect()
	exported := string(testkit.Must(json.Marshal([]any{spans, metrics}))(t))
	for secret := range j.secrets {
		if i := strings.Index(exported, secret); i >= 0 {
			t.Errorf("%q was exported: …%s…", secret, exported[max(0, i-80):min(len(exported), i+80)])
		}
	}
	t.Logf("searched %d spans and %d series for %d secrets", len(spans), len(points), len(j.secrets))

	for _, word := range []string{
		"ucp discovery", "ucp complete_checkout", "ucp checkout.Complete", "ucp purchase.Complete", "ucp webhook", "payment_declined",
		"http.client.request.duration", "ucp.client.retries", "ucp.completion.outcomes", "ucp.purchase.outstanding", "ucp.purchase.changes",
	} {
		want(t, "the export has "+word, strings.Contains(exported, word), true)
	}

	// What no list of secrets would find: an attribute that nobody has thought
	// about, or a value with room for a URL, an address or a sentence.
	manual := string(testkit.Must(os.ReadFile("../docs/observability.md"))(t))
	word := regexp.MustCompile(`^[\w.-]*$`)
	check := func(attributes []attribute.KeyValue) {
		for _, a := range attributes {
			values := a.Value.AsStringSlice()
			if a.Value.Type() != attribute.STRINGSLICE {
				values = []string{a.Value.String()}
			}
			want(t, "the manual lists "+string(a.Key), strings.Contains(manual, "`"+string(a.Key)+"`"), true)
			want(t, fmt.Sprint(values, " are single words"), slices.ContainsFunc(values, func(v string) bool { return !word.MatchString(v) }), false)
		}
	}
	for _, span := range spans {
		check(span.Attributes)
		want(t, "events and links", len(span.Events)+len(span.Links), 0)
		want(t, span.Status.Description+" is a single word", word.MatchString(span.Status.Description), true)
	}
	for _, p := range points {
		check(p.attributes.ToSlice())
		want(t, "the manual lists "+p.metric, strings.Contains(manual, "`"+p.metric+"`"), true)
	}
}

func TestNothingPrivateIsExported(t *testing.T) {
	for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A} {
		t.Run(string(transport), func(t *testing.T) {
			j, business := newJourney(t), ucptest.NewBusiness(ucptest.WithTransports(transport), ucptest.WithAPIKey(planted+"-key"))
			defer business.Close()
			platform := testkit.Platform(t, j.config(negotiate.Config{WebhookURL: "/webhooks"}))
			connect := func(ctx context.Context, origin string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
				return platform.Connect(ctx, origin, append(opts, negotiate.WithAPIKey(planted+"-key"))...)
			}
			j.shop, j.books = testkit.Must(connect(t.Context(), business.URL))(t), j.ledger(purchase.Config{Connect: connect})
			j.webhook = testkit.Must(order.NewWebhook(order.WebhookConfig{
				Platform: platform.Platform, Connect: order.Businesses(j.shop), Owns: j.books.Owns, OnEvent: j.books.OnEvent,
			}))(t)
			platform.Mux.Handle("/webhooks", j.webhook)
			j.item, j.instrument, j.inject, j.payOnPage, j.deliveries = "mug", pay, business.Inject, business.PayOnPage, business.Deliveries
			j.run()

			id, _ := j.open("by-wallet")
			wallet := testkit.Must(payment.NewWallet(payment.Config{}))(t)
			testkit.Must(j.books.Pay(t.Context(), id, wallet, payment.With(payment.Token(ucptest.HandlerName, planted+"-wallet"))))(t)
			business.Deliveries()
			j.audit()
		})
	}
	t.Run("shopify", func(t *testing.T) {
		const host = "leaf-and-kettle.myshopify.com"
		j, market := newJourney(t), ucptest.NewMarketplace(ucptest.MarketplaceConfig{OrderDelay: -1})
		defer market.Close()
		platform := market.NewPlatform(shopify.Configure(j.config(negotiate.Config{})))
		client := testkit.Must(shopify.NewClient(shopify.Config{
			Platform: platform.Platform, ClientID: ucptest.ClientID, ClientSecret: ucp.NewSecret(ucptest.ClientSecret),
		}))(t)
		j.shop, j.books = testkit.Must(client.Connect(t.Context(), host))(t), j.ledger(purchase.Config{Connect: client.Connect})
		j.webhook = testkit.Must(client.NewWebhook(order.WebhookConfig{URL: "https://hooks.example/", Owns: j.books.Owns, OnEvent: j.books.OnEvent}))(t)
		market.Handle("hooks.example", j.webhook)
		market.Subscribe(ucptest.ClientID, "https://hooks.example/")
		j.item, j.payOnPage, j.deliveries = market.VariantID("leaf-and-kettle", "mug"), market.PayOnPage, market.Deliveries
		j.inject = func(f ucptest.Fault) { market.Inject(host, f) }
		j.instrument = func(token string) checkout.CompleteRequest {
			return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.Instrument{
				ID: planted, HandlerID: "shop_pay", Type: "shop_pay", Selected: true, BillingAddress: &address,
				Credential: &ucp.Credential{Type: "shop_token", Token: ucp.NewSecret(token)},
			})}
		}
		testkit.Must(client.Search(t.Context(), shopify.SearchRequest{Query: "mug " + planted}))(t)
		market.ExpireTokens()
		_, co := j.open("with-a-new-token")
		want(t, "the id has a key", strings.Contains(co.ID, "?key="), true)
		want(t, "retries", j.metric("ucp.client.retries", "ucp.business", "ucp.operation"), host+" create_checkout=1")
		j.run()
		j.audit()
	})
}
