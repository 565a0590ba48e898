package terms

import (
	"reflect"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// ChangesOnOrder compares an order's terms with those reviewed. A completed
// checkout is often cut short, and what it leaves out has not changed.
func ChangesOnOrder(agreed, now ucp.Terms) ucp.Changes {
	changes := slices.DeleteFunc(agreed.Changes(now), func(c ucp.Change) bool {
		switch {
		case c.Now == "":
			return true
		case c.Part == ucp.TermsShippingOption:
			return onlyUnlisted(agreed, now, optionAlone)
		case c.Part == ucp.TermsDestination:
			return onlyUnlisted(agreed, now, destinationAlone)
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

// A choice is a delivery's shipping option or destination.
type choice struct {
	id       string
	isListed bool
	alone    ucp.Terms
}

func optionAlone(d ucp.Delivery) (choice, bool) {
	if d.Option == nil {
		return choice{}, false
	}
	return choice{d.Option.ID, d.Option.Title != "", ucp.Terms{Deliveries: []ucp.Delivery{{Option: d.Option}}}}, true
}

func destinationAlone(d ucp.Delivery) (choice, bool) {
	if d.Destination == nil {
		return choice{}, false
	}
	isListed := !reflect.DeepEqual(*d.Destination, ucp.Destination{ID: d.Destination.ID})
	return choice{d.Destination.ID, isListed, ucp.Terms{Deliveries: []ucp.Delivery{{Destination: d.Destination}}}}, true
}

// onlyUnlisted reports whether an order makes the agreed choices, and differs only in naming some by id alone.
func onlyUnlisted(agreed, now ucp.Terms, of func(ucp.Delivery) (choice, bool)) bool {
	agreedByID, unlisted := map[string]choice{}, false
	for _, d := range agreed.Deliveries {
		if c, chosen := of(d); chosen {
			agreedByID[c.id] = c
		}
	}
	seen := map[string]bool{}
	for _, d := range now.Deliveries {
		c, chosen := of(d)
		if !chosen {
			continue
		}
		was, wasAgreed := agreedByID[c.id]
		if !wasAgreed || c.isListed && was.alone.Changes(c.alone) != nil {
			return false
		}
		seen[c.id], unlisted = true, unlisted || !c.isListed
	}
	return unlisted && len(seen) == len(agreedByID)
}
