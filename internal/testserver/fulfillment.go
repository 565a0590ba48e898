package testserver

import (
	"fmt"
	"maps"
	"slices"
)

type method struct {
	id, typ      string
	lineIDs      []string
	destinations []obj
	selected     string
	options      map[string]string // by group id
}

type option struct {
	id, title, description string
	price                  int64
}

type group struct {
	id      string
	lineIDs []string
	options []option
}

var stores = []obj{
	{"id": "store_north", "name": "North Street shop", "address": obj{"street_address": "2 North Street", "address_locality": "Springfield", "address_country": "US"}},
	{"id": "store_mall", "name": "Mall kiosk", "address": obj{"street_address": "9 Mall Road", "address_locality": "Springfield", "address_country": "US"}},
}

func init() {
	extend(extension{
		order: -90,
		capabilities: func(_ *Server, release string) []capability {
			both := [][]string{{"shipping", "pickup"}}
			config := obj{"allows_multi_destination": obj{"shipping": true}, "allows_method_combinations": both}
			if release >= august {
				config = obj{"multi_destination": []obj{{"method": "shipping"}}, "method_combinations": both}
			}
			return []capability{{capFulfillment, "shopping/fulfillment", []string{capCheckout}, config}}
		},
		read: readFulfillment, price: priceFulfillment, render: renderFulfillment,
	})
}

func (r *request) physical(co *session) (ids []string) {
	for _, l := range co.lines {
		if !r.s.product(l.itemID).Digital {
			ids = append(ids, l.id)
		}
	}
	return ids
}

func readFulfillment(r *request, co *session) *reply {
	before, creating := co.methods, r.id == ""
	if co.methods = nil; !r.has(capFulfillment) {
		return nil
	}
	free := r.physical(co)
	for i, in := range r.body.obj("fulfillment").objs("methods") {
		m := method{id: in.str("id"), typ: in.str("type"), selected: in.str("selected_destination_id"), options: map[string]string{}}
		if j := slices.IndexFunc(before, func(b method) bool { return b.id == m.id }); j < 0 {
			m.id = r.s.newID("method")
		} else if m.typ == "" {
			m.typ = before[j].typ
		}
		switch {
		case m.typ != "shipping" && m.typ != "pickup":
			return invalid("fulfillment.methods[%d].type is not shipping or pickup", i)
		case !creating && (!in.has("line_item_ids") || r.release < april && !in.has("id")):
			return invalid("fulfillment.methods[%d] lacks line_item_ids or id", i)
		case r.release >= august && (creating && in.has("line_item_ids") || m.typ == "pickup" && in.has("destinations")):
			return invalid("fulfillment.methods[%d] has line_item_ids on a create, or sends stores", i)
		}
		for _, id := range in.strs("line_item_ids") {
			if j := slices.Index(free, id); j >= 0 {
				m.lineIDs, free = append(m.lineIDs, id), slices.Delete(free, j, j+1)
			}
		}
		for _, d := range in.objs("destinations") {
			if d = d.without("type"); !d.has("id") {
				d["id"] = r.s.newID("destination")
			}
			m.destinations = append(m.destinations, d)
		}
		if m.typ == "pickup" {
			m.destinations = stores
		}
		for _, g := range in.objs("groups") {
			if g.has("options") || !creating && !g.has("id") {
				return invalid("a group of fulfillment.methods[%d] has options, or lacks its id", i)
			}
			m.options[g.str("id")] = g.str("selected_option_id")
		}
		co.methods = append(co.methods, m)
	}
	if len(co.methods) > 0 {
		co.methods[0].lineIDs = append(co.methods[0].lineIDs, free...)
	}
	return nil
}

func (m method) destination() obj {
	if i := slices.IndexFunc(m.destinations, func(d obj) bool { return d.str("id") == m.selected }); i >= 0 {
		return m.destinations[i]
	}
	return nil
}

