package embedded

import (
	"encoding/json"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
)

func TestSheetShowsEverySchedule(t *testing.T) {
	var co checkout.Checkout
	err := json.Unmarshal([]byte(`{"id":"1","currency":"USD","payment":{"selected_term_id":"t","terms":[{"id":"t","title":"Pay in two","schedules":[
		{"id":"a","type":"immediate","description":{"plain":"Today"},"amount":100},
		{"id":"b","type":"novel","description":{"markdown":"At check-in"},"amount":900}]}]}}`), &co)
	if err != nil {
		t.Fatal(err)
	}
	want := [][2]string{{"Pay in two", "1.00 USD now"}, {"Today", "1.00 USD"}, {"At check-in", "9.00 USD"}}
	if diff := cmp.Diff(want, paymentSheet("https://shop.example", Payment{Checkout: &co}).Rows); diff != "" {
		t.Error(diff)
	}
}
