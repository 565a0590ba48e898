package output

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

// Count returns a number and its noun.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Money returns an amount for display.
func Money(amount int64, currency string) string {
	if currency == "" { // early orders name none, and the decimal point depends on it
		return fmt.Sprintf("%d minor units", amount)
	}
	return ucp.Money{Amount: amount, Currency: currency}.String()
}

// NewView begins to print a resource. End with PrintRest.
func NewView(resource any, messages []ucp.Message, currency string) display.View {
	return display.View{
		Notes: display.NewNotes(resource, messages),
		Money: func(amount int64) string { return Money(amount, currency) },
	}
}

// A Table is rows in columns, with a business's messages under the rows that they are about.
type Table struct {
	rows  [][]string
	notes [][]ucp.Message
}

// Add adds a row.
func (t *Table) Add(notes []ucp.Message, cells ...string) {
	t.rows, t.notes = append(t.rows, cells), append(t.notes, notes)
}

func (t *Table) addRows(rows []display.Row) {
	for _, row := range rows {
		t.Add(row.Notes, row.Label, row.Value, "")
		for _, d := range row.Details {
			t.Add(nil, "  "+d.Label, d.Value, "")
		}
	}
}

// Print prints the table. Messages stand outside the columns, which they would widen.
func (t *Table) Print(p *Printer) {
	var aligned strings.Builder
	NewPrinter(&aligned).Table(t.rows)
	for i, line := range slices.Collect(strings.Lines(aligned.String())) {
		p.Write(line)
		for _, m := range t.notes[i] {
			p.Line("    %s", Message(m))
		}
	}
}

// Section prints the table under a title, or nothing if it is empty.
func (t *Table) Section(p *Printer, title string) {
	if len(t.rows) > 0 {
		p.Lines("", "", title)
		t.Print(p)
	}
}

// PrintRows prints rows under a title, or nothing if there are none.
func PrintRows(p *Printer, title string, rows []display.Row) {
	var t Table
	t.addRows(rows)
	t.Section(p, title)
}

// LineRow returns a line item as a row of a bill.
func LineRow(v display.View, item ucp.Item, quantity int64, totals ucp.Totals) []string {
	price := v.Money(item.Price) + " each"
	if amount, ok := totals.Amount(ucp.TotalSubtotal); ok {
		price = v.Money(amount)
	} else if amount, ok := totals.Amount(ucp.TotalTotal); ok {
		price = v.Money(amount)
	}
	return []string{item.QuantityUnit.Text(quantity) + " x " + display.ItemName(item), price, item.ID}
}

// PrintBill prints lines and then totals, with the amounts aligned on the right.
func PrintBill(p *Printer, bill Table, totals []display.Row) {
	bill.addRows(totals)
	width := 0
	for _, row := range bill.rows {
		width = max(width, len(row[1]))
	}
	for _, row := range bill.rows {
		row[1] = fmt.Sprintf("%*s", min(width, 40), row[1])
	}
	p.Line("")
	bill.Print(p)
}

// PrintBasket prints lines, totals and discounts.
func PrintBasket(p *Printer, v display.View, lines []ucp.LineItem, totals ucp.Totals, discounts *ucp.Discounts) {
	var bill Table
	for i, l := range lines {
		bill.Add(v.Notes.Take(display.Line(i)), LineRow(v, l.Item, l.Quantity, l.Totals)...)
	}
	PrintBill(p, bill, v.Totals(totals))
	PrintRows(p, "Discounts", v.Discounts(discounts))
}

// Message returns a message on one line.
func Message(m ucp.Message) string {
	kind := string(m.Type)
	if display.IsDisclosure(m) {
		kind = "disclosure"
	}
	image := ""
	if m.ImageURL != "" {
		image = "(image: " + m.ImageURL + ")"
	}
	return display.Join(" ", kind+":", m.Content, m.URL, image)
}

// PrintMessages prints messages under a title, each with its path.
func PrintMessages(p *Printer, title string, messages []ucp.Message) {
	if len(messages) > 0 {
		p.Lines("", "", title)
	}
	for _, m := range messages {
		p.Line("  %s", display.Join("  ", Message(m), m.Path))
	}
}

// PrintRest prints the messages that were not printed beside a part.
func PrintRest(p *Printer, v display.View) { PrintMessages(p, "The business says", v.Notes.Rest()) }

// PrintPolicies prints links and policies.
func PrintPolicies(p *Printer, links []ucp.Link, policies []ucp.Policy) {
	var rows [][]string
	for _, l := range links {
		rows = append(rows, []string{display.LinkName(l), l.URL})
	}
	for _, policy := range policies {
		rows = append(rows, []string{policy.Type, display.Join(" ", display.Description(policy.Description), policy.URL)})
	}
	p.Section("Terms and policies", rows)
}

// Short cuts a title that is printed once for each of many rows.
func Short(title string) string {
	const most = 200
	if len(title) <= most {
		return title
	}
	return strings.ToValidUTF8(title[:most], "") + "…"
}
