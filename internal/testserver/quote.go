package testserver

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const taxPercent = 8

// A quote is what a session costs now, and what stands in its way.
type quote struct {
	lines    []obj
	subtotal int64
	discount int64 // positive
	applied  []obj
	shipping int64
	shipped  bool
	tax      int64
	total    int64
	messages []obj
}

func (r *request) quote(co *session) *quote {
	if co.frozen != nil {
		return co.frozen
	}
	q := r.priceLines(co.lines)
	for i, l := range co.lines {
		if r.s.product(l.itemID).Review && !co.approved {
			q.messages = append(q.messages, errorMessage("age_check", "requires_buyer_review", fmt.Sprintf("$.line_items[%d]", i), "Confirm that you are an adult."))
		}
	}
	if email := co.buyer.str("email"); email == "" {
		q.messages = append(q.messages, errorMessage("missing", "recoverable", "$.buyer.email", "An email address is needed."))
	} else if !strings.Contains(email, "@") {
		q.messages = append(q.messages, errorMessage("invalid", "recoverable", "$.buyer.email", "The email address is not valid."))
	}
	if len(co.lines) == 0 {
		q.messages = append(q.messages, errorMessage("missing", "recoverable", "$.line_items", "The checkout is empty."))
	}
	for _, e := range extensions {
		if e.price != nil {
			e.price(r, co, q)
		}
	}
	q.discount = min(q.discount, q.subtotal)
	q.tax = (q.subtotal - q.discount) * taxPercent / 100
	q.total = q.subtotal - q.discount + q.shipping + q.tax
	return q
}

func (r *request) priceLines(lines []line) *quote {
	q := &quote{lines: []obj{}}
	for i, l := range lines {
		p, path := r.s.product(l.itemID), fmt.Sprintf("$.line_items[%d]", i)
		item, amount := obj{"id": p.ID, "title": p.Title, "price": p.Price}, p.Price*l.quantity
		if p.Picture.Shape != "" {
			item["image_url"] = p.Picture.URL(r.s.url)
		}
		if p.ByWeight && r.release >= august {
			item["quantity_unit"], amount = obj{"unit": "KGM", "scale": 2, "display_text": "kg"}, (amount+50)/100
		}
		out := l.unknown.without()
		out["id"], out["item"], out["quantity"] = l.id, item, l.quantity
		out["totals"] = []obj{{"type": "subtotal", "amount": amount}, {"type": "total", "amount": amount}}
		q.lines, q.subtotal = append(q.lines, out), q.subtotal+amount
		if p.Stock < l.quantity {
			q.messages = append(q.messages, errorMessage("out_of_stock", "recoverable", path, p.Title+" is out of stock."))
		}
		if p.Disclosure != "" {
			m := warning("allergens", path, p.Disclosure)
			if r.release >= april {
				m["presentation"] = "disclosure"
			}
			q.messages = append(q.messages, m)
		}
	}
	return q
}

func (q *quote) totals(release string) []obj {
	totals := []obj{{"type": "subtotal", "display_text": "Subtotal", "amount": q.subtotal}}
	if discount := q.discount; discount > 0 {
		if release >= april {
			discount = -discount
		}
		totals = append(totals, obj{"type": "discount", "display_text": "Discount", "amount": discount})
	}
	if q.shipped {
		totals = append(totals, obj{"type": "fulfillment", "display_text": "Shipping", "amount": q.shipping})
	}
	tax := obj{"type": "tax", "display_text": "Tax", "amount": q.tax}
	if release >= april {
		tax["lines"] = []obj{{"display_text": "State", "amount": q.tax - q.tax/4}, {"display_text": "City", "amount": q.tax / 4}}
	}
	return append(totals, tax, obj{"type": "total", "display_text": "Total", "amount": q.total})
}

// openStatus is the status of a session whose completion has not begun.
func openStatus(messages []obj) string {
	status := "ready_for_complete"
	for _, m := range messages {
		if strings.HasPrefix(m.str("severity"), "requires_") {
			return "requires_escalation"
		} else if m.str("type") == "error" {
			status = "incomplete"
		}
	}
	return status
}

// render writes the checkout. passing are messages for this reply alone.
func (r *request) render(co *session, passing ...obj) obj {
	q := r.quote(co)
	messages := slices.Concat(q.messages, co.notices)
	out := obj{
		"ucp": r.meta(capCheckout), "id": co.id, "status": co.status, "currency": r.s.Currency,
		"line_items": q.lines, "totals": q.totals(r.release),
		"links": []obj{{"type": "terms_of_service", "url": "https://example.com/terms"}},
	}
	if co.status == "" {
		out["status"] = openStatus(messages)
	}
	if messages = append(messages, passing...); len(messages) > 0 {
		out["messages"] = messages
	}
	if co.status == "" || co.status == "complete_in_progress" {
		out["continue_url"], out["expires_at"] = r.s.url+"/checkout/"+co.pageKey, co.expires.UTC().Format(time.RFC3339)
	}
	if co.buyer != nil {
		out["buyer"] = co.buyer.without("consent")
	}
	if co.orderID != "" {
		out["order"] = obj{"id": co.orderID, "permalink_url": r.s.url + "/orders/" + co.orderID}
	}
	r.renderPayment(co, out)
	for _, e := range extensions {
		if e.render != nil {
			e.render(r, co, q, out)
		}
	}
	return out
}

func (r *request) renderPayment(co *session, out obj) {
	payment, instruments := obj{}, []obj{}
	for _, in := range co.instruments {
		if in = in.without("credential"); r.release == jan11 {
			if in["selected"] == true {
				payment["selected_instrument_id"] = in["id"]
			}
			delete(in, "selected")
		}
		instruments = append(instruments, in)
	}
	payment["instruments"], out["payment"] = instruments, payment
	if handlers := renderHandlers(r.release, r.s.parts(r.release).handlers); r.release == jan11 {
		payment["handlers"] = handlers
	} else {
		out.obj("ucp")["payment_handlers"] = handlers
	}
}
