package checkout_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

// mugAndTea is a checkout of the lines m and t.
func mugAndTea(tea int, more string) string {
	return fmt.Sprintf(`{"id":"c","status":"incomplete","currency":"USD","line_items":[
		{"id":"m","item":{"id":"mug","price":500},"quantity":1},{"id":"t","item":{"id":"tea","price":300},"quantity":%d}]%s}`, tea, more)
}

func methods(list ...string) string {
	return `,"fulfillment":{"methods":[` + strings.Join(list, ",") + `]}`
}

// shipHome ships to an address under the id "home".
func shipHome(address ucp.Address) *ucp.Fulfillment {
	return &ucp.Fulfillment{Methods: []ucp.FulfillmentMethod{{
		Type: ucp.MethodShipping, SelectedDestinationID: "home", Destinations: []ucp.Destination{{ID: "home", Address: address}},
	}}}
}

func TestEachLineKeepsItsAddress(t *testing.T) {
	const forMug, forTea = `{"id":"1","type":"shipping","line_item_ids":["m"]}`, `{"id":"2","type":"shipping","line_item_ids":["t"]}`
	const asSent = "[m] to Mug Lane, [t] to Tea Road"
	for name, c := range map[string]struct{ echo, want string }{
		"in another order": {methods(forTea, forMug), asSent},
		"renumbered":       {methods(`{"id":"1","line_item_ids":["t"]}`, `{"id":"2","line_item_ids":["m"]}`), asSent},
		"by id alone":      {methods(`{"id":"2"}`, `{"id":"1"}`), asSent},
		"only the first":   {methods(forMug), asSent},
		"only the second":  {methods(forTea), asSent},
		"merged":           {methods(`{"id":"1","type":"shipping","line_item_ids":["m","t"]}`), "[m t] to "},
		"one is collected": {methods(forMug, `{"id":"2","type":"pickup","line_item_ids":["t"]}`), "[m] to Mug Lane, [t] to "},
	} {
		t.Run(name, func(t *testing.T) {
			shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
			shop.Answer(mugAndTea(1, methods(forMug, forTea)), mugAndTea(1, c.echo))
			client := checkout.NewClient(shop.Business)
			req := testkit.Must(client.Get(t.Context(), "c"))(t).Request()
			req.Fulfillment.Methods[0].ShipTo(ucp.Address{StreetAddress: "Mug Lane"})
			req.Fulfillment.Methods[1].ShipTo(ucp.Address{StreetAddress: "Tea Road"})
			var routes []string
			for _, m := range stored(t, testkit.Must(client.Update(t.Context(), "c", req))(t)).Request().Fulfillment.Methods {
				to, _ := m.SelectedDestination()
				routes = append(routes, fmt.Sprint(m.LineItemIDs, " to ", to.Address.StreetAddress))
			}
			slices.Sort(routes)
			if got := strings.Join(routes, ", "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestPartsOfAnAddressThatAreNotEchoed(t *testing.T) {
	sent := ucp.Address{FirstName: "Ada", PhoneNumber: "+14155550100", StreetAddress: "1 Mug Lane", Region: "IL"}
	for name, c := range map[string]struct{ id, members, want string }{
		"only the street":   {"home", `,"street_address":"1 Mug Lane"`, "Ada|+14155550100|1 Mug Lane|IL"},
		"only the id":       {"home", ``, "Ada|+14155550100|1 Mug Lane|IL"},
		"under another id":  {"saved", `,"street_address":"1 Mug Lane"`, "Ada|+14155550100|1 Mug Lane|IL"},
		"rewritten":         {"home", `,"street_address":"1 Mug Ln"`, "Ada|+14155550100|1 Mug Ln|"},
		"another addressee": {"home", `,"street_address":"1 Mug Lane","first_name":"Bo"`, "Bo||1 Mug Lane|IL"},
		"another address":   {"saved", `,"street_address":"2 Tea Road"`, "||2 Tea Road|"},
	} {
		shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
		shop.Answer(mugs(methods(fmt.Sprintf(`{"type":"shipping","selected_destination_id":%q,"destinations":[{"id":%[1]q%s}]}`, c.id, c.members))))
		co := testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), checkout.Request{LineItems: lines("mug"), Fulfillment: shipHome(sent)}))(t)
		to := stored(t, co).Request().Fulfillment.Methods[0].Destinations[0].Address
		if got := strings.Join([]string{to.FirstName, to.PhoneNumber, to.StreetAddress, to.Region}, "|"); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestOnlyOurOwnAddressIsSelected(t *testing.T) {
	listed := func(id, region string) string {
		return fmt.Sprintf(`{"id":%q,"street_address":"1 Mug Lane","address_region":%q}`, id, region)
	}
	for name, c := range map[string]struct{ region, first, second, want string }{
		"another region":      {"IL", listed("a", "OR"), listed("b", "MA"), ""},
		"a vague one first":   {"IL", listed("a", ""), listed("b", "IL"), "b"},
		"two that may be it":  {"", listed("a", "OR"), listed("b", "MA"), ""},
		"the same one, twice": {"IL", listed("a", "IL"), listed("b", "IL"), "a"},
	} {
		shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
		shop.Answer(mugs(methods(`{"type":"shipping","destinations":[` + c.first + "," + c.second + `]}`)))
		req := checkout.Request{LineItems: lines("mug"), Fulfillment: shipHome(ucp.Address{StreetAddress: "1 Mug Lane", Region: c.region})}
		co := testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), req))(t)
		if got := co.Request().Fulfillment.Methods[0].SelectedDestinationID; got != c.want {
			t.Errorf("%s: %q is selected, want %q", name, got, c.want)
		}
	}
}

func TestPrepareChoosesBesideARestoredMethod(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
	shop.Answer(mugAndTea(1, methods(`{"line_item_ids":["m"]}`,
		`{"id":"2","type":"pickup","line_item_ids":["t"],"groups":[{"id":"g","options":[{"id":"counter"}]}]}`)))
	client := checkout.NewClient(shop.Business)
	co := testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("mug", "tea"), Fulfillment: ucp.ShipTo(testkit.Address())}))(t)
	testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{}))(t)
	wantText(t, "the update", shop.Requests()[1], `"line_item_ids":["t"],"groups":[{"id":"g","selected_option_id":"counter"}]`, true)
}
