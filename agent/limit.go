package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
)

// A purchase is a checkout and what the toolset knows of paying for it.
type purchase struct {
	name     string
	checkout *checkout.Checkout
	// state is where the last completion ended.
	state completion.State
	// approved is what a payment of ours charged, or may yet charge.
	approved int64
	// price is the most that the checkout could cost, as it last said. An order
	// is often cut short, and may not say.
	price ucp.Money
	// handedOff: the buyer has the link, and can pay without us.
	handedOff bool
	// beforeEdit is the checkout as it was before an edit that has not been held
	// against the limit yet, because its reply was lost.
	beforeEdit *purchase
}

// note records a newer reading.
func (p *purchase) note(co *checkout.Checkout) {
	p.checkout = co
	if most, known := checkouts.Source(co).Exposure(); known {
		p.price = ucp.Money{Amount: most.Amount, Currency: cmp.Or(most.Currency, p.price.Currency)}
	}
	switch r := checkouts.Reading(co); {
	case r.Placed():
		p.state = completion.Placed
	case r.Canceled():
		p.state, p.approved, p.handedOff = completion.Canceled, 0, false
	case r.Begun():
		p.state = completion.Accepted
	}
}

// record notes the result of Complete or Wait.
func (p *purchase) record(co *checkout.Checkout, err error) {
	p.state = completion.StateOf(err)
	p.note(co)
	switch {
	case p.state == completion.Failed:
		p.approved = 0
	case p.state.Unsettled() && errors.Is(err, ucp.ErrNotFound):
		// It can never be settled. It stays counted, and no longer bars other purchases.
		p.state, p.handedOff = completion.WithBuyer, true
	}
}

// counts reports whether p was charged, or may yet be.
func (p *purchase) counts() bool {
	return p.handedOff || p.approved > 0 || p.state.Paying()
}

func (ts *Toolset) hasLimit() bool {
	return ts.cfg.SpendingLimit.Currency != "" || call.Collect(ts.cfg.CallOptions, nil).Limits != nil
}

// allow returns what the limit leaves for p, or a toolError if p may not be bought.
func (ts *Toolset) allow(r *reply, p *purchase) (left ucp.Money, _ error) {
	var charges []ucp.Money
	for _, other := range ts.purchases {
		switch {
		case other == p:
		case other.state.Unsettled():
			return left, toolErrorf("the outcome of %s is not known yet, so nothing else can be bought; call request_purchase on it to check", other.name)
		case other.counts():
			charges = append(charges, ucp.Money{Amount: max(other.price.Amount, other.approved), Currency: other.price.Currency})
		}
	}
	left = completion.Remaining(ts.cfg.SpendingLimit, charges)
	limits := call.Collect(ts.cfg.CallOptions, nil).Limits
	if left.Currency != "" {
		limits = append(limits, call.Limit{Amount: left.Amount, Currency: left.Currency})
	}
	for _, l := range limits {
		if err := completion.CheckLimits(checkouts.Source(p.checkout), nil, []call.Limit{l}); err != nil {
			limit := ucp.Money{Amount: l.Amount, Currency: l.Currency}
			text := fmt.Sprintf("the total of %s is not within the remaining spending limit of %v, and nothing was bought", r.money(p.price.Amount, p.checkout.Currency), limit)
			return left, &toolError{text, err}
		}
	}
	return left, nil
}

// handOff tells the model where the buyer can finish. From then on the checkout
// counts against the limit, so one that does not fit gets no link.
func (ts *Toolset) handOff(r *reply, p *purchase) (string, error) {
	if ts.hasLimit() && !p.state.Paying() {
		if _, err := ts.allow(r, p); err != nil {
			return "", err
		}
	}
	p.handedOff = true
	url, _ := permalink.HandOff(ts.cfg.Business, p.checkout, permalink.Config{}) // with no link, the last line says so
	if link := r.link(url); link != "" {
		return "give the buyer this link, where they finish the purchase themselves: " + link, nil
	}
	return "the buyer must finish on the business's own site, " + ts.cfg.Business.Origin() + ", which gave no link.", nil
}

// undoIfOverLimit takes back an edit that has raised a checkout above the limit
// after the buyer was given its link, which cannot be taken back.
func (ts *Toolset) undoIfOverLimit(ctx context.Context, r *reply, p *purchase, before purchase) error {
	if p.beforeEdit != nil {
		before, p.beforeEdit = *p.beforeEdit, nil
	}
	if !p.handedOff || !ts.hasLimit() || p.price.Amount <= before.price.Amount {
		return nil
	}
	_, refusal := ts.allow(r, p)
	if refusal == nil {
		return nil
	}
	co, err := ts.client().Update(ctx, p.checkout.ID, before.checkout.Request())
	if err != nil {
		p.beforeEdit = &before
		return &toolError{"the change is not within the spending limit, and could not be undone. Tell the buyer not to use the link", errors.Join(refusal, err)}
	}
	p.note(co)
	return &toolError{"the change was undone: the buyer has this checkout's link, and it would no longer be within the spending limit", refusal}
}

// checkLostEdit follows an edit that failed, and may have taken effect all the same.
func (ts *Toolset) checkLostEdit(ctx context.Context, r *reply, p *purchase, before purchase) error {
	if !p.handedOff || !ts.hasLimit() {
		return nil
	}
	p.beforeEdit = cmp.Or(p.beforeEdit, &before)
	if err := ts.refresh(ctx, p); err != nil {
		return &toolError{"it is not known whether the change took effect. Call get_checkout before the buyer uses the link", err}
	}
	return ts.undoIfOverLimit(ctx, r, p, before)
}
