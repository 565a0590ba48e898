package main

import (
	"cmp"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func money(amount int64, currency string) string {
	if currency == "" { // early orders name none, and the decimal point depends on it
		return fmt.Sprintf("%d minor units", amount)
	}
	return ucp.Money{Amount: amount, Currency: currency}.String()
}

func destinationText(d ucp.Destination) string {
	return cmp.Or(display.Join(", ", d.Name, display.Address(*cmp.Or(d.LocationAddress, &d.Address))), d.ID)
}

func lineRow(item ucp.Item, quantity int64, totals ucp.Totals, currency string) []string {
	price := money(item.Price, currency) + " each"
	if amount, ok := totals.Amount(ucp.TotalSubtotal); ok {
		price = money(amount, currency)
	} else if amount, ok := totals.Amount(ucp.TotalTotal); ok {
		price = money(amount, currency)
	}
	return []string{item.QuantityUnit.Text(quantity) + " x " + cmp.Or(item.Title, item.ID), price, item.ID}
}

// totalRows keeps the business's order, words and amounts.
func totalRows(totals ucp.Totals, currency string) (rows [][]string) {
	for _, t := range totals {
		rows = append(rows, []string{cmp.Or(t.DisplayText, string(t.Type)), money(t.Amount, currency), ""})
		for _, l := range t.Lines {
			rows = append(rows, []string{"  " + l.DisplayText, money(l.Amount, currency), ""})
		}
	}
	return rows
}

// printBill prints lines and totals, with the amounts aligned on the right.
func printBill(p *printer, rows [][]string) {
	width := 0
	for _, row := range rows {
		width = max(width, len(row[1]))
	}
	for _, row := range rows {
		row[1] = fmt.Sprintf("%*s", min(width, 40), row[1])
	}
	p.line("")
	p.table(rows)
}

func printBasket(p *printer, lines []ucp.LineItem, totals ucp.Totals, discounts *ucp.Discounts, currency string) {
	var rows [][]string
	for _, l := range lines {
		rows = append(rows, lineRow(l.Item, l.Quantity, l.Totals, currency))
	}
	printBill(p, append(rows, totalRows(totals, currency)...))
	if discounts != nil {
		rows = nil
		for _, d := range discounts.Applied {
			rows = append(rows, []string{display.Join(": ", d.Code, d.Title), money(d.Amount, currency)})
		}
		p.section("Discounts", rows)
	}
}

func messageText(m ucp.Message) string {
	kind := string(m.Type)
	if m.Presentation == ucp.PresentationDisclosure {
		kind = "disclosure"
	}
	return display.Join(" ", kind+":", m.Content, m.URL, m.ImageURL)
}

func printMessages(p *printer, messages []ucp.Message) {
	var rows [][]string
	for _, m := range messages {
		rows = append(rows, []string{messageText(m), m.Path})
	}
	p.section("The business says", rows)
}

func printPolicies(p *printer, links []ucp.Link, policies []ucp.Policy) {
	var rows [][]string
	for _, l := range links {
		rows = append(rows, []string{cmp.Or(l.Title, l.Type), l.URL})
	}
	for _, policy := range policies {
		rows = append(rows, []string{policy.Type, display.Join(" ", cmp.Or(policy.Description.Plain, policy.Description.Markdown), policy.URL)})
	}
	p.section("Terms and policies", rows)
}
