package purchase

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/ledgers"
)

// An access is how the buyer can pay for a checkout without us. Its JSON is a stored format.
type access struct {
	// URL is the link that the buyer was given. It cannot be taken back.
	URL string `json:"url,omitzero"`
	// Permalink: a link that the buyer was given makes another checkout, so the
	// end of this one proves nothing.
	Permalink bool `json:"permalink,omitzero"`
	// TwoLinks: they have another link beside that one, which no budget was there to forbid.
	TwoLinks bool `json:"two_links,omitzero"`
	// Challenged: the buyer has an action to run, which may itself place the
	// order. Unlike a link, that ends with the payment that it belongs to.
	Challenged bool `json:"challenged,omitzero"`
	// Framed: that was an action, and not only a demand to visit the page.
	Framed bool `json:"framed,omitzero"`
	// Escalated: the business asked for the buyer on its page while a request was in doubt,
	// and they may have it though we gave them no link.
	Escalated bool `json:"escalated,omitzero"`
}

func (a access) mayHavePage() bool { return a.URL != "" || a.Escalated }

func (a access) buyerCanPay() bool { return a.mayHavePage() || a.Challenged }

// allows reports whether the buyer is already counted as having what s asks them to use.
func (a access) allows(s sighting) bool {
	return a.mayHavePage() || a.Challenged && s.asksForAction()
}

var (
	errBuyersToPay = errors.New("only the buyer may pay for it")
	errPermalink   = fmt.Errorf("%w: %w: they have a permalink, and could pay for the same again through it", ErrConflict, errBuyersToPay)
	errExclusive   = fmt.Errorf("%w: %w: they have its link, and Config.ExclusiveHandOff is set", ErrConflict, errBuyersToPay)
)

// mayPayBeside returns an error if the buyer's access rules out a payment of ours.
func (l *Ledger) mayPayBeside(a access) error {
	switch {
	case a.Permalink:
		return errPermalink
	case l.cfg.ExclusiveHandOff && a.mayHavePage():
		return errExclusive
	}
	return nil
}

// leaveWithBuyer notes that the business has asked for the buyer, and that they
// get the link in its answer, which need not be the checkout's.
func (r *record) leaveWithBuyer(res *result) {
	r.Challenged = true
	r.raiseForBuyer(res)
	r.takeLink(res)
}

// findWithBuyer is leaveWithBuyer where no budget was asked. So it keeps the link only
// if that is shown at once, and the budgets have allowed its price already.
func (r *record) findWithBuyer(res *result) {
	r.raiseForBuyer(res)
	if r.needsAdmitting() {
		return
	}
	r.Challenged = true
	if r.state() == StateHandedOff {
		r.takeLink(res)
	}
}

// raiseForBuyer allows for a dearer reading that overlapped the result.
func (r *record) raiseForBuyer(res *result) {
	r.raise(res.seen.cost)
	r.raise(r.newestCost())
}

func (r *record) takeLink(res *result) {
	if !res.seen.asksForAction() && !r.Permalink {
		r.URL = cmp.Or(res.ContinueURL, checkout.Triage(res.seen.Checkout).URL, r.URL)
	}
}

// link notes the buyer's link. A permalink makes a checkout of its own, so beside
// any other link the buyer could pay twice what the budgets hold.
func (r *record) link(url string, isPermalink bool) error {
	isSecond := r.URL != "" && url != r.URL && (r.Permalink || isPermalink)
	if isSecond && len(r.Live.Budgets) > 0 {
		return fmt.Errorf("%w: %w", ErrConflict, ledgers.ErrOtherLink)
	}
	if isPermalink && !r.Permalink && r.hasAction() {
		return conflict("the buyer has a challenge for it, and a permalink would make a second checkout")
	}
	r.URL, r.Permalink, r.TwoLinks = url, r.Permalink || isPermalink, r.TwoLinks || isSecond
	return nil
}

func (r *record) hasAction() bool {
	newest, err := parseCheckout(r.Newest)
	return r.Challenged && (r.Framed || err != nil || newest.Actions.Outstanding())
}
