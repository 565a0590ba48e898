package agent

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/permalink"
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

// A purchase is a checkout and what the toolset knows of paying for it.
type purchase struct {
	name     string
	checkout *checkout.Checkout
	// committed counts against the limit: it was charged, or may yet be.
	committed int64
	// unsettled: a completion was sent, and its outcome is not known.
	unsettled bool
}

// note records a newer reading.
func (p *purchase) note(co *checkout.Checkout) {
	p.checkout = co
	if checkout.Triage(co).Next == checkout.NextDone {
		p.unsettled = false
		if total, ok := co.Total(); ok && p.committed > 0 {
			p.committed = max(p.committed, total.Amount)
		}
	} else if checkouts.Reading(co).Canceled() {
		p.unsettled, p.committed = false, 0
	}
}

func (ts *Toolset) requestPurchase(ctx context.Context, r *reply, a checkoutArguments) error {
	p, err := ts.purchaseNamed(a.Checkout)
	if err != nil {
		return err
	}
	r.checkout = p.checkout
	step := checkout.Triage(p.checkout)
	switch {
	case p.unsettled || step.Next == checkout.NextWait:
		co, err := ts.client().Wait(ctx, p.checkout)
		return ts.conclude(r, p, co, err)
	case step.Next == checkout.NextFix || step.Next == checkout.NextStartOver:
		ts.showCheckout(r, p)
		return toolErrorf("the checkout is not ready, and nothing was bought")
	case step.Next != checkout.NextComplete:
		ts.showCheckout(r, p)
		return nil
	case ts.cfg.Approve == nil:
		r.warnings(p.checkout.Messages, nil)
		r.linef("Nothing was bought. Next: %s", ts.handOff(r, p.checkout))
		return nil
	}

	remaining, err := ts.remaining(r, p)
	if err != nil {
		return err
	}
	total, _ := p.checkout.Total()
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
	// Both stand until the outcome says otherwise.
	before := p.committed
	p.committed, p.unsettled = total.Amount, true
	co, err := ts.client().Complete(ctx, p.checkout, request,
		ucp.WithIdempotencyKey(approval.IdempotencyKey), checkout.WithSpendingLimit(remaining))
	if completion.StateOf(err) == completion.Unsent && errors.Is(err, checkout.ErrOutcomeUnknown) && before == 0 && co.Status == p.checkout.Status {
		// Its first read failed, and no earlier attempt is in question.
		p.committed, p.unsettled = 0, false
		return &toolError{"the business could not be reached, and nothing was sent. Try again later", err}
	}
	return ts.conclude(r, p, co, err)
}

// remaining returns what may be spent on p, or a toolError if that is not enough.
func (ts *Toolset) remaining(r *reply, p *purchase) (ucp.Money, error) {
	left := ts.cfg.SpendingLimit
	for _, other := range ts.purchases {
		if other.unsettled {
			return left, toolErrorf("the outcome of %s is not known yet, so nothing else can be bought; call request_purchase on it to check", other.name)
		} else if other != p {
			left.Amount -= other.committed
		}
	}
	total, _ := p.checkout.Total()
	if total.Amount < 0 || completion.CheckLimit(checkouts.Source(p.checkout), &call.Limit{Amount: left.Amount, Currency: left.Currency}) != nil {
		left.Amount = max(0, left.Amount)
		text := "the total of " + r.money(total.Amount, total.Currency) + " is not within the remaining spending limit of " + left.String()
		return left, &toolError{text + ", and nothing was bought", checkout.ErrOverLimit}
	}
	return left, nil
}

// conclude records and reports the result of Complete or Wait.
func (ts *Toolset) conclude(r *reply, p *purchase, co *checkout.Checkout, err error) error {
	var text string
	switch {
	case err == nil:
	case errors.Is(err, checkout.ErrNeedsBuyer): // the buyer may finish it elsewhere, so it stays committed
		p.unsettled, err = checkouts.Reading(co).InProgress(), nil
	case errors.Is(err, checkout.ErrNotPlaced):
		p.unsettled, p.committed = false, 0
		text = "the order was not placed, and nothing was charged"
		if errors.Is(err, checkout.ErrTermsChanged) {
			text = "the business changed the terms, and nothing was charged. Tell the buyer the new ones"
		} else if errors.Is(err, ucp.ErrPaymentDeclined) {
			text = "the payment was declined, and nothing was charged"
		}
	case errors.Is(err, ucp.ErrNotFound): // it can never be settled, so it stays committed
		p.unsettled = false
		return &toolError{"the checkout is gone, and it is not known whether the order was placed. The buyer should look for a confirmation email before buying again", err}
	default:
		text = "it is not known yet whether the order was placed"
	}
	p.note(co)
	ts.showCheckout(r, p)
	if len(co.Changes) > 0 && text == "" {
		r.linef("WARNING: the business placed the order on other terms than those approved.")
	}
	if err != nil {
		return &toolError{text, err}
	}
	return nil
}

func (ts *Toolset) handOff(r *reply, co *checkout.Checkout) string {
	url, _ := permalink.HandOff(ts.cfg.Business, co, permalink.Config{}) // with no link, the last line says so
	if link := r.link(url); link != "" {
		return "give the buyer this link, where they finish the purchase themselves: " + link
	}
	return "the buyer must finish on the business's own site, " + ts.cfg.Business.Origin() + ", which gave no link."
}
