package checkout_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func guideFor(email string) checkout.Request {
	return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 2)}, Buyer: &ucp.Buyer{Email: email}}
}

func byTestCard() checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.Payment{Instruments: ucp.Instruments{{
		ID: "card", HandlerID: ucptest.HandlerID, Type: "card", Credential: &ucp.Credential{Type: "token", Token: ucp.NewSecret(ucptest.TokenSuccess)},
	}}}}
}

func notSent(resp *ucp.Response) (texts []string) {
	for _, w := range resp.Warnings {
		if w.Code == ucp.WarningNotSent {
			texts = append(texts, w.Text)
		}
	}
	return texts
}

func consentText(c ucp.Consent) string {
	var parts []string
	for _, name := range []string{"analytics", "marketing", "marketing.email", "marketing.sms", "preferences"} {
		if choice, ok := c.Choice("dev.ucp.consent." + name); ok {
			parts = append(parts, fmt.Sprintf("%s=%t/%s", name, choice.Granted, choice.Source))
		}
	}
	return strings.Join(parts, " ")
}

const refusedMarketing = "analytics=true/business marketing=false/platform marketing.email=false/platform marketing.sms=false/business"

func TestConsentInEveryRelease(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport), ucptest.WithBuyerConsent())
		client, req := checkout.NewClient(shop), guideFor("a@example.com")
		req.Buyer.Consent.Choose(ucp.ConsentMarketing, false)
		req.Buyer.Consent.Choose(ucp.ConsentPreferences, true)
		want, warnings := "marketing=false/ preferences=true/", 0
		if v == ucp.Version20260825 {
			want, warnings = refusedMarketing, 1
		}
		co := testkit.Must(client.Create(t.Context(), req))(t)
		if got := consentText(co.Buyer.Consent); got != want || len(notSent(co.Response)) != warnings {
			t.Errorf("after Create: %s, %v", got, co.Response.Warnings)
		}
		req = co.Request()
		if v == ucp.Version20260825 && req.Buyer.Consent.Choose(ucp.ConsentPreferences, true) {
			t.Error("a purpose that the business does not ask about was added")
		}
		co = testkit.Must(client.Update(t.Context(), co.ID, req))(t)
		if got := consentText(co.Buyer.Consent); got != want {
			t.Errorf("after Update: %s", got)
		}

		pay := byTestCard()
		pay.Buyer = co.Request().Buyer
		pay.Buyer.Consent.Choose(ucp.ConsentMarketing+".sms", true)
		co, err := client.Complete(t.Context(), co, pay)
		if sms, _ := co.Buyer.Consent.Choice(ucp.ConsentMarketing + ".sms"); (v == ucp.Version20260825) != (err == nil && sms.Granted) {
			t.Errorf("consent on completion: %v, %v", sms, err)
		}
	})
}

func TestCartConsentReachesCheckout(t *testing.T) {
	for _, transport := range []ucp.Transport{ucp.TransportREST, ucp.TransportMCP} {
		shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithTransports(transport), ucptest.WithBuyerConsent())
		req := cart.Request{LineItems: guideFor("").LineItems, Buyer: &ucp.Buyer{}, Discounts: ucp.DiscountCodes("10OFF")}
		req.Buyer.Consent.Choose(ucp.ConsentMarketing, false)
		c := testkit.Must(cart.NewClient(shop).Create(t.Context(), req))(t)
		before := len(business.Exchanges())
		co := testkit.Must(checkout.NewClient(shop).CreateFromCart(t.Context(), c))(t)
		if consentText(c.Buyer.Consent) != refusedMarketing || consentText(co.Buyer.Consent) != refusedMarketing || len(co.Discounts.Applied) != 1 {
			t.Errorf("the cart has %s, the checkout %s", consentText(c.Buyer.Consent), consentText(co.Buyer.Consent))
		}
		if sent := business.Exchanges()[before:]; len(sent) != 1 || !strings.Contains(string(sent[0].Body), `"line_items":[]`) {
			t.Errorf("conversion took %d requests, the first %s", len(sent), sent[0].Body)
		}

		business.Inject(ucptest.Fault{Operation: "update_cart", Status: 400})
		if c = testkit.Must(cart.NewClient(shop).Create(t.Context(), req))(t); len(notSent(c.Response)) != 1 {
			t.Errorf("a failed follow-up gave %v", c.Response.Warnings)
		}
	}
}

