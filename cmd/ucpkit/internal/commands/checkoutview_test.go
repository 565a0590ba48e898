package commands

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// printed returns the lines that are not blank, without their alignment.
func printed(write func(*output.Printer)) (lines []string) {
	var text strings.Builder
	write(output.NewPrinter(&text))
	for line := range strings.Lines(text.String()) {
		if words := strings.Fields(line); len(words) > 0 {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return lines
}

func disclosure(path, content string) ucp.Message {
	return ucp.Message{Type: ucp.MessageWarning, Presentation: ucp.PresentationDisclosure, Path: path, Content: content}
}

var laterTerm = ucp.PaymentTerm{ID: "b", Title: "Later", Schedules: []ucp.PaymentSchedule{{Description: ucp.Description{Markdown: "In May"}, Amount: 950}}}

func TestCheckoutPrintsWhatTheBuyerMustSee(t *testing.T) {
	co := &checkout.Checkout{
		Currency:  "USD",
		LineItems: []ucp.LineItem{ucp.NewLineItem("nuts", 1), ucp.NewLineItem("mug", 1)},
		Discounts: &ucp.Discounts{Applied: []ucp.AppliedDiscount{{Title: "Members", Amount: 100, Provisional: true}}},
		Payment:   &ucp.Payment{SelectedTermID: "a", Terms: []ucp.PaymentTerm{{ID: "a", Title: "In full"}, laterTerm}},
		Messages:  []ucp.Message{disclosure("$.payment.terms[1]", "Interest."), disclosure("$.line_items[0]", "Allergen."), disclosure("$.buyer", "Adults.")},
	}
	want := []string{
		"1 x nuts 0.00 USD each nuts", "disclosure: Allergen.", "1 x mug 0.00 USD each mug",
		"Discounts", "Members (provisional: not yet verified, and may be withdrawn) 1.00 USD off",
		"Payment terms", "In full (chosen)", "Later (not chosen) 0.00 USD now", "disclosure: Interest.", "In May 9.50 USD",
		"The business says", "disclosure: Adults. $.buyer",
	}
	if diff := cmp.Diff(want, printed(func(p *output.Printer) { printCheckout(p, &saved.Record{}, co) })[1:]); diff != "" {
		t.Error(diff)
	}
}

func TestOrderPrintsDisclosuresAndItsTerm(t *testing.T) {
	o := &order.Order{
		LineItems: []order.LineItem{{Item: ucp.Item{ID: "nuts"}, Quantity: order.Quantity{Total: 1}}},
		Payment:   &order.Payment{AcceptedTerm: &laterTerm},
		Messages:  []ucp.Message{disclosure("$.payment.accepted_term", "Interest."), disclosure("$.line_items[0]", "Allergen.")},
	}
	want := []string{"1 x nuts 0.00 USD each nuts", "disclosure: Allergen.", "Payment term", "Later 0.00 USD now", "disclosure: Interest.", "In May 9.50 USD"}
	if diff := cmp.Diff(want, printed(func(p *output.Printer) { printOrder(p, o, "USD") })); diff != "" {
		t.Error(diff)
	}
}
