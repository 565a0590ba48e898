package agent

import (
	"cmp"
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// handOff returns where the buyer can finish, which is the business's origin if
// it has no link. From then on the checkout counts against the limit, so one that
// does not fit gets a toolError.
func (s *session) handOff(ctx context.Context, d *deal) (string, error) {
	var url string
	var err error
	switch {
	case isPaying(d.purchase): // its cost is held already
		url = cmp.Or(d.step().URL, d.purchase.URL, d.Shop.Origin)
		if url != d.Shop.Origin && url != d.purchase.URL {
			if err = s.refusal(d, completion.CheckLimits(checkouts.Source(d.checkout), nil, call.Collect(nil, d.options).Limits)); err == nil {
				err = s.handOffAt(ctx, d, url)
			}
		}
	case d.state() == purchase.StateHandedOff && d.purchase.URL != "":
		url = cmp.Or(d.link(), d.purchase.URL)
		if err = s.mayOffer(ctx, d); err == nil && url != d.purchase.URL { // a permalink changes with the basket
			err = s.handOffAt(ctx, d, url)
		}
	default:
		url, err = s.firstHandOff(ctx, d)
	}
	if err == nil {
		return url, nil
	}
	if _, isWorded := errors.AsType[*toolError](err); !isWorded {
		err = &toolError{"its link could not be had. Call get_checkout to try again", err}
	}
	return "", err
}

func (s *session) firstHandOff(ctx context.Context, shown *deal) (url string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(ctx, offering, shown.Name, func(d *deal) error {
		if d.purchase != nil && !isPayable(d.purchase) { // another request has paid while this one waited
			shown.see(d.purchase)
			return s.refusal(d, purchase.ErrConflict)
		}
		return s.mayOffer(ctx, d)
	})
	if err != nil {
		return "", err
	}
	defer func() {
		_ = s.end(ctx, w, func(e *entry) { e.tell(d) }) // the link is counted either way
		if shown.purchase = d.purchase; !sameTerms(shown.checkout, d.checkout) || d.state() != purchase.StateHandedOff {
			shown.checkout = d.checkout
		}
	}()
	if err := s.newPurchase(ctx, d); err != nil {
		return "", err
	}
	p, err := s.ledger.HandOff(ctx, d.purchase.ID, d.options...)
	if d.see(p); d.state() == purchase.StateOpen {
		_ = s.keep(ctx, d) // it has the price that was refused
	}
	isUnread := errors.Is(err, ucp.ErrUnavailable) || errors.Is(err, ucp.ErrRateLimited)
	switch {
	case err == nil:
		if !sameTerms(p.Reviewed, p.Checkout) { // later edits are measured against what the link was given for
			err = s.newPurchase(ctx, d)
		}
		return p.URL, err
	case errors.Is(err, ucp.ErrUnsupported), isUnread && !s.hasLimit(d.options):
		url = cmp.Or(d.link(), d.Shop.Origin) // the business's pages may work all the same
		return url, s.handOffAt(ctx, d, url)
	}
	return "", s.refusal(d, err)
}

// link returns the checkout's own link, or else a permalink, or else "".
func (d *deal) link() string {
	url, _ := permalink.HandOff(d.shop, d.checkout, permalink.Config{})
	return url
}

func sameTerms(a, b *checkout.Checkout) bool { return a.Terms().Changes(b.Terms()) == nil }

// handOffAt has the ledger count a hand-off that it would not make itself.
func (s *session) handOffAt(ctx context.Context, d *deal, url string) error {
	isPermalink := url != d.step().URL && url != d.Shop.Origin
	if err := s.vault.HandOffAt(ctx, d.purchase.ID, url, isPermalink); err != nil {
		return s.refusal(d, err)
	}
	p, err := s.ledger.Get(ctx, d.purchase.ID)
	d.see(p)
	return storeFailed(err)
}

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
	if err := s.catchUp(ctx, d); err != nil {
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
		if isCurrent := s.isLedgerCurrent(ctx, d); isCurrent || d.canRead() { // or else no later read can tell the ledger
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
	if !d.canRead() {
		return sameTerms(d.checkout, d.purchase.Checkout)
	}
	return s.refresh(ctx, d) == nil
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

// holdAsRead reads a hand-off, and holds no more than it costs. It reports false
// if the read failed, or shows what does not fit.
func (s *session) holdAsRead(ctx context.Context, d *deal) bool {
	if s.refresh(ctx, d) != nil || s.allow(ctx, d) != nil {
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
	if !d.canRead() {
		return s.newPurchase(ctx, d, asNewest) == nil || s.isLedgerCurrent(ctx, d), nil
	}
	return s.holdAsRead(ctx, d), nil
}

// countElsewhere turns a question into a hand-off without a link, since the
// application has given the buyer its own way to pay.
func (s *session) countElsewhere(ctx context.Context, name, id string) error {
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(ctx, offering, name, func(d *deal) error {
		e := s.entry(name)
		if e.Question.Purchase != id || !e.Question.isAbout(d.purchase) {
			return errNoApproval
		}
		e.Question = question{}
		return s.mayOffer(ctx, d)
	})
	if err != nil {
		return err
	}
	if d.state() == purchase.StateOpen {
		err = s.handOffAt(ctx, d, d.Shop.Origin)
	}
	_ = s.end(ctx, w, func(e *entry) { e.tell(d) }) // it is counted either way
	s.describe(d)
	return cmp.Or[error](err, &toolError{"the buyer must pay for it themselves", ledgers.ErrLeftToBuyer})
}
