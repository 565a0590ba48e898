package agent

import (
	"cmp"
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file keeps an edit within the limit, when the buyer has the checkout's link.

// holdLink ends a change to a checkout whose link the buyer has. failed is the change's error.
func (s *session) holdLink(ctx context.Context, d *deal, failed error) error {
	const unknown = "it is not known whether the change took effect. Call get_checkout before the buyer uses the link"
	if errors.Is(failed, ucp.ErrNotFound) || errors.Is(failed, ucp.ErrConflict) { // the buyer may have paid
		if _ = s.refresh(ctx, d); d.state() != purchase.StateHandedOff {
			return cmp.Or(d.editable(), failed)
		}
	}
	if failed != nil && !s.hasLimit(d.options) {
		return nil
	}
	switch err := s.catchUp(ctx, d); {
	case err != nil && !checkouts.CanRead(d.shop):
		return &toolError{"this checkout cannot be read or changed, and the buyer may have paid at its link. Ask them before you go on with it", err}
	case err != nil:
		return &toolError{unknown, err}
	}
	if !isPayable(d.purchase) {
		return nil
	}
	held, err := s.holdEdit(ctx, d)
	d.doubt.Unchecked = !held
	if err == nil && failed != nil && !d.doubt.LandsBy.IsZero() {
		return &toolError{unknown, failed}
	}
	return err
}

// holdEdit holds the new cost of a checkout whose link the buyer has. The link
// cannot be taken back, so an edit that does not fit is. held reports whether the
// limit now counts what the link can buy.
func (s *session) holdEdit(ctx context.Context, d *deal) (held bool, _ error) {
	if d.checkout == d.unedited { // the edit was refused, or never sent
		return true, nil
	}
	needsNoMore := !s.hasLimit(d.options) || costsNoMore(d.checkout, d.purchase.Reviewed)
	var opts []ucp.CallOption
	if d.checkout != d.purchase.Checkout { // or else it is the ledger's own copy, which a read may have overtaken
		opts = append(opts, asNewest)
	}
	var refusal error
	if !needsNoMore {
		s.recount(ctx, d)
		refusal = s.allow(ctx, d)
	}
	if refusal == nil {
		refusal = s.newPurchase(ctx, d, opts...)
	}
	switch {
	case refusal == nil:
		return true, nil
	case needsNoMore, d.addsNoCost():
		if isCurrent := s.isLedgerCurrent(ctx, d); isCurrent || checkouts.CanRead(d.shop) { // or else no later read can tell the ledger
			return isCurrent, nil
		}
	}
	held, err := s.undoEdit(ctx, d)
	if err != nil {
		if _ = s.refresh(ctx, d); d.state() == purchase.StatePlaced { // the read has the ledger count the new total
			return false, &toolError{"the buyer paid during the change, so it could not be undone", errors.Join(refusal, err)}
		}
		return false, &toolError{"the change could not be fitted into the spending limit, and could not be undone. Tell the buyer not to use the link", errors.Join(refusal, err)}
	}
	return held, &toolError{"the change was undone: the buyer has this checkout's link, and " + whyUndone(refusal), refusal}
}

func whyUndone(refusal error) string {
	worded, isWorded := errors.AsType[*toolError](refusal)
	switch {
	case errors.Is(refusal, checkout.ErrOverLimit) && worded != errTooOld:
		return "it would no longer be within the spending limit"
	case isWorded:
		return worded.text
	}
	return "the change could not be recorded. Try again later"
}

// addsNoCost reports whether the checkout costs no more than a read showed just
// before the edit. If that does not fit the limit, it is the buyer's doing or the business's.
func (d *deal) addsNoCost() bool {
	return d.wasRead && costsNoMore(d.checkout, d.unedited)
}

func costsNoMore(co, than *checkout.Checkout) bool {
	most, _ := completion.Cost(checkouts.Source(than), nil)
	cost, known := completion.Cost(checkouts.Source(co), nil)
	return known && completion.Within(cost, most) == nil
}

// isLedgerCurrent has a ledger that holds enough read the checkout, so that it is not left with an older one.
func (s *session) isLedgerCurrent(ctx context.Context, d *deal) bool {
	if !checkouts.CanRead(d.shop) {
		return sameTerms(d.checkout, d.purchase.Checkout)
	}
	isBuyersOwn := d.addsNoCost() // so there is nothing for a later read to undo
	return s.refresh(ctx, d) == nil || isBuyersOwn
}

// recount learns what the ledger holds for a hand-off now, since a read beside an edit can raise it.
func (s *session) recount(ctx context.Context, d *deal) {
	if p, err := s.ledger.Get(ctx, d.purchase.ID); err == nil && p.State == d.state() {
		d.purchase = p
	}
}

// asNewest has the ledger take a checkout for what the link now leads to, even if
// it costs less than the one that the ledger has.
func asNewest(o *call.Options) { o.IsNewest = true }

// readAgainIfCheaper gives the ledger the second read that it needs to lower a hand-off's hold.
func (s *session) readAgainIfCheaper(ctx context.Context, d *deal) {
	if total, _ := d.checkout.Total(); d.state() != purchase.StateHandedOff || total.Amount >= d.purchase.Amount.Amount {
		return
	}
	if p, err := s.ledger.Check(ctx, d.purchase.ID, d.options...); err == nil { // or more stays held than need be
		d.see(p)
	}
}

// holdAsRead reads a hand-off, and holds no more than it costs. It reports false
// if the read failed, or shows what does not fit.
func (s *session) holdAsRead(ctx context.Context, d *deal) bool {
	if s.refresh(ctx, d) != nil {
		return false
	}
	if s.readAgainIfCheaper(ctx, d); s.allow(ctx, d) != nil {
		return false
	}
	_ = s.newPurchase(ctx, d) // or more stays held than need be
	return true
}

// undoEdit puts back the checkout as it was before the edit, or else the last
// terms that were within the limit. isRead reports whether the ledger has the result.
func (s *session) undoEdit(ctx context.Context, d *deal) (isRead bool, _ error) {
	if err := d.update(ctx, cmp.Or(d.unedited, d.purchase.Reviewed).Request()); err != nil {
		return false, err
	}
	if !costsNoMore(d.checkout, d.purchase.Reviewed) {
		switch err := s.allow(ctx, d); {
		case err != nil && d.addsNoCost():
			return s.isLedgerCurrent(ctx, d), nil
		case err != nil: // as when prices have risen, or the business keeps a part of the edit
			return false, err
		}
	}
	if !checkouts.CanRead(d.shop) {
		return s.newPurchase(ctx, d, asNewest) == nil || s.isLedgerCurrent(ctx, d), nil
	}
	return s.holdAsRead(ctx, d), nil
}
