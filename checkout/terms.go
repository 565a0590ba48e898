package checkout

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// Terms returns what completing the checkout would agree to. It shares memory
// with co.
func (co *Checkout) Terms() ucp.Terms { return co.draft().Terms(co.Totals, co.Currency) }

func (co *Checkout) deliveries() []ucp.Delivery { return co.Terms().Deliveries }

// changesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func changesOnOrder(reviewed, placed *Checkout) []ucp.Change {
	now := placed.Terms()
	unlisted := slices.ContainsFunc(now.Deliveries, func(d ucp.Delivery) bool { return d.Option != nil && d.Option.Title == "" })
	return slices.DeleteFunc(reviewed.Terms().Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
		case c.Part == ucp.TermsShippingOption && unlisted:
			return slices.Equal(selectedOptions(reviewed), selectedOptions(placed))
		case c.Part == ucp.TermsPaymentTerm && len(now.PaymentTerm.Schedules) == 0:
			return reviewed.Payment != nil && reviewed.Payment.SelectedTermID == now.PaymentTerm.ID
		}
		return false
	})
}

func selectedOptions(co *Checkout) (ids []string) {
	for _, d := range co.deliveries() {
		if d.Option != nil {
			ids = append(ids, d.Option.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
