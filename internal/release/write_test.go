package release

import (
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestMethodWhoseLinesAreGoneTakesAllTheRest(t *testing.T) {
	f := &ucp.Fulfillment{Methods: []ucp.FulfillmentMethod{{ID: "m", Type: ucp.MethodShipping, LineItemIDs: []string{"a"}}}}
	err := For(august).WriteFulfillment(f, []ucp.LineItem{{ID: "b"}, {ID: "c"}}, Target{})
	if err != nil || !slices.Equal(f.Methods[0].LineItemIDs, []string{"b", "c"}) {
		t.Errorf("%q, %v", f.Methods[0].LineItemIDs, err)
	}
}
