package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// AddOrder lets the model ask about an order that was placed elsewhere, and
// returns the handle to tell it. A model cannot name an order by its id, since
// the platform's credentials may open other buyers' orders.
//
// It is for a toolset of one business. With several, or if the ledger's store
// fails, it returns "": use [Toolset.AddOrderAt].
func (ts *Toolset) AddOrder(orderID string) (handle string) {
	if ts.cfg.many() {
		return ""
	}
	ctx, cancel := stores.Outlast(context.Background())
	defer cancel()
	handle, _ = ts.AddOrderAt(ctx, ts.cfg.shops()[0].Origin(), orderID)
	return handle
}

// AddOrderAt is [Toolset.AddOrder] for an order at the business of that origin.
func (ts *Toolset) AddOrderAt(ctx context.Context, business, orderID string) (handle string, _ error) {
	if !ts.allows(ctx, business) {
		return "", fmt.Errorf("agent: %.80q is not the origin of a shop of this toolset", business)
	}
	s, err := ts.open(ctx)
	if err == nil {
		err = s.show(ctx, func() { handle = s.Handles.at(route{Origin: business}, kindOrder, orderID) })
	}
	if err != nil {
		return "", err
	}
	return handle, nil
}

type orderArguments struct {
	Order string `json:"order"`
}

func (s *session) getOrder(ctx context.Context, a orderArguments) error {
	h, err := s.Handles.named(kindOrder, a.Order)
	if err != nil {
		return err
	}
	shop, err := s.reach(ctx, h.Shop)
	if err != nil {
		return err
	}
	o, unread := order.NewClient(shop, s.cfg.options(h.Shop.Origin)...).Get(ctx, h.ID)
	if unread != nil && !errors.Is(unread, ucp.ErrNotFound) {
		o, _ = s.vault.order(ctx, h.Shop.Origin, h.ID) // the business's error says more
	}
	if o == nil {
		return unread
	}
	if co, ok := s.Handles.find(h.Shop.Origin, kindCheckout, o.CheckoutID); ok && o.Currency == "" { // January's orders name none
		if p, _ := s.purchaseOf(ctx, co.Name); p != nil {
			o.Currency = cmp.Or(p.Checkout.Currency, p.Amount.Currency)
		}
	}
	s.r.result.Business, s.r.result.Order = h.Shop.Origin, o
	return s.show(ctx, func() {
		if s.r.order(h, o); unread != nil {
			s.r.linef("The order cannot be read now. This is the business's last report of it.")
		}
	})
}

func (r *reply) order(h handle, o *order.Order) {
	shipped := map[string]int64{}
	for _, l := range o.Shipped() {
		shipped[l.ID] = l.Quantity
	}
	r.linef("%s %s", r.title(h), r.link(o.PermalinkURL))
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
	r.parcels(o)
	r.warnings(v.Notes.Take(display.Fulfillment), []string{"the delivery"})
	r.refunds(o)
	r.warnings(v.Notes.Rest(), nil)
}

func (r *reply) parcels(o *order.Order) {
	each(r, o.Shipments(), func(s order.Shipment) {
		r.linef("Parcel: %s, %s %s", r.word(string(s.Status)), r.quote(s.Carrier+" "+s.TrackingNumber, shortText), r.link(s.TrackingURL))
	})
}

func (r *reply) refunds(o *order.Order) {
	if paid, pending := o.Refunded(); paid.Amount != 0 || pending.Amount != 0 {
		r.linef("Refunded %s, with %s pending", r.money(paid.Amount, o.Currency), r.money(pending.Amount, o.Currency))
	}
}
