package purchase_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

// deliveryChoices has the values of each argument of deliveryCheckout.
var deliveryChoices = [][]string{
	{"shipping", "pickup"},
	{`"1"`, `"2"`, `"1","2"`, ``},
	{"home", "work", ""},
	{"fast", "slow", ""},
	{
		``,
		`,{"id":"n","type":"shipping","line_item_ids":["2"]}`,
		`,{"id":"n","type":"pickup","line_item_ids":["2"],"selected_destination_id":"store"}`,
		`,{"id":"n","type":"shipping","line_item_ids":["1"],"selected_destination_id":"home"}`,
	},
}

const deliveryCheckout = `{"id":%q,"status":"ready_for_complete","currency":"USD","totals":[{"type":"total","amount":540}],
	"line_items":[{"id":"1","item":{"id":"guide","price":180},"quantity":1},{"id":"2","item":{"id":"atlas","price":180},"quantity":2}],
	"fulfillment":{"methods":[{"id":"m","type":%q,"line_item_ids":[%s],"selected_destination_id":%q,"groups":[{"id":"g","selected_option_id":%q}]}%s]}}`

func TestReplacedIDOpensForNoOtherDelivery(t *testing.T) {
	r, _ := newStubRig(t)
	random := rand.New(rand.NewPCG(1, 0))
	draw := func(choices []string) any { return choices[random.IntN(len(choices))] }
	build := func(values []any) *checkout.Checkout {
		co := &checkout.Checkout{}
		testkit.Must(0, co.UnmarshalJSON(fmt.Appendf(nil, deliveryCheckout, values...)))(t)
		return co
	}
	for i := range 500 {
		id := fmt.Sprint("p", i)
		first := []any{id}
		for _, choices := range deliveryChoices {
			first = append(first, draw(choices))
		}
		second, changed := slices.Clone(first), random.IntN(len(deliveryChoices))
		second[1+changed] = draw(deliveryChoices[changed])
		was, now := build(first), build(second)

		testkit.Must(r.Open(t.Context(), r.request(id, was)))(t)
		testkit.Must(r.Open(t.Context(), r.request(id+" again", was)))(t)
		_, err := r.Open(t.Context(), r.request(id, now))
		if changes := was.Terms().Changes(now.Terms()); changes != nil && err == nil {
			t.Errorf("from %q to %q: got no error, want a conflict for %v", first, second, changes)
		}
	}
}
