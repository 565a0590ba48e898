package market

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// contents is a cart or a checkout, as a request has it.
type contents struct {
	CartID    string `json:"cart_id"`
	LineItems []struct {
		ID       string
		Quantity int64
		Item     struct{ ID string }
	} `json:"line_items"`
	Buyer, Context, Attribution obj
	Fulfillment                 struct{ Methods []method }
	Discounts                   struct{ Codes []string }
	Payment                     struct{ Instruments []instrument }
}

type method struct {
	Type         string
	Selected     string `json:"selected_destination_id"`
	Destinations []obj
	Groups       []struct {
		Selected string `json:"selected_option_id"`
	}
}

// A basket is what a cart and a checkout share. Its slices and maps are replaced, never changed.
type basket struct {
	shop       *shop
	token, key string // the two halves of its id; the key is a secret
	expires    time.Time

	lines                       []line
	buyer, context, attribution obj
	destination                 obj
	option                      string
	codes                       []string
}

type line struct {
	id, itemID string
	quantity   int64
}

func newBasket(s *shop, lifetime time.Duration) basket {
	return basket{shop: s, token: rand.Text(), key: strings.ToLower(rand.Text()), expires: time.Now().Add(lifetime)}
}

func (b *basket) id(kind string) string { return gid(kind, b.token+"?key="+b.key) }

func (b *basket) newLine(itemID string, quantity int64) line {
	return line{gid("CartLine", uuid.NewString()+"?cart="+b.token), itemID, quantity}
}

// write replaces everything but the buyer's consent, or else nothing. Its warnings are for this reply alone.
func (c *call) write(b *basket, in contents) (warnings []message, _ *result) {
	next := *b
	next.lines, next.destination, next.option = nil, nil, ""
	for i, asked := range in.LineItems {
		item, path := b.shop.item(asked.Item.ID), fmt.Sprintf("$.line_items[%d]", i)
		switch {
		case item == nil:
			return nil, c.fail("invalid", path+".item.id", "The merchandise with id %s does not exist.", asked.Item.ID)
		case asked.Quantity < 1:
			return nil, c.fail("invalid", path+".quantity", "The quantity must be at least 1.")
		case asked.Quantity > max(item.Stock, 1):
			asked.Quantity = max(item.Stock, 1)
			warnings = append(warnings, warning("quantity_adjusted", path+".quantity", fmt.Sprintf("Only %d of %s can be had.", item.Stock, item.Title)))
		}
		l := b.newLine(item.ID, asked.Quantity)
		if slices.ContainsFunc(b.lines, func(old line) bool { return old.id == asked.ID }) {
			l.id = asked.ID
		}
		next.lines = append(next.lines, l)
	}
	if methods := in.Fulfillment.Methods; len(methods) > 0 {
		if len(methods) > 1 || cmp.Or(methods[0].Type, "shipping") != "shipping" {
			return nil, c.fail("invalid", "$.fulfillment.methods", "The shop has one method, which is shipping.")
		}
		next.ship(methods[0])
	}
	next.buyer, next.context, next.attribution, next.codes = in.Buyer, in.Context, in.Attribution, in.Discounts.Codes
	if consent := b.buyer["consent"]; consent != nil {
		next.buyer = with(obj{"consent": consent}, in.Buyer)
	}
	*b = next
	return warnings, nil
}

// ship takes the selected destination, or else the first.
func (b *basket) ship(m method) {
	if len(m.Destinations) > 0 {
		chosen := m.Destinations[max(0, slices.IndexFunc(m.Destinations, func(d obj) bool { return d["id"] == m.Selected }))]
		b.destination = with(obj{"id": uuid.NewString()}, chosen)
		delete(b.destination, "type") // Shopify's replies have none
	}
	if len(m.Groups) > 0 {
		b.option = m.Groups[0].Selected
	}
}

// physical returns the ids of the lines that are shipped.
func (b *basket) physical() (ids []string) {
	for _, l := range b.lines {
		if !b.shop.item(l.itemID).Digital {
			ids = append(ids, l.id)
		}
	}
	return ids
}

// render writes the members that a cart and a checkout share.
func (c *call) render(b *basket, q *quote, kind string, messages []message) obj {
	out := obj{
		"ucp": c.meta(), "id": b.id(kind), "currency": b.shop.Currency, "line_items": q.lines, "totals": q.totals(c.release),
		"messages": append([]message{}, messages...), "expires_at": b.expires.UTC().Format(time.RFC3339),
		"continue_url": c.m.continueURL(b),
		"links":        []obj{{"type": "terms_of_service", "url": c.m.link(b.shop.storefront(), "/policies/terms")}},
	}
	for name, value := range map[string]obj{"buyer": b.buyer, "context": b.context, "attribution": b.attribution} {
		if value != nil {
			out[name] = value
		}
	}
	if c.has(capDiscount) {
		out["discounts"] = obj{"codes": append([]string{}, b.codes...), "applied": q.applied}
	}
	if c.has(capFulfillment) {
		out["fulfillment"] = obj{"methods": b.methods(q)}
	}
	return out
}

func (b *basket) methods(q *quote) []obj {
	ids := b.physical()
	if b.destination == nil || ids == nil {
		return []obj{}
	}
	var options []obj
	for _, o := range q.options {
		options = append(options, obj{"id": o.id, "title": o.title, "totals": []obj{{"type": "total", "amount": o.price}}})
	}
	groups := []obj{}
	if q.option != nil {
		groups = []obj{{"id": gid("CartDeliveryGroup", "1?cart="+b.token), "line_item_ids": ids, "selected_option_id": q.option.id, "options": options}}
	}
	return []obj{{
		"id": "shipping", "type": "shipping", "line_item_ids": ids, "groups": groups,
		"selected_destination_id": b.destination["id"], "destinations": []obj{b.destination},
	}}
}
