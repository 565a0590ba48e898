package checkout

import (
	"slices"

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

// changesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func changesOnOrder(agreed, now ucp.Terms) ucp.Changes {
	unlisted := slices.ContainsFunc(now.Deliveries, func(d ucp.Delivery) bool { return d.Option != nil && d.Option.Title == "" })
	changes := slices.DeleteFunc(agreed.Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
		case c.Part == ucp.TermsShippingOption && unlisted:
			return slices.Equal(selectedOptions(agreed), selectedOptions(now))
		case c.Part == ucp.TermsPaymentTerm && len(now.PaymentTerm.Schedules) == 0:
			return agreed.PaymentTerm != nil && agreed.PaymentTerm.ID == now.PaymentTerm.ID
		}
		return false
	})
	if len(changes) == 0 {
		return nil
	}
	return changes
}

func selectedOptions(t ucp.Terms) (ids []string) {
	for _, d := range t.Deliveries {
		if d.Option != nil {
			ids = append(ids, d.Option.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
