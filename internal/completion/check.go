package completion

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/ucp"
)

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

// CheckCardNumbers refuses a card's own number, unless the caller has allowed
// it. A network token is not one.
func CheckCardNumbers(instruments ucp.Instruments, allowed bool) error {
	for i, in := range instruments {
		c := in.Credential
		if allowed || c == nil || c.Type == ucp.CredentialNetworkToken {
			continue
		}
		isCard := in.Type == "card" || c.Type == "card" || c.Type == ucp.CredentialPAN
		hasNumber := !c.Number.IsZero() || c.Extra["number"] != nil || c.Extra["card_number"] != nil
		if isCard && hasNumber {
			return failures.Invalid("payment.instruments[%d] holds a card number, which the specification forbids in a checkout; "+
				"tokenize or encrypt the card with package payment, or allow it with checkout.WithCardNumber", i)
		}
	}
	return nil
}

// CheckOffered refuses an instrument whose handler lists the types that it
// takes, and not this one. A handler that is not listed is the business's to judge.
func CheckOffered(instruments ucp.Instruments, handlers ucp.PaymentHandlers) error {
	for i, in := range instruments {
		pays := in.Selected || in.Credential != nil || len(instruments) == 1
		_, h, _ := handlers.ByID(in.HandlerID)
		offers := func(a ucp.AvailableInstrument) bool { return a.Type == in.Type }
		if pays && len(h.AvailableInstruments) > 0 && !slices.ContainsFunc(h.AvailableInstruments, offers) {
			return failures.Invalid("payment.instruments[%d] has the type %.40q, which its handler does not offer; it offers %.40q",
				i, in.Type, h.AvailableInstruments[0].Type)
		}
	}
	return nil
}
