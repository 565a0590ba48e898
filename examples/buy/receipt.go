package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// printNotes prints what a buyer must be told before paying.
func printNotes(out io.Writer, p *checkout.Prepared) {
	for _, m := range slices.Concat(p.Step.Disclosures, p.Step.Warnings, p.Step.Messages) {
		fmt.Fprintf(out, "  The business says: %q\n", m.Content)
	}
	for _, d := range p.Deviations {
		fmt.Fprintf(out, "  Not as asked (%s): wanted %q, got %q\n", d.Kind, d.Asked, d.Got)
	}
}

func printReceipt(out io.Writer, co *checkout.Checkout) {
	row := func(label string, amount int64) {
		fmt.Fprintf(out, "  %-32s %14v\n", label, ucp.Money{Amount: amount, Currency: co.Currency})
	}
	for _, line := range co.LineItems {
		amount, _ := line.Totals.Amount(ucp.TotalSubtotal)
		row(line.QuantityText()+" x "+line.Item.Title, amount)
	}
	for _, total := range co.Totals {
		label := total.DisplayText
		if !strings.ContainsFunc(label, unicode.IsLetter) { // some businesses put the amount here
			label = string(total.Type)
		}
		row(label, total.Amount)
	}
	for _, d := range co.Terms().Deliveries {
		if d.Option != nil {
			fmt.Fprintf(out, "  Delivery: %s\n", cmp.Or(d.Option.Title, d.Option.ID))
		}
	}
	for _, change := range co.Changes {
		fmt.Fprintf(out, "  Changed at the last moment: %v\n", change)
	}
	fmt.Fprintf(out, "  Order %s: %s\n\n", co.Order.ID, co.Order.PermalinkURL)
}
