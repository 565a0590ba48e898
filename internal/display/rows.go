package display

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/ucp"
)

// A Row is a label and a value, either of which may be empty.
type Row struct {
	Label, Value string
	// Provisional says that Label marks the row as resting on an unverified claim.
	Provisional bool
	// Notes belong beside the row, and Name is what to say that they are about.
	Notes []ucp.Message
	Name  string
	// Details belong under the row.
	Details []Detail
}

// A Detail is a line under a Row.
type Detail struct{ Label, Value string }

// A View words the parts of one resource, and takes their notes.
type View struct {
	Notes *Notes
	Money func(amount int64) string
	// Quote marks the business's words. If it is nil, they are left as they are.
	Quote func(string) string
}

func (v View) quote(text string) string {
	if v.Quote == nil || text == "" {
		return text
	}
	return v.Quote(text)
}

func (v View) row(p Part, name, value string) Row {
	return Row{Label: name, Value: value, Name: name, Notes: v.Notes.Take(p)}
}

func (r *Row) markProvisional(provisional bool) {
	if provisional {
		r.Provisional, r.Label = true, Join(" ", r.Label, "(provisional: not yet verified, and may be withdrawn)")
	}
}

var totalLabels = map[ucp.TotalType]string{
	ucp.TotalSubtotal:      "Subtotal",
	ucp.TotalItemsDiscount: "Item Discounts",
	ucp.TotalDiscount:      "Discount",
	ucp.TotalFulfillment:   "Shipping",
	ucp.TotalTax:           "Tax",
	ucp.TotalFee:           "Fee",
	ucp.TotalTotal:         "Total",
}

// Totals returns every entry, in the business's order and words.
func (v View) Totals(totals ucp.Totals) (rows []Row) {
	for i, t := range totals {
		row := v.row(Total(i), cmp.Or(v.quote(t.DisplayText), totalLabels[t.Type], v.quote(string(t.Type))), v.Money(t.Amount))
		for _, l := range t.Lines {
			row.Details = append(row.Details, Detail{v.quote(l.DisplayText), v.Money(l.Amount)})
		}
		rows = append(rows, row)
	}
	return rows
}

// Discounts returns the discounts that were applied.
func (v View) Discounts(discounts *ucp.Discounts) (rows []Row) {
	if discounts == nil {
		return nil
	}
	for i, d := range discounts.Applied {
		part := Part(fmt.Sprintf("/discounts/applied/%d", i))
		row := v.row(part, Join(", ", v.quote(d.Code), v.quote(d.Title)), v.Money(d.Amount)+" off")
		row.markProvisional(d.Provisional)
		rows = append(rows, row)
	}
	return rows
}

// Memberships returns the buyer's memberships, with their tiers and what they would earn.
func (v View) Memberships(loyalty ucp.Loyalty) (rows []Row) {
	for _, program := range slices.Sorted(maps.Keys(loyalty)) {
		m := loyalty[program]
		var tiers []string
		for _, t := range m.Tiers {
			tiers = append(tiers, v.quote(t.Name))
		}
		row := v.row(Part("/loyalty/"+program), v.quote(cmp.Or(m.Name, program)), Join(", ", tiers...))
		row.markProvisional(m.Provisional)
		for _, reward := range m.Rewards {
			if f := reward.EarningForecast; f != nil {
				row.Details = append(row.Details, Detail{"Earns", v.Measure(reward.Currency.Text(f.Amount))})
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// Measure takes the result of ucp.QuantityUnit.Text, and quotes only its unit.
func (v View) Measure(text string) string {
	number, unit, _ := strings.Cut(text, " ")
	return Join(" ", number, v.quote(unit))
}

// Terms returns every payment term on offer. A lone term implies no choice.
func (v View) Terms(payment *ucp.Payment) (rows []Row) {
	if payment == nil {
		return nil
	}
	selected := payment.SelectedTermID
	for i, term := range payment.Terms {
		row := v.term(Part(fmt.Sprintf("/payment/terms/%d", i)), term)
		switch {
		case selected == "":
		case selected != term.ID:
			row.Label = Join(" ", row.Label, "(not chosen)")
		case len(payment.Terms) > 1:
			row.Label = Join(" ", row.Label, "(chosen)")
		}
		rows = append(rows, row)
	}
	return rows
}

// AcceptedTerm returns the payment term of an order, which may be nil.
func (v View) AcceptedTerm(term *ucp.PaymentTerm) []Row {
	if term == nil {
		return nil
	}
	return []Row{v.term(acceptedTerm, *term)}
}

// term gives a schedule's date only for want of a description, which a date in
// another time zone could contradict.
func (v View) term(p Part, term ucp.PaymentTerm) Row {
	row := v.row(p, v.quote(cmp.Or(term.Title, term.ID)), "")
	if len(term.Schedules) > 0 {
		row.Value = v.Money(term.DueNow()) + " now"
	}
	if text := Description(term.Description); text != "" {
		row.Details = append(row.Details, Detail{Label: v.quote(text)})
	}
	for _, s := range term.Schedules {
		date := ""
		if !s.DueAt.IsZero() {
			date = s.DueAt.Format(time.DateOnly)
		}
		row.Details = append(row.Details, Detail{cmp.Or(v.quote(Description(s.Description)), date, v.quote(s.Type)), v.Money(s.Amount)})
	}
	return row
}
