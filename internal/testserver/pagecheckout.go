package testserver

import (
	"slices"
	"strings"
)

// pageAddress is where a session keeps an address when fulfillment was not negotiated.
const pageAddress = "page_address"

func init() {
	extend(extension{start: func(s *Server) { s.mountPage("checkout", s.checkoutPage) }})
}

func (s *Server) checkoutPage(key string) *pageSubject {
	for _, co := range s.sessions {
		if co.pageKey != key {
			continue
		}
		co.lapse()
		r := co.last
		return &pageSubject{
			last: r, delegations: r.embeddedDelegations(),
			view: func() obj {
				return obj{"resource": r.render(co), "ships": r.physical(co) != nil, "address": co.extra[pageAddress]}
			},
			act: func(action string, body obj) *reply { return r.pageAct(co, action, body) },
		}
	}
	return nil
}

func (r *request) pageAct(co *session, action string, body obj) *reply {
	if co.status != "" {
		return invalid("The checkout is %s.", co.status)
	}
	switch action {
	case "buyer":
		co.buyer = pageBuyer(co.buyer, body)
	case "address":
		return r.pageShip(co, body.obj("fulfillment").objs("methods"))
	case "option":
		co.methods = slices.Clone(co.methods)
		for i, m := range co.methods {
			options := map[string]string{}
			for _, g := range r.groups(co, m) {
				if options[g.id] = m.options[g.id]; g.id == body.str("group") {
					options[g.id] = body.str("option")
				}
			}
			co.methods[i].options = options
		}
	case "instruments":
		co.instruments = r.fromPage(body).instruments()
	case "approve":
		if r.physical(co) != nil && !r.has(capFulfillment) && co.extra[pageAddress] == nil {
			return invalid("Enter a delivery address first.")
		}
		co.approved, co.notices = true, nil
	case "pay":
		return r.pagePay(co, body)
	default:
		return invalid("There is no action %q.", action)
	}
	return nil
}

// fromPage returns a request for what the buyer sent in person, who needs no mandate.
func (r *request) fromPage(body obj) *request {
	own := *r
	own.body, own.key, own.transport = body, "", "mcp" // over which every release has "payment"
	own.active = slices.DeleteFunc(slices.Clone(r.active), func(c capability) bool { return strings.HasSuffix(c.name, ".ap2_mandate") })
	return &own
}

// pageShip sends everything to the selected destination of the first shipping method.
func (r *request) pageShip(co *session, methods []obj) *reply {
	i := slices.IndexFunc(methods, func(m obj) bool { return m.str("type") == "shipping" })
	if i < 0 {
		return invalid("There is no shipping method.")
	}
	m := method{id: methods[i].str("id"), typ: "shipping", lineIDs: r.physical(co), selected: methods[i].str("selected_destination_id")}
	for _, d := range methods[i].objs("destinations") {
		m.destinations = append(m.destinations, d.without("type"))
	}
	switch {
	case m.id == "" || m.destination() == nil:
		return invalid("The method needs an id and a selected destination.")
	case r.has(capFulfillment):
		co.methods = []method{m}
	default:
		co.extra = co.extra.without()
		co.extra[pageAddress] = m.destination()
	}
	return nil
}

func (r *request) pagePay(co *session, body obj) *reply {
	rep := completeCheckout(r.fromPage(body), co)
	if co.last = r; rep.resource == nil {
		return rep
	}
	messages, _ := rep.resource["messages"].([]obj)
	if i := slices.IndexFunc(messages, func(m obj) bool { return m.str("code") == "payment_failed" }); i >= 0 {
		return invalid("%s", messages[i].str("content"))
	}
	return nil
}
