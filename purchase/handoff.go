package purchase

import (
	"cmp"
	"context"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
)

// HandOff returns the purchase with the URL at which the buyer can pay on the
// business's own page. It reads the checkout first, and sets its total aside in the
// budgets, or the reviewed total if that is higher. Above a budget, or a
// checkout.WithSpendingLimit, there is no link and the error matches
// checkout.ErrOverLimit. For a purchase that has ended or is being paid, it matches
// [ErrConflict].
//
// The link cannot be taken back, so the purchase stays handed off until the
// business says that the checkout is placed or canceled. On the page the buyer
// can change the basket, and the budgets then count the order even above their limits.
//
// If the checkout has no continue_url, the link is the business's permalink.
// That makes another checkout, which the ledger cannot follow: when this one
// ends, the purchase is lost, and until then Complete refuses it. With neither, the error matches ucp.ErrUnsupported.
func (l *Ledger) HandOff(ctx context.Context, id string, opts ...ucp.CallOption) (*Purchase, error) {
	return l.act(ctx, id, func(e *entry) error {
		if err := mayHandOff(&e.record, id); err != nil {
			return err
		}
		v, err := l.visit(ctx, e, opts)
		if err != nil {
			return err
		}
		v.forBuyer = true
		if err := v.lookIfPossible(ctx); err != nil {
			return err
		}
		return l.update(ctx, e, withinBudgets, v.handOff)
	})
}

func mayHandOff(r *record, id string) error {
	switch {
	case r.Live.ID != id:
		return conflict("it has been replaced")
	case r.ended(), r.state() == StateLost, r.state() == StateUnsettled:
		return conflict("it is %s", r.state())
	}
	return nil
}

func (v *visit) handOff(r *record) error {
	if err := mayHandOff(r, v.id); err != nil {
		return err
	}
	co, err := parseCheckout(r.Newest)
	if err != nil {
		return err
	}
	if err := completion.CheckLimits(checkouts.Source(co), nil, v.options.Limits); err != nil {
		return err
	}
	url, isPermalink := checkout.Triage(co).URL, false
	if url == "" && r.URL == "" {
		if r.Progress.State.Unsettled() {
			return conflict("it is being paid, and has no link of its own")
		}
		if url, err = permalink.HandOff(v.shop, co, permalink.Config{}); err != nil {
			return &ucp.Error{
				Business: r.Business.Origin, Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrUnsupported},
				Detail: "the checkout has no continue_url, and no permalink can be made", Err: err,
			}
		}
		isPermalink = true
	}
	cost, _ := completion.Cost(checkouts.Source(co), nil) // without one, the reviewed cost stands
	r.raise(cost)
	r.raise(v.last.cost) // which another call's reading may have replaced
	v.rememberBuyer(r)
	return r.link(cmp.Or(url, r.URL), isPermalink)
}

// act does something to a purchase, and then its chores. The purchase is
// returned with an error too, unless it cannot be found.
func (l *Ledger) act(ctx context.Context, id string, do func(*entry) error) (*Purchase, error) {
	e, err := l.find(ctx, id)
	if err != nil {
		return nil, about(id, err)
	}
	err = do(e)
	l.note(ctx, "chores remain", about(id, l.tidy(ctx, e)))
	p, err := l.result(&e.record, id, err)
	if err != nil {
		l.allowForPause(ctx, p, &e.record, err)
	}
	return p, err
}
