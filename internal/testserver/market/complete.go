package market

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

const (
	handlerShopPay = "shop_pay"
	handlerCard    = "shopify.card"
)

type instrument struct {
	ID, Type       string
	Handler        string `json:"handler_id"`
	Selected       bool
	BillingAddress obj `json:"billing_address"`
	Credential     struct{ Type, Token string }
}

// completeCheckout flags every answer without an order as an error, though it has the whole checkout.
func completeCheckout(c *call, co *checkout) *result {
	if co.status != "" {
		return structured(c.renderCheckout(co), co.order == nil)
	}
	if !c.mayComplete() || co.shop.HandOffOnly {
		co.ineligible = true
	}
	q := c.m.quote(&co.basket)
	if openStatus(c.obstacles(co, q)) != "ready_for_complete" {
		return structured(c.renderCheckout(co), true)
	}
	if why := c.decline(co, c.args.Checkout.Payment.Instruments); why != "" {
		return structured(c.renderCheckout(co, problem("payment_failed", "recoverable", "$.payment", why)), true)
	}
	if c.args.Checkout.Attribution != nil {
		co.attribution = c.args.Checkout.Attribution
	}
	co.client = c.client()
	c.m.place(co, q, c.args.Meta.Key)
	return getCheckout(c, co)
}

// decline says why the instruments do not pay, or returns "" and spends the token.
func (c *call) decline(co *checkout, instruments []instrument) string {
	i := slices.IndexFunc(instruments, func(in instrument) bool { return in.Selected })
	if i < 0 {
		return "No instrument is selected."
	}
	in := instruments[i]
	shopPay, saved := in.Handler == handlerShopPay, co.savedID != "" && in.ID == co.savedID
	switch token := in.Credential.Token; {
	case !shopPay && in.Handler != handlerCard:
		return "The checkout has no such payment handler."
	case token == "":
		return "The instrument has no credential."
	case shopPay && (in.Type != "shop_pay" || in.Credential.Type != "shop_token"):
		return "A Shop Pay instrument has the type shop_pay, and a credential of the type shop_token."
	case shopPay && len(in.BillingAddress) == 0:
		return "A Shop Pay instrument needs a billing_address."
	case saved && (token != in.ID || !c.signedIn()):
		return "A listed instrument needs the buyer's token, and its own id as its credential's token."
	case token == testserver.TokenDecline:
		return "The payment was declined."
	case !c.m.spend("payment " + token):
		return "The token has been used."
	}
	return ""
}

// place charges for a checkout, and makes its order.
func (m *Market) place(co *checkout, q *quote, key string) {
	for _, l := range co.lines {
		co.shop.item(l.itemID).Stock -= l.quantity
	}
	delete(m.carts, co.cartID)
	co.status, co.order = "completed", m.newOrder(co, q)
	m.ledger = append(m.ledger, testserver.Charge{
		CheckoutID: co.id("Checkout"), OrderID: co.order.id(), Amount: q.total, Currency: co.shop.Currency, IdempotencyKey: key,
	})
	m.announce(co.order, "orders/create")
}

// Charges returns the ledger of all shops.
func (m *Market) Charges() []testserver.Charge {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.ledger)
}
