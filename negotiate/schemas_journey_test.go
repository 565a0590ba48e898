package negotiate_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"net/netip"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/ucpkit/ucpkit/ask"
	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/location"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func expectValid(t *testing.T, what string, s *negotiate.Schema, document []byte) {
	t.Helper()
	if got := testkit.Must(s.Validate(document))(t); got != nil {
		t.Errorf("%s: %v", what, got)
	}
}

func TestConformanceSchemaOfOurProfiles(t *testing.T) {
	mirror := fixtures.Schemas(t)
	for name, cfg := range map[string]negotiate.Config{
		"default": {},
		"full": {
			Capabilities: giftWrapCapability("2026-02-02"), WebhookURL: "https://agent.example/orders", IdentityLinking: true, AP2: true,
			PaymentHandlers: ucp.PaymentHandlers{"com.example.pay": {{
				ID: "pay", Version: "2026-01-11", Spec: "https://example.com/pay", Schema: "https://example.com/pay.json",
				AvailableInstruments: []ucp.AvailableInstrument{{Type: "card"}}, Config: json.RawMessage(`{"environment":"test"}`),
			}}},
			Signing: negotiate.Signing{Keys: []ucp.Key{testkit.Must(negotiate.GenerateKey(negotiate.ES256))(t)}, PublicKeys: []ucp.JWK{{
				KeyID: "k", KeyType: "EC", Curve: "P-256", Algorithm: "ES256", Use: "sig", // the curve's base point
				X: "axfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpY", Y: "T-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU",
			}}},
		},
	} {
		cfg.SchemaMirror = mirror
		p := offlinePlatform(t, cfg)
		for _, v := range ucp.Versions() {
			expectValid(t, name+" in "+string(v), testkit.Must(testkit.Must(p.Schemas(v))(t).PlatformProfile(t.Context()))(t), p.ProfileJSON(v))
		}
	}
}

// Every call validates what it sends and what it gets, so a journey with no
// warning proves both the SDK's requests and the test business's replies.
func TestConformanceSchemaOfJourneys(t *testing.T) { schemaJourneys(t, fixtures.Schemas(t)) }

func TestJourneysFitTheTestMirror(t *testing.T) { schemaJourneys(t, nil) }

func schemaJourneys(t *testing.T, mirror fs.FS) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, business := testkit.Shop(t, negotiate.Config{
			PaymentAuthentication: true,
			SchemaMirror:          mirror, Context: &ucp.Context{Country: "US", Language: "en", Currency: "USD"}, WebhookURL: "/orders",
			OnOperation: func(_ context.Context, e negotiate.OperationEvent) {
				for _, w := range e.Warnings {
					t.Errorf("%s: %v", e.Operation, w)
				}
			},
		}, ucptest.WithVersion(v), ucptest.WithTransports(transport), ucptest.WithBuyerConsent(), ucptest.WithAffiliateAttribution(),
			ucptest.WithProcessor(), ucptest.WithGooglePay(), ucptest.WithSavedCard(), ucptest.WithSplitPayments(), ucptest.WithPaymentTerms(), ucptest.WithThreeDS())
		if err := shop.Schemas().Load(t.Context()); err != nil {
			t.Fatal(err)
		}
		expectValid(t, "the business's profile", testkit.Must(shop.Schemas().BusinessProfile(t.Context()))(t), business.Exchanges()[0].Reply)
		checkoutJourneys(t, shop)
		if shop.Supports(ucp.CapabilityCart) {
			cartJourney(t, shop)
		}
		if shop.Supports(ucp.CapabilityCatalogSearch) {
			catalogJourney(t, shop)
		}
		if v >= ucp.Version20260825 {
			locationJourney(t, shop)
			askJourney(t, shop)
		}
		if transport == ucp.TransportREST {
			checkExchanges(t, shop.Schemas(), business.Exchanges())
		}
	})
}

