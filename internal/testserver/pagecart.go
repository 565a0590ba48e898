package testserver

import (
	"crypto/rand"
	"slices"
	"time"
)

func init() {
	extend(extension{start: func(s *Server) { s.mountPage("cart", s.cartPage) }})
}

func (s *Server) cartPage(key string) *pageSubject {
	for _, c := range stateOf[cartState](s).byID {
		if c.pageKey != key || time.Now().After(c.expires) {
			continue
		}
		return &pageSubject{
			last: c.last, delegations: []string{},
			view: func() obj {
				view := obj{"resource": c.last.renderCart(c)}
				if co := s.sessions[c.checkoutID]; co != nil {
					view["next"] = "/checkout/" + co.pageKey
				}
				return view
			},
			act: func(action string, body obj) *reply { return s.cartPageAct(c, action, body) },
		}
	}
	return nil
}

func (s *Server) cartPageAct(c *cart, action string, body obj) *reply {
	switch action {
	case "buyer":
		c.buyer = pageBuyer(c.buyer, body)
	case "quantity":
		lines := slices.Clone(c.lines)
		for i, l := range lines {
			if l.id == body.str("line") {
				lines[i].quantity = min(body.int("quantity"), s.product(l.itemID).Stock)
			}
		}
		c.lines = slices.DeleteFunc(lines, func(l line) bool { return l.quantity < 1 })
	case "checkout":
		co := s.sessions[c.checkoutID]
		if co == nil || co.status != "" {
			co = &session{id: s.secretID("Checkout"), pageKey: rand.Text(), expires: time.Now().Add(6 * time.Hour), last: c.last}
			s.sessions[co.id], c.checkoutID = co, co.id
		}
		co.lines, co.buyer, co.codes, co.extra, co.methods = slices.Clone(c.lines), c.buyer, c.codes, c.extra.without(), nil
	default:
		return invalid("There is no action %q.", action)
	}
	return nil
}
