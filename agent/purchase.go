package agent

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrDeclined is what Config.Approve returns when the buyer says no.
var ErrDeclined = errors.New("agent: the buyer declined")

// An Approval is a model's request to buy. Exactly these terms are paid for:
// if the business changes them first, nothing is sent.
type Approval struct {
	// Business is the business's origin.
	Business string
	Terms    ucp.Terms
	// Step has the disclosures and warnings to show with the terms.
	Step checkout.Step
	// Checkout is for a wallet or a mandate. Do not change it.
	Checkout *checkout.Checkout
	// IdempotencyKey will be used. Store it with Checkout to survive a crash.
	IdempotencyKey string
}

func (ts *Toolset) requestPurchase(ctx context.Context, r *reply, a checkoutArguments) error {
	p, err := ts.purchaseNamed(a.Checkout)
	if err != nil {
		return err
	}
	r.checkout = p.checkout
	step := checkout.Triage(p.checkout)
	switch {
	case p.state.Unsettled() || step.Next == checkout.NextWait:
		co, err := ts.client().Wait(ctx, p.checkout)
		return ts.report(r, p, co, err)
	case step.Next == checkout.NextFix || step.Next == checkout.NextStartOver:
		ts.showCheckout(r, p)
		return toolErrorf("the checkout is not ready, and nothing was bought")
	case step.Next != checkout.NextComplete:
		ts.showCheckout(r, p)
		return r.withheld
	case ts.cfg.Approve != nil:
		return ts.buy(ctx, r, p, step)
	}
	next, err := ts.handOff(r, p)
	if err != nil {
		return err
	}
	co := p.checkout
	v := r.view(co, co.Messages, co.Currency)
	r.basket(v, co.LineItems, co.Totals)
	r.warnings(v.Notes.Rest(), nil)
	r.linef("Nothing was bought. Next: %s", next)
	return nil
}

// buy asks the buyer, and completes.
func (ts *Toolset) buy(ctx context.Context, r *reply, p *purchase, step checkout.Step) error {
	left, err := ts.allow(r, p)
	if err != nil {
		return err
	}
	approval := Approval{
		Business: ts.cfg.Business.Origin(), Terms: p.checkout.Terms(), Step: step, Checkout: p.checkout, IdempotencyKey: uuid.NewString(),
	}
	request, err := ts.cfg.Approve(ctx, approval)
	if errors.Is(err, ErrDeclined) {
		r.linef("The buyer did not approve, and nothing was bought. Do not ask again unless they say so.")
		return nil
	} else if err != nil { // its text is the application's, and may hold anything
		return &toolError{"the approval could not be obtained, and nothing was bought", err}
	}
	ts.handles.conceal(request)

	before := *p
	p.approved, p.state = p.price.Amount, completion.InDoubt // until the outcome says otherwise
	co, err := ts.client().Complete(ctx, p.checkout, request, ucp.WithIdempotencyKey(approval.IdempotencyKey), checkout.WithSpendingLimit(left))
	if completion.StateOf(err) == completion.Unsent && co.Response == before.checkout.Response { // its first read failed
		*p = before
		return &toolError{"the business could not be reached, and nothing was sent. Try again later", err}
	}
	if completion.StateOf(err) == completion.WithBuyer && !checkouts.WasSent(err) {
		p.approved = before.approved
	}
	return ts.report(r, p, co, err)
}

// report records and words the result of Complete or Wait.
func (ts *Toolset) report(r *reply, p *purchase, co *checkout.Checkout, err error) error {
	p.record(co, err)
	outcome := completion.OutcomeOf(err)
	if errors.Is(outcome, checkout.ErrOutcomeUnknown) && errors.Is(err, ucp.ErrNotFound) {
		return &toolError{"the checkout is gone, and it is not known whether the order was placed. The buyer should look for a confirmation email before buying again", err}
	}
	ts.showCheckout(r, p)
	switch {
	case outcome == nil:
		return nil
	case errors.Is(outcome, checkout.ErrNeedsBuyer):
		return r.withheld
	case errors.Is(outcome, checkout.ErrNotPlaced):
		return &toolError{notPlacedText(err), err}
	}
	return &toolError{"it is not known yet whether the order was placed", err}
}

func notPlacedText(err error) string {
	declined, changed := errors.Is(err, ucp.ErrPaymentDeclined), errors.Is(err, checkout.ErrTermsChanged)
	switch {
	case declined && changed:
		return "the payment was declined, and nothing was charged. The business also changed the terms: tell the buyer the new ones"
	case declined:
		return "the payment was declined, and nothing was charged"
	case changed:
		return "the business changed the terms, and nothing was charged. Tell the buyer the new ones"
	}
	return "the order was not placed, and nothing was charged"
}
