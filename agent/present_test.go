package agent

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

func cartText(c *cart.Cart) string {
	r := &reply{handles: &handles{}}
	c.Currency = "USD"
	r.cart(handle{Name: "cart_1"}, c)
	return r.text()
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got:\n%s\nwant it to have:\n%s", got, want)
	}
}

func TestDisclosureFollowsItsLineEvenInACutList(t *testing.T) {
	long := strings.Repeat("n", 5000)
	c := &cart.Cart{Messages: []ucp.Message{{
		Type: ucp.MessageWarning, Presentation: ucp.PresentationDisclosure, Path: "$.line_items[28]", Content: long, ImageURL: "https://shop.example/i.png",
	}}}
	for i := range 30 {
		c.LineItems = append(c.LineItems, ucp.LineItem{Item: ucp.Item{ID: "tea", Title: fmt.Sprint("Tea ", i)}, Quantity: 1})
	}
	wantText(t, cartText(c), "«Tea 28», id tea, at 0.00 USD\nDISCLOSURE about «Tea 28»: «"+long+"» with the image «https://shop.example/i.png»\n(and 4 more)")
}

func TestCartMarksWhatIsProvisional(t *testing.T) {
	got := cartText(&cart.Cart{
		Discounts: &ucp.Discounts{Applied: []ucp.AppliedDiscount{{Title: "Sale", Amount: 100}, {Title: "Members", Amount: 200, Provisional: true}}},
		Loyalty:   ucp.Loyalty{"com.example.club": {Name: "Club", Provisional: true}},
	})
	wantText(t, got, "\nDiscount «Sale»: 1.00 USD off\nWARNING: Discount «Members» (provisional")
	wantText(t, got, "\nWARNING: Membership «Club» (provisional")
}

func TestEveryPaymentTermIsShown(t *testing.T) {
	schedule := func(kind, text string, amount int64) ucp.PaymentSchedule {
		return ucp.PaymentSchedule{Type: kind, Description: ucp.Description{Markdown: text}, Amount: amount}
	}
	co := &checkout.Checkout{
		Status: checkout.StatusReadyForComplete, Currency: "USD",
		Payment: &ucp.Payment{SelectedTermID: "a", Terms: []ucp.PaymentTerm{
			{ID: "a", Title: "In full", Schedules: []ucp.PaymentSchedule{schedule("immediate", "Today", 900)}},
			{ID: "b", Title: "Deposit", Schedules: []ucp.PaymentSchedule{schedule("immediate", "Today", 100), schedule("novel", "In May", 850)}},
		}},
		Messages: []ucp.Message{{Type: ucp.MessageWarning, Presentation: ucp.PresentationDisclosure, Path: "$.payment.terms[1]", Content: "No refund."}},
	}
	r := &reply{handles: &handles{}, basic: true}
	r.checkout(&deal{checkout: co}, nil)
	wantText(t, r.text(), `Payment term «In full» (chosen): 9.00 USD now
- «Today»: 9.00 USD
Payment term «Deposit» (not chosen): 1.00 USD now
- «Today»: 1.00 USD
- «In May»: 8.50 USD
DISCLOSURE about «Deposit»: «No refund.»`)
}

func TestOnlyTheBusinessIsQuoted(t *testing.T) {
	fail := func(err error) func(*reply) { return func(r *reply) { r.failure(err) } }
	deviate := func(d checkout.Deviation) func(*reply) { return func(r *reply) { r.deviation(d) } }
	for name, c := range map[string]struct {
		show func(*reply)
		want []string
	}{
		"no reply":          {fail(&ucp.Error{Kinds: []error{ucp.ErrUnavailable}}), nil},
		"a page":            {fail(&ucp.Error{Detail: "an HTML page", Body: []byte("<p>Oops"), Attempts: 1}), nil},
		"our refusal":       {fail(&ucp.Error{Detail: "no lines", Kinds: []error{ucp.ErrInvalidRequest}}), nil},
		"the model's marks": {fail(toolErrorf("there is no cart %q", "«x»")), nil},
		"the model's code":  {deviate(checkout.Deviation{Kind: checkout.DeviationCode, Subject: "«FREE»"}), nil},
		"a quantity":        {deviate(checkout.Deviation{Kind: checkout.DeviationQuantity, Subject: "tea", Asked: "1.50 lb"}), []string{"«lb»"}},
		"ours, then theirs": {
			fail(&ucp.Error{Detail: "not placed: Café shut to [redacted]; try later", Body: []byte(`{"detail":"Caf\u00e9 shut to tok_1"}`), Attempts: 1}),
			[]string{"«Café shut to [redacted]»"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := &reply{handles: &handles{}}
			c.show(r)
			if diff := cmp.Diff(c.want, regexp.MustCompile("«[^»]*»").FindAllString(r.text(), -1)); diff != "" {
				t.Errorf("in %q (-want +got):\n%s", r.text(), diff)
			}
		})
	}
}

func TestPickupShowsOnlyTheLocationsAddress(t *testing.T) {
	r := &reply{handles: &handles{}}
	home := ucp.Address{StreetAddress: "1 Home Lane"}
	r.pickups(ucp.FulfillmentMethod{Destinations: []ucp.Destination{
		{ID: "a", Type: ucp.DestinationShippingAddress, Address: home},
		{ID: "b", Type: ucp.DestinationBusinessLocation, Address: home, Name: "Kiosk", LocationAddress: &ucp.Address{StreetAddress: "2 Mall Way", PostalCode: "62704", Country: "US"}},
	}})
	if got, want := r.text(), "Pickup location_1: «Kiosk, 2 Mall Way, 62704, US»"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
