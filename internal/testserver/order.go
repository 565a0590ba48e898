package testserver

import (
	"net/http"
	"slices"
	"time"
)

const capOrder = "dev.ucp.shopping.order"

// An orderRecord is a completed checkout, and what has happened since.
type orderRecord struct {
	co      *session
	by      *request // the completion, which gives the release and the platform
	events  []obj
	refunds []obj
	// sent is closed once the latest event is delivered or given up.
	sent chan struct{}
}

type orderBook struct{ byID map[string]*orderRecord }

func init() {
	extend(extension{
		order: 10,
		capabilities: func(*Server, string) []capability {
			return []capability{{name: capOrder, schema: "shopping/order"}}
		},
		// Earlier releases do not define it, but their sample servers have it.
		operations: []operation{{capOrder, "get_order", "order", http.MethodGet, "/orders/{id}", false, orderGet}},
		placed: func(r *request, co *session) {
			book, snapshot := stateOf[orderBook](r.s), *co
			if book.byID == nil {
				book.byID = map[string]*orderRecord{}
			}
			book.byID[co.orderID] = &orderRecord{co: &snapshot, by: r}
			r.s.webhookQueue(book.byID[co.orderID])
		},
	})
}

func orderGet(r *request) *reply {
	o := stateOf[orderBook](r.s).byID[r.id]
	if o == nil || o.by.user != "" && r.user != "" && o.by.user != r.user {
		return fail("not_found", "there is no order %s", r.id)
	}
	return ok(o.render(r))
}

func (o *orderRecord) parts(ids []string) []obj {
	parts := []obj{}
	for _, l := range o.co.lines {
		if ids == nil || slices.Contains(ids, l.id) {
			parts = append(parts, obj{"id": l.id, "quantity": l.quantity})
		}
	}
	return parts
}

func (o *orderRecord) render(r *request) obj {
	lines, expectations, adjustments := []obj{}, []obj{}, []obj{}
	for _, l := range o.co.frozen.lines {
		quantity, status := obj{"total": l["quantity"], "fulfilled": 0}, "processing"
		if o.events != nil {
			quantity["fulfilled"], status = l["quantity"], "fulfilled"
		}
		if r.release >= april {
			quantity["original"] = l["quantity"]
		}
		lines = append(lines, obj{"id": l["id"], "item": l["item"], "totals": l["totals"], "quantity": quantity, "status": status})
	}
	for _, m := range o.co.methods {
		address := obj{}
		for _, d := range slices.Concat(m.destinations, stores) {
			if d.str("id") == m.selected {
				if address = d.obj("address"); address == nil {
					address = d.without("id", "type")
				}
			}
		}
		expectations = append(expectations, obj{"id": "expect_" + m.id, "line_items": o.parts(m.lineIDs), "method_type": m.typ, "destination": address})
	}
	for _, refund := range o.refunds {
		if r.release >= april {
			amount := refund["amount"].(int64)
			refund = refund.without("amount")
			refund["totals"] = []obj{{"type": "total", "amount": -amount}}
		}
		adjustments = append(adjustments, refund)
	}
	out := obj{
		"ucp": r.meta(capOrder), "id": o.co.orderID, "checkout_id": o.co.id, "permalink_url": r.s.url + "/orders/" + o.co.orderID,
		"line_items": lines, "totals": o.co.frozen.totals(r.release), "adjustments": adjustments,
		"fulfillment": obj{"expectations": expectations, "events": append([]obj{}, o.events...)},
	}
	if r.release >= april {
		out["currency"] = r.s.Currency
	}
	for _, member := range []string{"platform_reference", "attribution"} {
		if o.co.extra.has(member) {
			out[member] = o.co.extra[member]
		}
	}
	return out
}

// orderChange alters an order and sends the event. It reports whether the order exists.
func (s *Server) orderChange(id string, change func(o *orderRecord, now string)) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	o := stateOf[orderBook](s).byID[id]
	if o != nil {
		change(o, time.Now().UTC().Format(time.RFC3339))
		s.webhookQueue(o)
	}
	return o != nil
}

// FulfillOrder logs an event, such as "shipped", for all of an order in one parcel.
func (s *Server) FulfillOrder(id, eventType string) bool {
	return s.orderChange(id, func(o *orderRecord, now string) {
		o.events = append(o.events, obj{
			"id": s.newID("fulfillment"), "occurred_at": now, "type": eventType, "line_items": o.parts(nil),
			"carrier": "Example Post", "tracking_number": "EX-" + id, "tracking_url": "https://example.com/track/EX-" + id,
		})
	})
}

// RefundOrder pays back a positive amount.
func (s *Server) RefundOrder(id string, amount int64) bool {
	return s.orderChange(id, func(o *orderRecord, now string) {
		o.refunds = append(o.refunds, obj{"id": s.newID("refund"), "type": "refund", "occurred_at": now, "status": "completed", "amount": amount})
	})
}
