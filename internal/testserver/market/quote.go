package market

import (
	"fmt"
	"slices"
	"strings"
)

const taxPercent = 8

type option struct {
	id, title string
	price     int64
}

// A quote is what a basket costs now.
type quote struct {
	lines, applied                 []obj
	options                        []option
	option                         *option // nil if nothing is shipped
	subtotal, discount, tax, total int64
	messages                       []message
}

func (m *Market) quote(b *basket) *quote {
	q := &quote{lines: []obj{}, applied: []obj{}}
	wanted := map[string]int64{}
	for i, l := range b.lines {
		item, path := b.shop.item(l.itemID), fmt.Sprintf("$.line_items[%d]", i)
		amount := item.Price * l.quantity
		q.subtotal += amount
		q.lines = append(q.lines, obj{
			"id": l.id, "quantity": l.quantity, "totals": []obj{total("subtotal", "Subtotal", amount), total("total", "Total", amount)},
			"item": obj{"id": item.ID, "title": item.Title, "price": item.Price, "image_url": item.Picture.URL(m.link(picturesHost, ""))},
		})
		if wanted[item.ID] += l.quantity; wanted[item.ID] > item.Stock {
			q.messages = append(q.messages, problem("out_of_stock", "recoverable", path, item.Title+" is sold out."))
		}
		if item.Disclosure != "" {
			disclosure := warning("disclosure", path, item.Disclosure)
			disclosure.Presentation = "disclosure"
			q.messages = append(q.messages, disclosure)
		}
	}
	q.applyCodes(b.codes)
	q.tax = (q.subtotal - q.discount) * taxPercent / 100
	q.total = q.subtotal - q.discount + q.tax
	if q.options = b.options(); q.options != nil {
		q.option = &q.options[max(0, slices.IndexFunc(q.options, func(o option) bool { return o.id == b.option }))]
		q.total += q.option.price
	}
	return q
}

func (q *quote) applyCodes(codes []string) {
	worth := map[string]int64{"10OFF": q.subtotal / 10, "FIVER": 500}
	for i, code := range codes {
		amount, known := worth[strings.ToUpper(code)]
		if !known {
			q.messages = append(q.messages, warning("discount_code_invalid", fmt.Sprintf("$.discounts.codes[%d]", i), "The code is unknown or repeated."))
			continue
		}
		delete(worth, strings.ToUpper(code))
		amount = min(amount, q.subtotal-q.discount)
		q.discount += amount
		q.applied = append(q.applied, obj{"code": code, "title": code, "amount": amount})
	}
}

// options returns the ways to ship, the cheapest first, or nil if there is none or no need.
func (b *basket) options() []option {
	switch country, _ := b.destination["address_country"].(string); {
	case b.physical() == nil, !b.shop.shipsTo(country):
		return nil
	case country != b.shop.Country:
		return []option{{"international", "International", 2500}}
	}
	return []option{{"standard", "Standard", 500}, {"express", "Express", 1500}}
}

func total(kind, label string, amount int64) obj {
	return obj{"type": kind, "amount": amount, "display_text": label}
}

func (q *quote) totals(release string) []obj {
	totals := []obj{total("subtotal", "Subtotal", q.subtotal)}
	if discount := q.discount; discount > 0 {
		if release >= april {
			discount = -discount
		}
		totals = append(totals, total("discount", "Discount", discount))
	}
	if q.option != nil {
		totals = append(totals, total("fulfillment", "Shipping", q.option.price))
	}
	return append(totals, total("tax", "Tax", q.tax), total("total", "Total", q.total))
}
