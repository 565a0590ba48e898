package output

import (
	"cmp"
	"fmt"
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

// Destination returns a destination on one line.
func Destination(d ucp.Destination) string {
	return cmp.Or(display.Join(", ", d.Name, display.Address(*cmp.Or(d.LocationAddress, &d.Address))), d.ID)
}

// LineRow returns a line item as a row of a bill.
func LineRow(item ucp.Item, quantity int64, totals ucp.Totals, currency string) []string {
	price := Money(item.Price, currency) + " each"
	if amount, ok := totals.Amount(ucp.TotalSubtotal); ok {
		price = Money(amount, currency)
	} else if amount, ok := totals.Amount(ucp.TotalTotal); ok {
		price = Money(amount, currency)
	}
	return []string{item.QuantityUnit.Text(quantity) + " x " + cmp.Or(item.Title, item.ID), price, item.ID}
}

// TotalRows keeps the business's order, words and amounts.
func TotalRows(totals ucp.Totals, currency string) (rows [][]string) {
	for _, t := range totals {
		rows = append(rows, []string{cmp.Or(t.DisplayText, string(t.Type)), Money(t.Amount, currency), ""})
		for _, l := range t.Lines {
			rows = append(rows, []string{"  " + l.DisplayText, Money(l.Amount, currency), ""})
		}
	}
	return rows
}

// PrintBill prints lines and totals, with the amounts aligned on the right.
func PrintBill(p *Printer, rows [][]string) {
	width := 0
	for _, row := range rows {
		width = max(width, len(row[1]))
	}
	for _, row := range rows {
		row[1] = fmt.Sprintf("%*s", min(width, 40), row[1])
	}
	p.Line("")
	p.Table(rows)
}

// PrintBasket prints lines, discounts and totals.
func PrintBasket(p *Printer, lines []ucp.LineItem, totals ucp.Totals, discounts *ucp.Discounts, currency string) {
	var rows [][]string
	for _, l := range lines {
		rows = append(rows, LineRow(l.Item, l.Quantity, l.Totals, currency))
	}
	PrintBill(p, append(rows, TotalRows(totals, currency)...))
	if discounts != nil {
		rows = nil
		for _, d := range discounts.Applied {
			rows = append(rows, []string{display.Join(": ", d.Code, d.Title), Money(d.Amount, currency)})
		}
		p.Section("Discounts", rows)
	}
}

// Message returns a message on one line.
func Message(m ucp.Message) string {
	kind := string(m.Type)
	if m.Presentation == ucp.PresentationDisclosure {
		kind = "disclosure"
	}
	return display.Join(" ", kind+":", m.Content, m.URL, m.ImageURL)
}

// PrintMessages prints a business's messages.
func PrintMessages(p *Printer, messages []ucp.Message) {
	var rows [][]string
	for _, m := range messages {
		rows = append(rows, []string{Message(m), m.Path})
	}
	p.Section("The business says", rows)
}

// PrintPolicies prints links and policies.
func PrintPolicies(p *Printer, links []ucp.Link, policies []ucp.Policy) {
	var rows [][]string
	for _, l := range links {
		rows = append(rows, []string{cmp.Or(l.Title, l.Type), l.URL})
	}
	for _, policy := range policies {
		rows = append(rows, []string{policy.Type, display.Join(" ", cmp.Or(policy.Description.Plain, policy.Description.Markdown), policy.URL)})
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
