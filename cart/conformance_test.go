package cart_test

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// facts is what encoding/json alone reads of a cart.
type facts struct {
	ID, Currency string
	Lines        []struct {
		ID       string
		Quantity int64
		Item     struct {
			ID, Title string
			Price     int64
		}
	} `json:"line_items"`
	Totals []struct {
		Type   string
		Amount int64
	}
}

func factsOf(data []byte) (f facts) {
	_ = json.Unmarshal(data, &f)
	return f
}

func TestConformanceCartReplies(t *testing.T) {
	replies := testkit.PeerReplies(t)
	var examples []struct {
		Kind, Source string
		Body         json.RawMessage
	}
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/spec-examples.json")), &examples); err != nil {
		t.Fatal(err)
	}
	for _, e := range examples {
		if e.Kind == "cart:response" {
			replies = append(replies, testkit.PeerReply{
				Name: e.Source, Version: ucp.Version20260825, Transport: ucp.TransportREST, Operation: "get_cart", Status: 200, Body: string(e.Body), Payload: e.Body,
			})
		}
	}
	isCart, read := regexp.MustCompile(`^(create|get|update|cancel)_cart$|/carts\b`), 0
	for _, r := range replies {
		if !isCart.MatchString(r.Operation) {
			continue
		}
		want, client := factsOf(r.Payload), cart.NewClient(r.Shop(t, ucp.VersionFebruaryDraft))
		if want.ID == "" {
			gone := strings.Contains(strings.ReplaceAll(string(r.Payload), "_", " "), "not found")
			if _, err := client.Get(t.Context(), "c"); err == nil || gone && !errors.Is(err, ucp.ErrNotFound) {
				t.Errorf("%s %s: %v", r.Name, r.Operation, err)
			}
			continue
		}
		c := testkit.Must(client.Get(t.Context(), want.ID))(t)
		if diff := cmp.Diff(want, factsOf(testkit.Must(json.Marshal(c))(t))); diff != "" {
			t.Errorf("%s %s: %s", r.Name, r.Operation, diff)
		}
		read++
	}
	if t.Logf("read %d carts", read); read == 0 {
		t.Error("no cart was found")
	}
}

func TestConformanceCartSchemas(t *testing.T) {
	cfg := negotiate.Config{Validation: negotiate.ValidateStrict, SchemaMirror: fixtures.Schemas(t)}
	for _, v := range []ucp.Version{ucp.Version20260408, ucp.Version20260825} {
		opts, req := []ucptest.Option{ucptest.WithVersion(v), ucptest.WithBuyerConsent()}, of("sencha", 25)
		req.Buyer, req.Discounts, req.Attribution = &ucp.Buyer{Email: ucptest.MemberEmail}, ucp.DiscountCodes("10OFF"), ucp.Attribution{"utm_source": "a"}
		req.Context = &ucp.Context{Eligibility: []string{ucptest.LoyaltyProgram}}
		if v == ucp.Version20260825 {
			req.Buyer.Consent.Choose(ucp.ConsentMarketing, true)
		} else { // April published no schema for these
			opts = append(opts, ucptest.WithoutCapabilities(ucp.CapabilityLoyalty, ucp.CapabilityPermalink))
		}
		shop, _ := testkit.Shop(t, cfg, opts...)
		client := cart.NewClient(shop)
		c := testkit.Must(client.Create(t.Context(), req))(t)
		if len(c.Response.Warnings) > 0 {
			t.Errorf("%s: %v", v, c.Response.Warnings)
		}
		testkit.Must(client.Update(t.Context(), c.ID, c.Request()))(t)
		testkit.Must(client.Cancel(t.Context(), c.ID))(t)
	}
}
