package embedded

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
)

// PaymentSheet is for the tests in a browser.
var PaymentSheet = paymentSheet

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

// SheetCheckout returns a checkout with one of everything that a sheet must show.
func SheetCheckout(t *testing.T) *checkout.Checkout {
	t.Helper()
	data, err := os.ReadFile("testdata/sheet.json")
	if err != nil {
		t.Fatal(err)
	}
	var co checkout.Checkout
	if err := json.Unmarshal(data, &co); err != nil {
		t.Fatal(err)
	}
	return &co
}

func TestSheetShowsWhatTheBuyerMustSee(t *testing.T) {
	want := [][2]string{
		{"Kettle", "× 1"},
		{"Note", "Energy class B."},
		{"Mug", "× 1"},
		{"To", "Home, 4 Elm Row, Leeds, GB"},
		{"Members (provisional: not yet verified, and may be withdrawn)", "1.00 USD off"},
		{"Subtotal", "11.00 USD"},
		{"Discount", "-1.00 USD"},
		{"To pay", "10.00 USD"},
		{"In full (chosen)", "10.00 USD now"},
		{"Today", "10.00 USD"},
		{"Later (not chosen)", "0.00 USD now"},
		{"In May", "10.50 USD"},
		{"Note about this order", "Delivery is slow this week."},
		{"Terms", ""},
	}
	if diff := cmp.Diff(want, paymentSheet("https://shop.example", Payment{Checkout: SheetCheckout(t)}).Rows); diff != "" {
		t.Error(diff)
	}
}
