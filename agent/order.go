package agent

import (
	"cmp"
	"context"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/order"
)

type orderArguments struct {
	Order string `json:"order"`
}

func (ts *Toolset) getOrder(ctx context.Context, r *reply, a orderArguments) error {
	id, err := ts.handles.id(kindOrder, a.Order)
	if err != nil {
		return err
	}
	o, err := order.NewClient(ts.cfg.Business, ts.cfg.CallOptions...).Get(ctx, id)
	if err != nil {
		return err
	}
	for _, p := range ts.purchases { // January's orders name no currency
		if p.checkout.ID == o.CheckoutID {
			o.Currency = cmp.Or(o.Currency, p.checkout.Currency)
		}
	}
	shipped := map[string]int64{}
	for _, l := range o.Shipped() {
		shipped[l.ID] = l.Quantity
	}
	r.linef("%s %s", a.Order, r.link(o.PermalinkURL))
	v := r.view(o, o.Messages, o.Currency)
	eachLine(r, v, o.LineItems, func(l order.LineItem) string {
		name := r.itemName(l.Item)
		r.linef("- %s x %s, %d shipped", r.quantity(l.Item.QuantityUnit, l.Quantity.Total), name, shipped[l.ID])
		return name
	})
	r.totals(v, o.Totals)
	if o.Payment != nil {
		r.rows("Payment term", v.AcceptedTerm(o.Payment.AcceptedTerm))
	}
	each(r, o.Shipments(), func(s order.Shipment) {
		r.linef("Parcel: %s, %s %s", r.word(string(s.Status)), r.quote(s.Carrier+" "+s.TrackingNumber, shortText), r.link(s.TrackingURL))
	})
	r.warnings(v.Notes.Take(display.Fulfillment), []string{"the delivery"})
	if paid, pending := o.Refunded(); paid.Amount != 0 || pending.Amount != 0 {
		r.linef("Refunded %s, with %s pending", r.money(paid.Amount, o.Currency), r.money(pending.Amount, o.Currency))
	}
	r.warnings(v.Notes.Rest(), nil)
	return nil
}