func TestLoyaltyInEveryRelease(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, _ := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		client, req := checkout.NewClient(shop), guideFor("stranger@example.com")
		req.Context = &ucp.Context{Eligibility: []string{ucptest.LoyaltyProgram}}
		req.Extra = ucp.Extra{"loyalty": []byte(`{}`)} // the business refuses a request that has it
		co := testkit.Must(client.Create(t.Context(), req))(t)
		m, listed := co.Loyalty[ucptest.LoyaltyProgram]
		if listed != (v >= ucp.VersionFebruaryDraft) {
			t.Fatalf("loyalty is %v", co.Loyalty)
		} else if !listed {
			return
		}
		if d := co.Discounts.Applied[0]; !m.Provisional || !d.Provisional || d.Amount != 50 || len(m.Tiers) != 1 || m.Tiers[0].Name != "Gold" ||
			m.Rewards[0].Currency.Text(m.Rewards[0].EarningForecast.Amount) != "10 Leaves" {
			t.Errorf("got %+v and %+v", m, d)
		}
		if _, err := client.Complete(t.Context(), co, byTestCard()); !errors.Is(err, checkout.ErrNotPlaced) {
			t.Errorf("an unverified claim gave %v", err)
		}
		req = co.Request()
		req.Buyer.Email = ucptest.MemberEmail
		co = testkit.Must(client.Update(t.Context(), co.ID, req))(t)
		if m = testkit.Must(client.Complete(t.Context(), co, byTestCard()))(t).Loyalty[ucptest.LoyaltyProgram]; m.Provisional || m.DisplayID == "" {
			t.Errorf("a member's standing is %+v", m)
		}
	})
}

func TestAttributionAndReferenceInEveryRelease(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport), ucptest.WithAffiliateAttribution())
		client, req := checkout.NewClient(shop), guideFor("a@example.com")
		req.Attribution = ucp.Attribution{"utm_source": "newsletter"}
		co, pay := testkit.Must(client.Create(t.Context(), req))(t), byTestCard()
		pay.PlatformReference = strings.Repeat("é", 513)
		if _, err := client.Complete(t.Context(), co, pay); !errors.Is(err, checkout.ErrNotPlaced) {
			t.Errorf("a long reference gave %v", err)
		}
		pay.PlatformReference = strings.Repeat("é", 512)
		pay.AffiliateAttribution = &ucp.AffiliateAttribution{Provider: "network.example", Token: ucp.NewSecret("affiliate_secret")}
		co = testkit.Must(client.Complete(t.Context(), co, pay))(t)
		sent := string(business.Exchanges()[len(business.Exchanges())-1].Body)
		if co.PlatformReference != pay.PlatformReference || notSent(co.Response) != nil ||
			!strings.Contains(sent, "affiliate_secret") || strings.Contains(sent, "newsletter") != (v >= ucp.Version20260408) {
			t.Errorf("sent %s, with warnings %v", sent, co.Response.Warnings)
		}

		pay.AffiliateAttribution.Metadata = ucp.Extra{"birthday": []byte(`"4 May"`)}
		co = testkit.Must(client.Complete(t.Context(), testkit.Must(client.Create(t.Context(), req))(t), pay))(t)
		if w := notSent(co.Response); len(w) != 1 || !strings.Contains(w[0], "pii_not_allowed") || len(business.Charges()) != 2 {
			t.Errorf("after a refusal: %v, %d charges", w, len(business.Charges()))
		}
	})
}

func TestAffiliateAttributionNeverBlocks(t *testing.T) {
	with, withBusiness := testkit.Shop(t, negotiate.Config{}, ucptest.WithAffiliateAttribution())
	without, withoutBusiness := testkit.Shop(t, negotiate.Config{})
	const p = "network.example"
	for _, c := range []struct {
		shop *negotiate.Business
		a    ucp.AffiliateAttribution
		want string
	}{
		{without, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped"}, "not negotiated"},
		{with, ucp.AffiliateAttribution{PublisherID: "dropped"}, "no provider"},
		{with, ucp.AffiliateAttribution{Provider: p, SubID: "dropped"}, "neither"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped", ExpiresAt: time.Unix(1, 0)}, "expired"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped", SubID: "a@example.com"}, "personal"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped", Metadata: ucp.Extra{"deviceId": []byte(`1`)}}, "personal"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped", Metadata: ucp.Extra{"a": []byte(`{`)}}, "encoded"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "dropped", IssuedAt: time.Unix(1<<40, 0)}, "encoded"},
		{with, ucp.AffiliateAttribution{Provider: p, PublisherID: "1234567890", SubID: "2026-01-11", Metadata: ucp.Extra{"position": []byte(`3`)}}, ""},
	} {
		client, pay := checkout.NewClient(c.shop), byTestCard()
		pay.AffiliateAttribution = &c.a
		co, err := client.Complete(t.Context(), testkit.Must(client.Create(t.Context(), guideFor("a@example.com")))(t), pay)
		if got := strings.Join(notSent(co.Response), ";"); err != nil || !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("got %q, %v; want %q", got, err, c.want)
		}
	}
	for _, e := range slices.Concat(withBusiness.Exchanges(), withoutBusiness.Exchanges()) {
		if strings.Contains(string(e.Body), "dropped") {
			t.Errorf("sent %s", e.Body)
		}
	}
}
