package commands

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

// A checkoutView is the result of every checkout command.
type checkoutView struct {
	Name       string               `json:"name"`
	Business   string               `json:"business"`
	Outcome    string               `json:"outcome,omitzero"`
	Error      *exit.Failure        `json:"error,omitzero"`
	Step       checkout.Step        `json:"step"`
	Deviations []checkout.Deviation `json:"deviations,omitzero"`
	Changes    ucp.Changes          `json:"changes,omitzero"`
	Checkout   *checkout.Checkout   `json:"checkout"`
}

// MarshalJSON leaves out whatever of the checkout could pay.
func (v checkoutView) MarshalJSON() ([]byte, error) {
	co, err := checkouts.WithoutCredentials(v.Checkout)
	if err != nil {
		return nil, err
	}
	type members checkoutView
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false) // as the printer does
	err = e.Encode(struct {
		members
		Checkout json.RawMessage `json:"checkout"`
	}{members(v), co})
	return b.Bytes(), err
}

func (a *app) showCheckout(r *saved.Record, v checkoutView) {
	co := v.Checkout
	v.Name, v.Business, v.Step, v.Changes = r.Name, r.Business, checkout.Triage(co), co.Changes
	if r.InDoubt() {
		v.Step.Next, v.Outcome = checkout.NextWait, cmp.Or(v.Outcome, "unknown")
	}
	a.warn(co.Response)
	a.show(v, func(p *output.Printer) {
		printCheckout(p, r, co)
		var rows [][]string
		for _, d := range v.Deviations {
			rows = append(rows, []string{display.Join(" ", string(d.Kind), d.Subject), "asked for " + d.Asked, "got " + cmp.Or(d.Got, "none")})
		}
		p.Section("Not as you asked", rows)
		rows = nil
		for _, c := range v.Changes {
			rows = append(rows, []string{string(c.Part), "was " + c.Was, "now " + c.Now})
		}
		p.Section("Changed since you reviewed it", rows)
		switch {
		case v.Error != nil && v.Error.Hint != "" && v.Outcome != "": // the hint is the next step
		case r.InDoubt():
			p.Lines("", "", "A payment was sent, and its outcome is unknown.")
			p.Lines("", strings.Split(doubtHint(r), "\n")...)
		default:
			p.Line("")
			a.printStep(p, r.Name, co, v.Step)
		}
	})
}

// printCheckout prints all that a buyer must see before paying.
func printCheckout(p *output.Printer, r *saved.Record, co *checkout.Checkout) {
	p.Line("%s at %s: %s", r.Name, r.Business, co.Status)
	v := output.NewView(co, co.Messages, co.Currency)
	output.PrintBasket(p, v, co.LineItems, co.Totals, co.Discounts)
	output.PrintRows(p, "Memberships", v.Memberships(co.Loyalty))
	if b := co.Buyer; b != nil {
		if who := display.Join(", ", display.Join(" ", b.FirstName, b.LastName), b.Email, b.PhoneNumber); who != "" {
			p.Section("Buyer", [][]string{{who}})
		}
	}
	if co.Fulfillment != nil {
		for i, m := range co.Fulfillment.Methods {
			printMethod(p, v, i, m)
		}
	}
	output.PrintMessages(p, "About the delivery", v.Notes.Take(display.Fulfillment))
	output.PrintRows(p, "Payment terms", v.Terms(co.Payment))
	output.PrintRest(p, v)
	output.PrintPolicies(p, co.Links, co.Policies)
}

func printMethod(p *output.Printer, v display.View, method int, m ucp.FulfillmentMethod) {
	var t output.Table
	if to, ok := m.SelectedDestination(); ok {
		t.Add(nil, display.Destination(to))
	} else {
		for _, d := range m.Destinations {
			t.Add(nil, "( ) "+d.ID, display.Destination(d))
		}
	}
	for i, g := range m.Groups {
		if len(m.Groups) > 1 {
			t.Add(nil, "package "+strconv.Itoa(i+1)+":")
		}
		for j, o := range g.Options {
			mark, price := "( ) ", ""
			if o.ID == g.SelectedOptionID {
				mark = "(*) "
			}
			if cost, ok := o.Cost(); ok {
				price = v.Money(cost)
			}
			t.Add(v.Notes.Take(display.Option(method, i, j)), mark+o.ID, o.Title, price, display.Description(o.Description))
		}
	}
	t.Section(p, "Delivery by "+string(m.Type))
}
