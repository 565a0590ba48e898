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
			s.readAgainIfCheaper(ctx, d)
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
	if tell := func(e *entry) { e.tell(d) }; s.end(ctx, w, tell) != nil {
		_ = s.end(ctx, w, tell) // it is counted either way, but would have no news
	}
	s.describe(d)
	return cmp.Or[error](err, &toolError{"the buyer must pay for it themselves", ledgers.ErrLeftToBuyer})
}
