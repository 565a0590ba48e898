package testserver

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

var errNoCheckout = errors.New("there is no such checkout")

// onOpen acts on a checkout whose completion has not begun.
func (s *Server) onOpen(id string, act func(r *request, co *session) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	co := s.sessions[id]
	if co == nil {
		return errNoCheckout
	}
	if co.lapse(); co.status != "" {
		return fmt.Errorf("the checkout is %s", co.status)
	}
	return act(co.last, co)
}

// PayOnPage fills in what the checkout lacks, and pays for it in person.
func (s *Server) PayOnPage(id string) (orderID string, err error) {
	var sent chan struct{}
	err = s.onOpen(id, func(r *request, co *session) error {
		delete(stateOf[payState](s).challenges, id) // the buyer answers the bank in person
		filled := *co
		r.fillIn(&filled)
		q := r.quote(&filled)
		if i := slices.IndexFunc(q.messages, func(m obj) bool { return m.str("type") == "error" }); i >= 0 {
			return fmt.Errorf("the checkout cannot be paid for: %s", q.messages[i].str("content"))
		}
		*co = filled
		co.frozen, co.paidOnPage = q, true
		r.fromPage(nil).place(co)
		orderID, sent = co.orderID, s.earlyEvent(co.orderID)
		return nil
	})
	if sent != nil {
		<-sent
	}
	return orderID, err
}

// fillIn answers the page's questions, and keeps what the platform chose.
func (r *request) fillIn(co *session) {
	co.approved, co.notices, co.instruments = true, nil, nil
	if !strings.Contains(co.buyer.str("email"), "@") {
		co.buyer = pageBuyer(co.buyer, obj{"email": "buyer@example.com"})
	}
	if !r.has(capFulfillment) {
		return
	}
	co.methods = slices.Clone(co.methods)
	if co.methods == nil && r.physical(co) != nil {
		co.methods = []method{{id: r.s.newID("method"), typ: "shipping", lineIDs: r.physical(co)}}
	}
	for i := range co.methods {
		r.fillInMethod(co, &co.methods[i])
	}
}

func (r *request) fillInMethod(co *session, m *method) {
	if m.destination() == nil && m.destinations != nil {
		m.selected = m.destinations[0].str("id")
	}
	if r.groups(co, *m) == nil {
		m.selected = r.s.newID("destination")
		m.destinations = []obj{{
			"id": m.selected, "street_address": "1 Example Street", "address_locality": "Springfield",
			"address_region": "IL", "postal_code": "62704", "address_country": "US",
		}}
	}
	options := map[string]string{}
	for _, g := range r.groups(co, *m) {
		chosen := m.chosen(g)
		if chosen == nil {
			chosen = new(slices.MinFunc(g.options, func(a, b option) int { return int(a.price - b.price) }))
		}
		options[g.id] = chosen.id
	}
	m.options = options
}

// ChangeOnPage sets how many of an item the checkout has. Zero removes it.
func (s *Server) ChangeOnPage(id, itemID string, quantity int64) error {
	return s.onOpen(id, func(r *request, co *session) error {
		switch p := s.product(itemID); {
		case p == nil:
			return fmt.Errorf("there is no item %q", itemID)
		case quantity < 0:
			return fmt.Errorf("the quantity %d is negative", quantity)
		case quantity > max(p.Stock, 0):
			return fmt.Errorf("%d of %q are in stock, not %d", p.Stock, itemID, quantity)
		}
		var lines []line
		for _, l := range co.lines {
			if l.itemID == itemID {
				l.quantity, quantity = quantity, 0 // the item's first line takes all
			}
			if l.quantity > 0 {
				lines = append(lines, l)
			}
		}
		if quantity > 0 {
			lines = append(lines, line{id: s.newID("line"), itemID: itemID, quantity: quantity})
		}
		co.lines = lines
		r.reassignLines(co)
		return nil
	})
}

// reassignLines takes lines that are gone out of the methods, and gives new ones to the first.
func (r *request) reassignLines(co *session) {
	physical, free := r.physical(co), r.physical(co)
	co.methods = slices.Clone(co.methods)
	for i, m := range co.methods {
		co.methods[i].lineIDs = slices.DeleteFunc(slices.Clone(m.lineIDs), func(id string) bool { return !slices.Contains(physical, id) })
		free = slices.DeleteFunc(free, func(id string) bool { return slices.Contains(m.lineIDs, id) })
	}
	if len(co.methods) > 0 {
		co.methods[0].lineIDs = append(co.methods[0].lineIDs, free...)
	}
}

// WalkAway leaves an open checkout as it is, which is all that a business sees of it.
func (s *Server) WalkAway(id string) error {
	return s.onOpen(id, func(*request, *session) error { return nil })
}

// Expire ends an open checkout now.
func (s *Server) Expire(id string) error {
	return s.onOpen(id, func(_ *request, co *session) error {
		co.status, co.expires = "canceled", time.Now()
		return nil
	})
}

// Forget drops a checkout, and the stored replies that would bring it back.
func (s *Server) Forget(id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[id] == nil {
		return errNoCheckout
	}
	delete(s.sessions, id)
	delete(stateOf[payState](s).challenges, id)
	for key, earlier := range s.replays {
		if earlier.reply.resource.str("id") == id {
			delete(s.replays, key)
		}
	}
	return nil
}
