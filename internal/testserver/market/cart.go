package market

import (
	"slices"
	"time"
)

const cartLifetime = 30 * 24 * time.Hour

type cart struct {
	basket
	client   *client
	checkout *checkout // the one that it was converted to
}

// cart returns a shop's cart, or nil if it is gone.
func (m *Market) cart(s *shop, id string) *cart {
	if found := m.carts[id]; found != nil && found.shop == s && time.Now().Before(found.expires) {
		return found
	}
	return nil
}

func withCart(run func(*call, *cart) *result) func(*call) *result {
	return func(c *call) *result {
		found := c.m.cart(c.shop, c.args.ID)
		if found == nil {
			return c.missing("Cart", c.args.ID)
		}
		return run(c, found)
	}
}

func createCart(c *call) *result {
	return updateCart(c, &cart{basket: newBasket(c.shop, cartLifetime), client: c.client()})
}

func getCart(c *call, k *cart) *result { return c.renderCart(k, nil) }

func updateCart(c *call, k *cart) *result {
	warnings, res := c.write(&k.basket, c.args.Cart)
	if res != nil {
		return res
	}
	c.m.carts[k.id("Cart")] = k
	return c.renderCart(k, warnings)
}

func cancelCart(c *call, k *cart) *result {
	delete(c.m.carts, k.id("Cart"))
	return c.renderCart(k, nil)
}

func (c *call) renderCart(k *cart, warnings []message) *result {
	q := c.m.quote(&k.basket)
	out := c.render(&k.basket, q, "Cart", slices.Concat(warnings, q.messages))
	if c.m.cfg.WrapCarts {
		out = obj{"cart": out}
	}
	return structured(out, false)
}

// convert returns the cart's open checkout. If there is none it makes one, with these codes.
func (m *Market) convert(k *cart, codes []string) *checkout {
	if co := k.checkout; co != nil && m.checkout(co.id("Checkout")) != nil && co.status == "" {
		return co
	}
	co, own := &checkout{basket: k.basket, client: k.client, cartID: k.id("Cart")}, newBasket(k.shop, checkoutLifetime)
	co.token, co.key, co.expires, co.codes = own.token, own.key, own.expires, codes
	k.checkout, m.checkouts[co.id("Checkout")] = co, co
	return co
}
