package market

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"
	"time"
)

const checkoutLifetime = 6 * time.Hour

type checkout struct {
	basket
	client *client // who may read its order, and hears of it
	cartID string
	// status is completed or canceled, and until then follows from the messages.
	status     string
	ineligible bool   // a completion was turned over to the buyer
	savedID    string // the signed-in buyer's instrument
	order      *order
}

// checkout returns nil for one that is gone, and cancels one that has expired.
func (m *Market) checkout(id string) *checkout {
	co := m.checkouts[id]
	if co != nil && co.status == "" && !time.Now().Before(co.expires) {
		co.status = "canceled"
	}
	return co
}

func withCheckout(run func(*call, *checkout) *result) func(*call) *result {
	return func(c *call) *result {
		co := c.m.checkout(c.args.ID)
		if co == nil || co.shop != c.shop {
			return c.missing("Checkout", c.args.ID)
		}
		return run(c, co)
	}
}

func createCheckout(c *call) *result {
	in := c.args.Checkout
	if in.CartID == "" {
		if len(in.LineItems) == 0 {
			return c.fail("invalid", "$.line_items", "A checkout needs a line, or a cart_id.")
		}
		return updateCheckout(c, &checkout{basket: newBasket(c.shop, checkoutLifetime)})
	}
	k := c.m.cart(c.shop, in.CartID)
	if k == nil {
		return c.missing("Cart", in.CartID)
	}
	co := c.m.convert(k, in.Discounts.Codes) // the cart's own are left behind
	if co.buyer == nil {
		co.buyer = in.Buyer
	}
	if co.destination == nil && len(in.Fulfillment.Methods) > 0 {
		co.ship(in.Fulfillment.Methods[0])
	}
	c.adopt(co)
	return getCheckout(c, co)
}

func getCheckout(c *call, co *checkout) *result { return structured(c.renderCheckout(co), false) }

func updateCheckout(c *call, co *checkout) *result {
	if co.status != "" {
		return c.closed(co)
	}
	warnings, res := c.write(&co.basket, c.args.Checkout)
	if res != nil {
		return res
	}
	c.m.checkouts[co.id("Checkout")] = co
	c.adopt(co)
	return structured(c.renderCheckout(co, warnings...), false)
}

// cancelCheckout answers with the checkout for the last time.
func cancelCheckout(c *call, co *checkout) *result {
	if co.status == "completed" {
		return c.closed(co)
	}
	co.status = "canceled"
	delete(c.m.checkouts, co.id("Checkout"))
	return getCheckout(c, co)
}

func (c *call) closed(co *checkout) *result {
	return c.fail("checkout_not_modifiable", "", "The checkout is %s.", co.status)
}

// adopt gives a checkout that has been written what the token knows.
func (c *call) adopt(co *checkout) {
	if co.client = cmp.Or(co.client, c.client()); c.signedIn() {
		co.buyer = with(obj{"email": c.token.Account + "@example.com"}, co.buyer)
	}
}

func (c *call) signedIn() bool {
	return c.token != nil && c.token.Account != "" && c.token.allows(scopeCheckout)
}

func (c *call) mayComplete() bool { return c.token != nil && c.client().Complete }

// obstacles returns what keeps this caller from completing an open checkout.
func (c *call) obstacles(co *checkout, q *quote) (messages []message) {
	add := func(applies bool, code, severity, path, content string) {
		if applies {
			messages = append(messages, problem(code, severity, path, content))
		}
	}
	ships, email := co.physical() != nil, co.buyer["email"]
	reviewed := slices.ContainsFunc(co.lines, func(l line) bool { return co.shop.item(l.itemID).Review })
	add(!c.mayComplete() || reviewed, "extension_interaction_required", "requires_buyer_input", "", "The buyer must finish on the shop's page.")
	add(co.ineligible, "checkout_completion_ineligible", "requires_buyer_review", "", "This checkout cannot be completed by an agent.")
	add(len(co.lines) == 0, "missing", "recoverable", "$.line_items", "The checkout is empty.")
	add(email == nil, "missing", "recoverable", "$.buyer.email", "An email address is needed.")
	add(ships && co.destination == nil, "delivery_address_required", "recoverable", "", "A delivery address is needed.")
	add(ships && q.option == nil, "delivery_no_delivery_available", "recoverable", "", "The items cannot be shipped to this address.")
	return append(messages, q.messages...)
}

func openStatus(messages []message) string {
	status := "ready_for_complete"
	for _, m := range messages {
		if strings.HasPrefix(m.Severity, "requires_") {
			return "requires_escalation"
		} else if m.Type == "error" {
			status = "incomplete"
		}
	}
	return status
}

// renderCheckout writes a checkout. passing are messages for this reply alone.
func (c *call) renderCheckout(co *checkout, passing ...message) obj {
	q, status, instruments := c.m.quote(&co.basket), co.status, []obj{}
	var messages []message
	if co.order != nil {
		q = co.order.quote
	}
	if status == "" {
		messages = c.obstacles(co, q)
		status = openStatus(messages)
	}
	if co.status == "" && c.signedIn() {
		co.savedID = cmp.Or(co.savedID, "shop_"+rand.Text())
		instruments = []obj{{
			"id": co.savedID, "handler_id": handlerShopPay, "type": "shop_pay",
			"display": obj{"brand": "visa", "last_digits": "4242"}, "billing_address": homeAddress("US"),
		}}
	}
	out := c.render(&co.basket, q, "Checkout", append(messages, passing...))
	out["ucp"] = with(c.meta(), obj{"payment_handlers": co.shop.handlers(true)})
	out["status"], out["payment"] = status, obj{"instruments": instruments}
	if co.status != "" {
		delete(out, "continue_url")
	}
	if co.order != nil {
		out["order"] = obj{"id": co.order.id(), "permalink_url": c.m.permalink(co.order)}
	}
	return out
}
