package completion

import "github.com/ucpkit/ucpkit/ucp"

// CheckTerms returns an error if the terms are not those that the buyer agreed to.
func CheckTerms(agreed, now ucp.Terms) error {
	if changes := agreed.Changes(now); changes != nil {
		return withheld(ucp.PartyCaller, ErrTermsChanged, changes.String())
	}
	return nil
}

// CheckTotals returns an error unless the totals add up.
func CheckTotals(totals ucp.Totals) error {
	if err := totals.Check(); err != nil {
		return withheld(ucp.PartyBusiness, ErrTotalsMismatch, err.Error())
	}
	return nil
}

func withheld(party ucp.Party, kind error, detail string) error {
	return &ucp.Error{Party: party, Kinds: []error{kind}, Detail: kind.Error() + ": " + detail}
}
