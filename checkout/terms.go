package checkout

import (
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/ucp"
)

// Terms returns what completing the checkout would agree to. It shares memory
// with co.
func (co *Checkout) Terms() ucp.Terms { return co.source().Terms() }

func (co *Checkout) source() terms.Source {
	return terms.Source{Lines: co.LineItems, Totals: co.Totals, Currency: co.Currency, Fulfillment: co.Fulfillment, Payment: co.Payment}
}

func (co *Checkout) deliveries() []ucp.Delivery { return co.Terms().Deliveries }

// changesSince says how co differs from what the buyer agreed to.
func (co *Checkout) changesSince(agreed ucp.Terms) ucp.Changes {
	if co.reading().Closed() {
		return terms.ChangesOnOrder(agreed, co.Terms())
	}
	return agreed.Changes(co.Terms())
}
