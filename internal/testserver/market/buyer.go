package market

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

var errNoCheckout = errors.New("there is no such checkout")

func homeAddress(country string) obj {
	return obj{"street_address": "1 Example Street", "address_locality": "Springfield", "postal_code": "62704", "address_country": country}
}

// onOpen acts on a checkout that is neither completed nor canceled.
func (m *Market) onOpen(id string, act func(*checkout) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch co := m.checkout(id); {
	case co == nil:
		return errNoCheckout
	case co.status != "":
		return fmt.Errorf("the checkout is %s", co.status)
	default:
		return act(co)
	}
}

// PayOnPage fills in what the checkout lacks, and pays for it in person.
func (m *Market) PayOnPage(id string) (orderID string, err error) {
	err = m.onOpen(id, func(co *checkout) error {
		filled := co.filledIn()
		q := m.quote(&filled)
		if len(filled.lines) == 0 {
			return errors.New("the checkout is empty")
		}
		if i := slices.IndexFunc(q.messages, func(m message) bool { return m.Type == "error" }); i >= 0 {
			return fmt.Errorf("the checkout cannot be paid for: %s", q.messages[i].Content)
		}
		co.basket = filled
		m.place(co, q, "")
		orderID = co.order.id()
		return nil
	})
	return orderID, err
}

// filledIn returns the basket with an email address, and an address that the shop ships to.
func (b *basket) filledIn() basket {
	filled := *b
	filled.buyer = with(obj{"email": "buyer@example.com"}, b.buyer)
	if b.physical() != nil && b.options() == nil {
		country := b.shop.Country
		if len(b.shop.ShipsTo) > 0 && !b.shop.shipsTo(country) {
			country = b.shop.ShipsTo[0]
		}
		filled.ship(method{Destinations: []obj{homeAddress(country)}})
	}
	return filled
}

// ChangeOnPage sets how many of a variant the checkout has. Zero removes it.
func (m *Market) ChangeOnPage(id, variantID string, quantity int64) error {
	return m.onOpen(id, func(co *checkout) error {
		item := co.shop.item(variantID)
		switch {
		case item == nil:
			return fmt.Errorf("there is no item %q", variantID)
		case quantity < 0:
			return fmt.Errorf("the quantity %d is negative", quantity)
		case quantity > max(item.Stock, 0):
			return fmt.Errorf("%d of %q are in stock, not %d", item.Stock, variantID, quantity)
		}
		lines := append(slices.Clone(co.lines), co.newLine(item.ID, 0))
		for i := range lines {
			if lines[i].itemID == item.ID {
				lines[i].quantity, quantity = quantity, 0 // the item's first line takes all
			}
		}
		co.lines = slices.DeleteFunc(lines, func(l line) bool { return l.quantity == 0 })
		return nil
	})
}

// WalkAway leaves an open checkout as it is, which is all that a shop sees of it.
func (m *Market) WalkAway(id string) error { return m.onOpen(id, func(*checkout) error { return nil }) }

// Expire ends an open checkout now.
func (m *Market) Expire(id string) error {
	return m.onOpen(id, func(co *checkout) error {
		co.expires = time.Now()
		return nil
	})
}

// Forget drops a checkout, and the stored replies that would bring it back.
func (m *Market) Forget(id string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.checkouts[id] == nil {
		return errNoCheckout
	}
	delete(m.checkouts, id)
	maps.DeleteFunc(m.replays, func(_ string, earlier replay) bool { return earlier.id == id })
	return nil
}