// checkExchanges validates the bytes as the business saw them.
func checkExchanges(t *testing.T, all *negotiate.Schemas, exchanges []ucptest.Exchange) {
	checked := 0
	for _, e := range exchanges {
		if !slices.Contains(all.Operations(), e.Operation) {
			continue
		}
		if checked++; len(e.Body) > 2 {
			expectValid(t, "the request of "+e.Operation, testkit.Must(all.Request(t.Context(), e.Operation))(t), e.Body)
		}
		expectValid(t, "the reply to "+e.Operation, testkit.Must(all.Response(t.Context(), e.Operation))(t), e.Reply)
	}
	if checked < 10 {
		t.Errorf("only %d exchanges were checked", checked)
	}
}

func TestStrictModeKeepsCompletesPromises(t *testing.T) {
	for annotation, want := range map[string]error{
		`"ucp_request": {"complete": "required"}`:  checkout.ErrNotPlaced,
		`"ucp_response": {"complete": "required"}`: nil, // the order is found by reading the checkout
	} {
		shop, business := testkit.Shop(t, negotiate.Config{Validation: negotiate.ValidateStrict, SchemaMirror: fstest.MapFS{
			"ucp.dev/2026-08-25/schemas/shopping/checkout.json": {Data: []byte(`{"properties": {"absent": {` + annotation + `}}}`)},
		}})
		client := checkout.NewClient(shop)
		co := testkit.Must(client.Create(t.Context(), checkout.Request{
			LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"},
		}))(t)
		_, err := client.Complete(t.Context(), co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))})
		if !errors.Is(err, want) || (len(business.Charges()) == 1) != (want == nil) {
			t.Errorf("%s: %v, with %d charges", annotation, err, len(business.Charges()))
		}
	}
}

func checkoutJourneys(t *testing.T, shop *negotiate.Business) {
	ctx, client := t.Context(), checkout.NewClient(shop, ucp.WithBuyerIP(netip.MustParseAddr("192.0.2.1")))
	buyer := &ucp.Buyer{Email: "buyer@example.com", FirstName: "Test", LastName: "Buyer"}
	buyer.Consent.Choose(ucp.ConsentMarketing, true)
	pay := func(co *checkout.Checkout, token string) error {
		placed, err := client.Complete(ctx, co, checkout.CompleteRequest{
			Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, token)), PlatformReference: "ref_1",
			AffiliateAttribution: &ucp.AffiliateAttribution{Provider: "network.example", PublisherID: "publisher_1"},
		})
		if err == nil && shop.Version() >= ucp.Version20260408 && shop.Supports(ucp.CapabilityOrder) {
			_, err = order.NewClient(shop).Get(ctx, placed.Order.ID)
		}
		return err
	}
	lines := []ucp.LineItem{ucp.NewLineItem("mug", 2), ucp.NewLineItem("samovar", 1), ucp.NewLineItem("biscuits", 1)}
	co := testkit.Must(client.Create(ctx, checkout.Request{LineItems: lines}))(t)
	req := co.Request()
	req.Buyer = cmp.Or(req.Buyer, &ucp.Buyer{})
	req.Buyer.Consent.Choose(ucp.ConsentMarketing, false)
	req.Buyer.Email, req.Fulfillment, req.Discounts = buyer.Email, ucp.ShipTo(testkit.Address()), ucp.DiscountCodes("10OFF", "FIVER", "UNKNOWN")
	co = testkit.Must(client.Update(ctx, co.ID, req))(t)
	req = co.Request()
	for _, group := range co.Fulfillment.Methods[0].Groups {
		req.Fulfillment.SelectOption(group.ID, checkout.Cheapest(group))
	}
	co = testkit.Must(client.Update(ctx, co.ID, req))(t)
	if pay(co, ucptest.TokenDecline) == nil {
		t.Error("the card was not declined")
	}
	if err := pay(co, ucptest.TokenSuccess); err != nil {
		t.Error(err)
	}

	co = testkit.Must(client.Create(ctx, checkout.Request{LineItems: lines, Buyer: buyer, Fulfillment: ucp.PickUpAt("store_north")}))(t)
	testkit.Must(client.Update(ctx, co.ID, co.Request()))(t)
	testkit.Must(client.Cancel(ctx, co.ID))(t)

	testkit.Must(client.Create(ctx, checkout.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("liqueur", 1), ucp.NewLineItem("caddy", 9)}, Buyer: buyer, Fulfillment: ucp.ShipTo(testkit.Address()),
	}))(t)
	co = testkit.Must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: buyer}))(t)
	if pay(co, ucptest.TokenEscalate) == nil {
		t.Error("the payment was not escalated")
	}
}

