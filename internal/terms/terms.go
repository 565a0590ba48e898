// Package terms says what paying for a checkout agrees to.
package terms

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/ucp"
)

// Total returns the amount to pay, and whether the business stated exactly one.
func Total(totals ucp.Totals, currency string) (ucp.Money, bool) {
	total, count := ucp.Money{Currency: currency}, 0
	for _, t := range totals {
		if t.Type == ucp.TotalTotal {
			total.Amount, count = t.Amount, count+1
		}
	}
	if count != 1 {
		return ucp.Money{Currency: currency}, false
	}
	return total, true
}

// A Source is the members of a checkout that make its terms.
type Source struct {
	Lines       []ucp.LineItem
	Totals      ucp.Totals
	Currency    string
	Fulfillment *ucp.Fulfillment
	Payment     *ucp.Payment
}

// Terms returns what paying would agree to. It shares memory with s.
func (s Source) Terms() ucp.Terms {
	t := ucp.Terms{Lines: s.Lines, Deliveries: s.deliveries()}
	t.Total, t.HasTotal = Total(s.Totals, s.Currency)
	if p := s.Payment; p != nil && p.SelectedTermID != "" {
		t.PaymentTerm = &ucp.PaymentTerm{ID: p.SelectedTermID}
		if i := slices.IndexFunc(p.Terms, func(term ucp.PaymentTerm) bool { return term.ID == p.SelectedTermID }); i >= 0 {
			t.PaymentTerm = &p.Terms[i]
		}
	} else if p != nil && len(p.Terms) == 1 {
		t.PaymentTerm = &p.Terms[0]
	}
	return t
}

// Exposure returns the most that paying could charge, now or later: the total,
// or the sum of the payment term's schedules if that is more. It returns false
// if the checkout has no total.
func (s Source) Exposure() (ucp.Money, bool) {
	most, hasTotal := Total(s.Totals, s.Currency)
	for _, term := range s.possibleTerms() {
		var sum amount.Sum
		for _, schedule := range term.Schedules {
			sum.Add(max(schedule.Amount, 0)) // a promised credit takes nothing off a charge
		}
		most.Amount = max(most.Amount, sum.Int64())
	}
	return most, hasTotal
}

// possibleTerms returns the payment terms that the business might apply: those
// with the selected id, or else all.
func (s Source) possibleTerms() []ucp.PaymentTerm {
	if s.Payment == nil {
		return nil
	}
	var selected []ucp.PaymentTerm
	for _, term := range s.Payment.Terms {
		if term.ID != "" && term.ID == s.Payment.SelectedTermID {
			selected = append(selected, term)
		}
	}
	if selected == nil {
		return s.Payment.Terms
	}
	return selected
}