// groups is empty until there is somewhere to go that the business serves.
func (r *request) groups(co *session, m method) (groups []group) {
	to := m.destination()
	parcel := []option{{"express", "Express", "One or two days", 1500}, {"standard", "Standard", "About a week", 500}}
	freight := []option{{"freight", "Freight", "Two weeks", 4000}, {"white_glove", "White glove", "Carried in and unpacked", 9000}}
	switch country := to.str("address_country"); {
	case to != nil && m.typ == "pickup":
		return []group{{m.id + "_pickup", m.lineIDs, []option{{"counter", "At the counter", "Ready in an hour", 0}}}}
	case country == "" || country == "AQ":
		return nil
	case country != "US":
		parcel = []option{{"international", "International", "Two weeks", 2500}}
	}
	multi := r.platformEntry(capFulfillment).obj("config")["supports_multi_group"] == true
	groups = []group{{id: m.id + "_parcel", options: parcel}, {id: m.id + "_freight", options: freight}}
	for _, l := range co.lines {
		if g := &groups[0]; slices.Contains(m.lineIDs, l.id) {
			if multi && r.s.product(l.itemID).Bulky {
				g = &groups[1]
			}
			g.lineIDs = append(g.lineIDs, l.id)
		}
	}
	return slices.DeleteFunc(groups, func(g group) bool { return g.lineIDs == nil })
}

func (m method) chosen(g group) *option {
	if i := slices.IndexFunc(g.options, func(o option) bool { return o.id == m.options[g.id] }); i >= 0 {
		return &g.options[i]
	}
	return nil
}

func priceFulfillment(r *request, co *session, q *quote) {
	problem := func(code, severity, path, content string) {
		q.messages = append(q.messages, errorMessage(code, severity, path, content))
	}
	switch {
	case r.physical(co) == nil:
	case !r.has(capFulfillment) && !co.approved:
		problem("delivery_needed", "requires_buyer_input", "", "Enter a delivery address on our page.")
	case r.has(capFulfillment) && co.methods == nil:
		problem("missing", "recoverable", "$.fulfillment", "Choose shipping or pickup.")
	}
	for i, m := range co.methods {
		path, groups := fmt.Sprintf("$.fulfillment.methods[%d]", i), r.groups(co, m)
		if m.destination() == nil && m.lineIDs != nil {
			problem("missing", "recoverable", path+".selected_destination_id", "Choose a destination.")
		} else if groups == nil && m.lineIDs != nil {
			problem("address_undeliverable", "recoverable", path+".destinations[0]", "We do not deliver there.")
		}
		for j, g := range groups {
			if o := m.chosen(g); o != nil {
				q.shipping, q.shipped = q.shipping+o.price, true
			} else {
				problem("missing", "recoverable", fmt.Sprintf("%s.groups[%d].selected_option_id", path, j), "Choose an option.")
			}
		}
	}
}

func renderFulfillment(r *request, co *session, _ *quote, out obj) {
	var methods []obj
	for _, m := range co.methods {
		destinations, groups := []obj{}, []obj{}
		for _, d := range m.destinations {
			if d = maps.Clone(d); r.release >= august {
				d["type"] = map[string]string{"shipping": "shipping_address", "pickup": "business_location"}[m.typ]
			}
			destinations = append(destinations, d)
		}
		for _, g := range r.groups(co, m) {
			rendered := obj{"id": g.id, "line_item_ids": append([]string{}, g.lineIDs...), "options": r.renderOptions(g), "selected_option_id": nil}
			if o := m.chosen(g); o != nil {
				rendered["selected_option_id"] = o.id
			}
			groups = append(groups, rendered)
		}
		rendered := obj{"id": m.id, "type": m.typ, "line_item_ids": append([]string{}, m.lineIDs...), "destinations": destinations, "groups": groups}
		if m.destination() != nil {
			rendered["selected_destination_id"] = m.selected
		}
		methods = append(methods, rendered)
	}
	if methods != nil {
		out["fulfillment"] = obj{"methods": methods}
	}
}

func (r *request) renderOptions(g group) (options []obj) {
	for _, o := range g.options {
		var description any = o.description
		if r.release >= august {
			description = obj{"plain": o.description}
		}
		options = append(options, obj{"id": o.id, "title": o.title, "description": description, "totals": []obj{{"type": "total", "amount": o.price}}})
	}
	return options
}