func memberContext() *ucp.Context { return &ucp.Context{Eligibility: []string{ucptest.LoyaltyProgram}} }

func cartJourney(t *testing.T, shop *negotiate.Business) {
	ctx, client := t.Context(), cart.NewClient(shop)
	c := testkit.Must(client.Create(ctx, cart.Request{
		LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}, Context: memberContext(), Attribution: ucp.Attribution{"utm_source": "test"},
	}))(t)
	req := c.Request()
	req.Buyer = &ucp.Buyer{Email: ucptest.MemberEmail}
	if shop.Version() >= ucp.Version20260408 {
		req.Discounts = ucp.DiscountCodes("10OFF")
	}
	testkit.Must(client.Update(ctx, c.ID, req))(t)
	testkit.Must(checkout.NewClient(shop).CreateFromCart(ctx, testkit.Must(client.Get(ctx, c.ID))(t)))(t)
	testkit.Must(client.Cancel(ctx, c.ID))(t)
}

func catalogJourney(t *testing.T, shop *negotiate.Business) {
	ctx, client := t.Context(), catalog.NewClient(shop)
	for _, err := range client.SearchAll(ctx, catalog.SearchRequest{
		Filters: catalog.Filters{Price: catalog.PriceFilter{Min: 1}}, Page: ucp.PageRequest{Limit: 4}, Context: memberContext(),
	}) {
		if err != nil {
			t.Fatal(err)
		}
	}
	testkit.Must(client.Lookup(ctx, catalog.LookupRequest{IDs: []string{"mug", "unknown"}, Context: memberContext()}))(t)
	testkit.Must(client.Product(ctx, catalog.ProductRequest{ID: "mug", Context: memberContext()}))(t)
}

func locationJourney(t *testing.T, shop *negotiate.Business) {
	ctx, client := t.Context(), location.NewClient(shop)
	near := &location.Distance{Center: location.Point{Latitude: 39.76, Longitude: -89.65}, Max: 50_000}
	testkit.Must(client.Search(ctx, location.SearchRequest{Query: "store", Distance: near, Page: ucp.PageRequest{Limit: 1}}))(t)
	testkit.Must(client.Lookup(ctx, location.LookupRequest{IDs: []string{"store_mall", "unknown"}}))(t)
}

func askJourney(t *testing.T, shop *negotiate.Business) {
	ctx, client := t.Context(), ask.NewClient(shop)
	first := testkit.Must(client.Ask(ctx, ask.Request{Query: "Can I return a mug?", IDs: []string{"mug"}}))(t)
	testkit.Must(client.Ask(ctx, ask.Request{Query: "For how long?", Conversation: first.Conversation}))(t)
}

func TestEveryServiceOfOursHasAnEndpoint(t *testing.T) {
	p := offlinePlatform(t, negotiate.Config{})
	for _, v := range ucp.Versions() {
		for name, bindings := range testkit.Must(release.ReadProfile(p.ProfileJSON(v), 128))(t).UCP.Services {
			for _, s := range bindings {
				if s.Endpoint == "" {
					t.Errorf("%s: %s over %s has no endpoint", v, name, s.Transport)
				}
			}
		}
	}
}
