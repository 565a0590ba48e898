package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrTermUnavailable marks a payment term that the checkout does not offer.
var ErrTermUnavailable = errors.New("the payment term is not available")

// DueNow returns what completing the checkout charges: the immediate schedules
// of its payment term, or else its total. It reports whether that is known.
func DueNow(co *checkout.Checkout) (ucp.Money, bool) {
	if co == nil {
		return ucp.Money{}, false
	}
	if term := co.Terms().PaymentTerm; term != nil && len(term.Schedules) > 0 {
		due := term.DueNow()
		return ucp.Money{Amount: due, Currency: co.Currency}, due >= -wire.MaxInt && due <= wire.MaxInt
	}
	return co.Total()
}

// SelectTerm updates a checkout to one of co.Payment.Terms. Show the buyer the
// result, since a term can change the totals, the handlers and the terms
// themselves. If the business selects another, the updated checkout comes with
// an error that matches ErrTermUnavailable.
func SelectTerm(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, termID string, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	if shop == nil || co == nil {
		return nil, failure(shop, errNoCheckout)
	}
	terms := cmp.Or(co.Payment, &ucp.Payment{}).Terms
	if !slices.ContainsFunc(terms, func(t ucp.PaymentTerm) bool { return t.ID == termID }) {
		return nil, failure(shop, fmt.Errorf("%w: %q is not among the checkout's %d terms", ErrTermUnavailable, termID, len(terms)))
	}
	req := co.Request()
	req.Payment = cmp.Or(req.Payment, &ucp.Payment{})
	req.Payment.SelectedTermID = termID
	updated, err := checkout.NewClient(shop).Update(ctx, co.ID, req, opts...)
	if err != nil {
		return nil, err
	}
	if term := updated.Terms().PaymentTerm; term == nil || term.ID != termID {
		return updated, failure(shop, &ucp.Error{
			Party: ucp.PartyBusiness, Messages: updated.Messages,
			Err: fmt.Errorf("%w: the business did not select %q", ErrTermUnavailable, termID),
		})
	}
	return updated, nil
}
