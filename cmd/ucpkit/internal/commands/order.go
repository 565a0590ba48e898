package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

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
	return a.command(a.calling(c, a.choiceFlags), 1, 2, func(ctx context.Context, args []string) error {
		d, id, currency := a.begin(args[0]), args[len(args)-1], ""
		if len(args) == 1 {
			r, err := a.load(kindCheckout, args[0])
			if err != nil {
				return err
			}
			if r.Checkout.Order == nil {
				return withHint(badInput("%s had no order when it was last read", r.name), "To read it again: ucpkit checkout get %s", r.name)
			}
			r.Release, r.Transport = cmp.Or(d.Release, r.Release), cmp.Or(d.Transport, r.Transport)
			d, id, currency = &r.dealing, r.Checkout.Order.ID, r.Checkout.Currency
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
		a.show(o, func(p *printer) {
			p.line("Order %s at %s", cmp.Or(o.Label, o.ID), d.Business)
			printOrder(p, o, cmp.Or(o.Currency, currency))
		})
		return nil
	})
}

func printOrder(p *printer, o *order.Order, currency string) {
	var lines, expected, shipped, adjusted [][]string
	for _, l := range o.LineItems {
		lines = append(lines, append(lineRow(l.Item, l.Quantity.Total, l.Totals, currency), string(l.Status)))
	}
	for _, e := range o.Fulfillment.Expectations {
		expected = append(expected, []string{string(e.MethodType), display.Address(e.Destination), e.Description})
	}
	for _, s := range o.Shipments() {
		shipped = append(shipped, []string{string(s.Status), display.Join(" ", s.Carrier, s.TrackingNumber), s.TrackingURL})
	}
	for _, adjustment := range o.Adjustments {
		sum := ""
		if amount, ok := adjustment.Amount(); ok {
			sum = money(amount, currency)
		}
		adjusted = append(adjusted, []string{string(adjustment.Type), string(adjustment.Status), sum, adjustment.Description})
	}
	printBill(p, append(lines, totalRows(o.Totals, currency)...))
	p.section("Expected", expected)
	p.section("Shipments", shipped)
	p.section("Adjustments", adjusted)
	printMessages(p, o.Messages)
	printPolicies(p, nil, o.Policies)
	if o.PermalinkURL != "" {
		p.lines("", "", "The order's page: "+o.PermalinkURL)
	}
}
