package commands

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/order"
)

func (a *app) orderCommand() *cobra.Command {
	c := &cobra.Command{
		Use: "order {CHECKOUT | BUSINESS ORDER_ID}", Short: "Show an order's items, shipments and refunds",
		Long: `Show an order's items, shipments and refunds. Most businesses want credentials or
a signature for it: see "ucpkit help environment".`,
		Example: "  ucpkit order checkout-1\n  ucpkit order shop.example order_123",
	}
	a.command(a.calling(c, a.choiceFlags), 1, 2, a.showOrder)
	c.Args = cobra.MatchAll(refuseVerb, c.Args)
	return c
}

// refuseVerb answers those who expect "order" to have subcommands, as "cart" has.
func refuseVerb(_ *cobra.Command, args []string) error {
	if len(args) == 0 || !slices.Contains([]string{"get", "show", "status", "list", "create", "update", "cancel"}, args[0]) {
		return nil
	}
	err := exit.BadInput("\"ucpkit order\" has no subcommand %q: it only shows one order", args[0])
	switch {
	case args[0] == "list":
		return exit.WithHint(err, "'ucpkit checkout list' shows which checkouts are completed.")
	case args[0] == "create":
		return exit.WithHint(err, "'ucpkit checkout complete' places an order.")
	case args[0] == "update", args[0] == "cancel":
		return exit.WithHint(err, "Only the business can change an order, on the order's page.")
	case len(args) == 2, len(args) == 3:
		return exit.WithHint(err, "Leave the word out: ucpkit order %s", output.QuoteAll(args[1:]))
	}
	return exit.WithHint(err, "Write 'ucpkit order CHECKOUT' or 'ucpkit order BUSINESS ORDER_ID'.")
}

func (a *app) showOrder(ctx context.Context, args []string) error {
	d, id, currency := a.begin(args[0]), args[len(args)-1], ""
	if len(args) == 1 {
		if saved.Number(saved.KindCheckout, args[0]) == 0 {
			return exit.WithHint(exit.BadInput("%q is not a checkout's name, such as checkout-1", args[0]),
				"An order's own id needs its business: ucpkit order BUSINESS ORDER_ID")
		}
		r, err := a.load(saved.KindCheckout, args[0])
		if err != nil {
			return err
		}
		if r.Checkout.Order == nil {
			return exit.WithHint(exit.BadInput("%s had no order when it was last read", r.Name), "To read it again: ucpkit checkout get %s", r.Name)
		}
		r.Release, r.Transport = cmp.Or(d.Release, r.Release), cmp.Or(d.Transport, r.Transport)
		d, id, currency = &r.ConnectionSettings, r.Checkout.Order.ID, r.Checkout.Currency
	}
	conn, err := a.connect(ctx, d)
	if err != nil {
		return err
	}
	o, err := order.NewClient(conn.shop, conn.opts...).Get(ctx, id)
	if err != nil {
		return err
	}
	a.warn(o.Response)
	a.show(o, func(p *output.Printer) {
		p.Line("Order %s at %s", cmp.Or(o.Label, o.ID), d.Business)
		printOrder(p, o, cmp.Or(o.Currency, currency))
	})
	return nil
}

func printOrder(p *output.Printer, o *order.Order, currency string) {
	v := output.NewView(o, o.Messages, currency)
	var bill output.Table
	for i, l := range o.LineItems {
		bill.Add(v.Notes.Take(display.Line(i)), append(output.LineRow(v, l.Item, l.Quantity.Total, l.Totals), string(l.Status))...)
	}
	var expected, shipped, adjusted [][]string
	for _, e := range o.Fulfillment.Expectations {
		expected = append(expected, []string{string(e.MethodType), display.Address(e.Destination), e.Description})
	}
	for _, s := range o.Shipments() {
		shipped = append(shipped, []string{string(s.Status), display.Join(" ", s.Carrier, s.TrackingNumber), s.TrackingURL})
	}
	for _, adjustment := range o.Adjustments {
		sum := ""
		if amount, ok := adjustment.Amount(); ok {
			sum = output.Money(amount, currency)
		}
		adjusted = append(adjusted, []string{string(adjustment.Type), string(adjustment.Status), sum, adjustment.Description})
	}
	output.PrintBill(p, bill, v.Totals(o.Totals))
	if o.Payment != nil {
		output.PrintRows(p, "Payment term", v.AcceptedTerm(o.Payment.AcceptedTerm))
	}
	p.Section("Expected", expected)
	p.Section("Shipments", shipped)
	output.PrintMessages(p, "About the delivery", v.Notes.Take(display.Fulfillment))
	p.Section("Adjustments", adjusted)
	output.PrintRest(p, v)
	output.PrintPolicies(p, nil, o.Policies)
	if o.PermalinkURL != "" {
		p.Lines("", "", "The order's page: "+o.PermalinkURL)
	}
}
