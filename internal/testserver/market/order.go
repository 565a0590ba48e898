package market

import (
	"crypto/rand"
	"fmt"
	"time"
)

// An order is a completed checkout, and what has happened since.
type order struct {
	co      *checkout
	quote   *quote
	number  int64
	key     string // the secret of its page
	placed  time.Time
	events  []obj
	refunds []obj
	deleted bool
	// tried is closed once the latest event has had its first attempt.
	tried chan struct{}
}

func (o *order) id() string { return gid("Order", o.number) }

func (m *Market) newOrder(co *checkout, q *quote) *order {
	o := &order{co: co, quote: q, number: m.number(), key: rand.Text(), placed: time.Now(), events: []obj{}, refunds: []obj{}}
	m.orders[o.id()] = o
	return o
}

func (m *Market) permalink(o *order) string {
	return m.link(o.co.shop.storefront(), fmt.Sprintf("/orders/%d?key=%s", o.number, o.key))
}

func getOrder(c *call) *result {
	if !c.client().Orders || !c.token.allows(scopeOrders) {
		return c.fail("orders_not_allowed", "", "The token lacks the scope %s.", scopeOrders)
	}
	o := c.m.orders[c.args.ID]
	ours := o != nil && o.co.shop == c.shop && o.co.client == c.client()
	if !ours || o.deleted || time.Since(o.placed) < c.m.cfg.OrderDelay {
		return c.missing("Order", c.args.ID)
	}
	return structured(c.m.renderOrder(o, c.meta()), false)
}

func (o *order) parts() (parts []obj) {
	for _, l := range o.co.lines {
		parts = append(parts, obj{"id": l.id, "quantity": l.quantity})
	}
	return parts
}

func (m *Market) renderOrder(o *order, meta obj) obj {
	lines, expectations := []obj{}, []obj{}
	for _, l := range o.quote.lines {
		quantity, status := obj{"original": l["quantity"], "total": l["quantity"], "fulfilled": 0}, "processing"
		if len(o.events) > 0 {
			quantity["fulfilled"], status = l["quantity"], "fulfilled"
		}
		lines = append(lines, with(l, obj{"quantity": quantity, "status": status}))
	}
	if o.quote.option != nil {
		address := with(o.co.destination, nil)
		delete(address, "id")
		expectations = []obj{{"id": gid("FulfillmentOrder", o.number), "line_items": o.parts(), "method_type": "shipping", "destination": address}}
	}
	out := obj{
		"ucp": meta, "id": o.id(), "label": fmt.Sprintf("#%d", o.number), "checkout_id": o.co.id("Checkout"), "permalink_url": m.permalink(o),
		"currency": o.co.shop.Currency, "line_items": lines, "totals": o.quote.totals(august), "adjustments": o.refunds,
		"fulfillment": obj{"expectations": expectations, "events": o.events},
	}
	if m.cfg.BareIDs {
		out["checkout_id"] = bare(o.co.id("Checkout"))
	}
	if o.co.attribution != nil {
		out["attribution"] = o.co.attribution
	}
	return out
}

// changeOrder alters an order and announces it. It reports whether the order exists.
func (m *Market) changeOrder(id, topic string, change func(o *order, now string)) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	o := m.orders[id]
	if o == nil || o.deleted {
		return false
	}
	change(o, time.Now().UTC().Format(time.RFC3339))
	m.announce(o, topic)
	return true
}

// FulfillOrder logs an event, such as "shipped", for all of an order in one parcel.
func (m *Market) FulfillOrder(id, eventType string) bool {
	return m.changeOrder(id, "orders/updated", func(o *order, now string) {
		parcel := fmt.Sprintf("EX-%d", o.number)
		o.events = append(o.events, obj{
			"id": gid("FulfillmentEvent", m.number()), "occurred_at": now, "type": eventType, "line_items": o.parts(),
			"carrier": "Example Post", "tracking_number": parcel, "tracking_url": "https://example.com/track/" + parcel,
		})
	})
}

// RefundOrder pays back a positive amount.
func (m *Market) RefundOrder(id string, amount int64) bool {
	return m.changeOrder(id, "orders/updated", func(o *order, now string) {
		o.refunds = append(o.refunds, obj{
			"id": gid("Refund", m.number()), "type": "refund", "occurred_at": now, "status": "completed", "totals": []obj{{"type": "total", "amount": -amount}},
		})
	})
}

// DeleteOrder removes an order. Its event carries the last state.
func (m *Market) DeleteOrder(id string) bool {
	return m.changeOrder(id, "orders/delete", func(o *order, _ string) { o.deleted = true })
}
