package commands

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/jsonpath"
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
	output.PrintBasket(p, co.LineItems, co.Totals, co.Discounts, co.Currency)
	if b := co.Buyer; b != nil {
		if who := display.Join(", ", display.Join(" ", b.FirstName, b.LastName), b.Email, b.PhoneNumber); who != "" {
			p.Section("Buyer", [][]string{{who}})
		}
	}
	if co.Fulfillment != nil {
		for _, m := range co.Fulfillment.Methods {
			printMethod(p, m, co.Currency)
		}
	}
	if term := co.Terms().PaymentTerm; term != nil {
		var rows [][]string
		for _, s := range term.Schedules {
			due := s.Type
			if !s.DueAt.IsZero() {
				due = s.DueAt.Format(time.DateOnly)
			}
			rows = append(rows, []string{due, output.Money(s.Amount, co.Currency), s.Description.Plain})
		}
		p.Section("Payment: "+term.Title, rows)
	}
	output.PrintMessages(p, namingItems(co))
	output.PrintPolicies(p, co.Links, co.Policies)
}

// namingItems returns co's messages with an item's title in place of a path to
// it, since a disclosure must be seen with its item.
func namingItems(co *checkout.Checkout) []ucp.Message {
	messages := slices.Clone(co.Messages)
	resolutions := 25 // each one reads the whole checkout
	for i, m := range messages {
		if at, ok := jsonpath.Entry(m.Path, "line_items"); ok && at < len(co.LineItems) {
			item := co.LineItems[at].Item
			messages[i].Path = "(" + output.Short(cmp.Or(item.Title, item.ID)) + ")"
			continue
		}
		if m.Path == "" || resolutions == 0 {
			continue
		}
		resolutions--
		fields, _ := co.Resolve(m.Path) // a bad path is shown as it is
		var titles []string
		for _, f := range fields {
			if f.Line != nil {
				titles = append(titles, output.Short(cmp.Or(f.Line.Item.Title, f.Line.Item.ID)))
			}
		}
		if titles != nil {
			messages[i].Path = "(" + join(titles) + ")"
		}
	}
	return messages
}

func printMethod(p *output.Printer, m ucp.FulfillmentMethod, currency string) {
	var rows [][]string
	if to, ok := m.SelectedDestination(); ok {
		rows = append(rows, []string{output.Destination(to)})
	} else {
		for _, d := range m.Destinations {
			rows = append(rows, []string{"( ) " + d.ID, output.Destination(d)})
		}
	}
	for i, g := range m.Groups {
		if len(m.Groups) > 1 {
			rows = append(rows, []string{"package " + strconv.Itoa(i+1) + ":"})
		}
		for _, o := range g.Options {
			mark, price := "( ) ", ""
			if o.ID == g.SelectedOptionID {
				mark = "(*) "
			}
			if cost, ok := o.Cost(); ok {
				price = output.Money(cost, currency)
			}
			rows = append(rows, []string{mark + o.ID, o.Title, price, o.Description.Plain})
		}
	}
	p.Section("Delivery by "+string(m.Type), rows)
}
