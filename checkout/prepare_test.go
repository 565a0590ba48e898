package checkout_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func shipping(co *checkout.Checkout) int64 {
	amount, _ := co.Totals.Amount(ucp.TotalFulfillment)
	return amount
}

func TestPrepare(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		client, business := open(t, v, transport)
		co := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: append(lines("samovar", "biscuits"), ucp.NewLineItem("caddy", 5))}))(t)
		plan := checkout.Plan{Buyer: buyer(), Address: new(testkit.Address()), DiscountCodes: []string{"NOPE", "10off"}}
		p := testkit.Must(client.Prepare(t.Context(), co, plan))(t)

		if p.Step.Next != checkout.NextComplete || shipping(p.Checkout) != 500+4000 || len(business.Charges()) != 0 {
			t.Fatalf("%v, shipping %d", p.Step, shipping(p.Checkout))
		}
		if disclosed := len(p.Step.Disclosures) == 1; disclosed != (v >= ucp.Version20260408) || len(p.Step.Disclosures)+len(p.Step.Warnings) != 2 {
			t.Errorf("disclosures %v, warnings %v", p.Step.Disclosures, p.Step.Warnings)
		}
		d := p.Deviations
		if len(d) != 2 || d[0] != (checkout.Deviation{Kind: checkout.DeviationQuantity, Subject: "caddy", Asked: "5", Got: "3"}) ||
			d[1].Subject != "NOPE" || d[1].Message.Code != "discount_code_invalid" {
			t.Errorf("deviations %v", d)
		}
		if applied := p.Checkout.Discounts.Applied[0]; len(applied.Allocations) != 3 || applied.Allocations[0].Amount != 1800 {
			t.Errorf("applied %+v", applied)
		}

		before := len(business.Exchanges())
		testkit.Must(client.Prepare(t.Context(), p.Checkout, plan))(t)
		if n := len(business.Exchanges()) - before; n != 0 {
			t.Errorf("a settled checkout took %d more requests", n)
		}

		first := func(g ucp.FulfillmentGroup) string { return g.Options[0].ID }
		p = testkit.Must(client.Prepare(t.Context(), p.Checkout, checkout.Plan{DiscountCodes: []string{}, Choose: first}))(t)
		if len(p.Checkout.Discounts.Applied) != 0 || shipping(p.Checkout) != 1500+4000 {
			t.Errorf("discounts %v, shipping %d", p.Checkout.Discounts, shipping(p.Checkout))
		}
	})
}

func TestPrepareStops(t *testing.T) {
	nowhere := testkit.Address()
	nowhere.Country = "AQ"
	type fix = func(context.Context, checkout.Step, *checkout.Request) error
	setEmail := func(email func() string) fix {
		return func(_ context.Context, _ checkout.Step, req *checkout.Request) error {
			req.Buyer = &ucp.Buyer{Email: email()}
			return nil
		}
	}
	n := 0
	for name, c := range map[string]struct {
		item    string
		plan    checkout.Plan
		want    checkout.Next
		updates int
	}{
		"needs the buyer": {"liqueur", checkout.Plan{Buyer: buyer(), Address: new(testkit.Address())}, checkout.NextHandOff, 2},
		"no fixer":        {"mug", checkout.Plan{Buyer: buyer(), Address: &nowhere}, checkout.NextFix, 1},
		"fixed":           {"guide", checkout.Plan{Fix: setEmail(func() string { return "a@example.com" })}, checkout.NextComplete, 1},
		"useless fixer":   {"guide", checkout.Plan{Fix: setEmail(func() string { return "bad" })}, checkout.NextFix, 1},
		"fixer in a loop": {"guide", checkout.Plan{MaxUpdates: 50, Fix: setEmail(func() string { n++; return fmt.Sprint(n % 2) })}, checkout.NextFix, 3},
		"restless fixer":  {"guide", checkout.Plan{Fix: setEmail(func() string { n++; return fmt.Sprint(n) })}, checkout.NextFix, 6},
	} {
		client, business := open(t, ucp.Version20260825, ucp.TransportREST)
		p := testkit.Must(client.Prepare(t.Context(), create(t, client, c.item), c.plan, ucp.WithIdempotencyKey("k")))(t)
		if updates := len(business.Exchanges()) - 2; p.Step.Next != c.want || updates != c.updates {
			t.Errorf("%s: %v after %d updates", name, p.Step, updates)
		}
	}

	client, _ := open(t, ucp.Version20260825, ucp.TransportREST, ucptest.WithoutCapabilities(ucp.CapabilityFulfillment))
	p := testkit.Must(client.Prepare(t.Context(), create(t, client, "mug"), checkout.Plan{Buyer: buyer(), Address: &nowhere}))(t)
	if p.Step.Next != checkout.NextHandOff || p.Step.URL == "" || len(p.Deviations) != 1 || p.Deviations[0].Kind != checkout.DeviationAddress {
		t.Errorf("without fulfillment: %v, %v", p.Step, p.Deviations)
	}
	mine := errors.New("mine")
	p, err := client.Prepare(t.Context(), create(t, client, "guide"), checkout.Plan{Fix: func(context.Context, checkout.Step, *checkout.Request) error { return mine }})
	if !errors.Is(err, mine) || p.Checkout == nil {
		t.Errorf("a failing fixer: %v", err)
	}
}

func TestPickupAndSeveralDestinations(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		client, _ := open(t, v, transport)
		co := create(t, client, "mug", "teapot", "biscuits")
		abroad := testkit.Address()
		abroad.Country = "FR"
		methods := []ucp.FulfillmentMethod{
			ucp.ShipTo(testkit.Address()).Methods[0], ucp.ShipTo(abroad).Methods[0], ucp.PickUpAt("").Methods[0],
		}
		for i := range methods {
			methods[i].LineItemIDs = []string{co.LineItems[i].ID}
		}
		req := co.Request()
		req.Buyer, req.Fulfillment = buyer(), &ucp.Fulfillment{Methods: methods}
		co = testkit.Must(client.Update(t.Context(), co.ID, req))(t)

		store := co.Fulfillment.Methods[2].Destinations[1]
		if store.Type != ucp.DestinationBusinessLocation || store.LocationAddress.StreetAddress != "9 Mall Road" {
			t.Fatalf("store %s %q", store.Type, store.Name)
		}
		req = co.Request()
		req.Fulfillment.Methods[2].SelectedDestinationID = store.ID
		co = testkit.Must(client.Update(t.Context(), co.ID, req))(t)
		co = testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{}))(t).Checkout
		if shipping(co) != 500+2500 || len(co.Terms().Deliveries) != 3 {
			t.Fatalf("shipping %d", shipping(co))
		}

		req = co.Request()
		req.LineItems = req.LineItems[1:] // its method goes with it
		if co = testkit.Must(client.Update(t.Context(), co.ID, req))(t); shipping(co) != 2500 || len(co.Fulfillment.Methods) != 2 {
			t.Fatalf("shipping %d by %v", shipping(co), co.Fulfillment)
		}
		testkit.Must(client.Complete(t.Context(), co, pay(ucptest.TokenSuccess)))(t)
	})
}
