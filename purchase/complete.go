package purchase

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

// Complete pays for a purchase, on the terms that it was opened with. It makes
// the checks of checkout.Client.Complete, and takes the same options.
//
// A nil error means that an order exists. Any other matches exactly one of
// checkout's four outcomes, and above a budget also checkout.ErrOverLimit. The
// purchase is nil only if its record cannot be read or does not exist. The
// outcome is then unknown, and for an unknown id the error also matches ErrNotFound.
//
// A purchase that has ended is not paid again: the error is nil if it is placed, and
// matches checkout.ErrNotPlaced if it is closed. If another id replaces it while
// this call is paying, the outcome is unknown, and that purchase has any order.
// After a decline the purchase is open again, and the same id can be completed with
// another card. If it is still handed off, checkout.ErrNotPlaced speaks only for
// this call, since the buyer's link or challenge can yet place the order.
//
// The payment is recorded before it is sent. While a purchase is unsettled,
// Complete only reads the checkout, on whichever replica it is called. To send
// again under the stored idempotency key, pass checkout.WithResend: a business
// that ignores keys may then charge twice.
//
// If the business asks for the buyer, the purchase is handed off. It can be
// completed again once they have acted, unless Config.ExclusiveHandOff is set.
func (l *Ledger) Complete(ctx context.Context, id string, req checkout.CompleteRequest, opts ...ucp.CallOption) (*Purchase, error) {
	ctx, end := l.observed(ctx, observe.LedgerComplete)
	return end(l.pay(ctx, id, opts, payer{
		send: func(v *visit) error {
			_, err := v.client().Complete(ctx, v.reviewed, req, v.options.Set)
			return err
		},
		wait: func(v *visit, newest *checkout.Checkout) error {
			v.options.Seen = []completion.Demand{} // an action that is outstanding is the caller's to run
			_, err := v.client().Wait(ctx, newest, v.options.Set)
			return err
		},
	}))
}

// A payer is a way to pay, and to wait for a payment that is under way.
type payer struct {
	send    func(*visit) error
	wait    func(v *visit, newest *checkout.Checkout) error
	refusal error // instead of either
}

// doubtTimeout is how long to read a checkout that shows no sign of another call's request.
const doubtTimeout = 5 * time.Second

func (l *Ledger) pay(ctx context.Context, id string, opts []ucp.CallOption, with payer) (*Purchase, error) {
	e, err := l.find(ctx, id)
	if err != nil {
		return nil, withOutcome(about(id, err), checkout.ErrOutcomeUnknown)
	}
	v := &visit{ledger: l, id: id, entry: e}
	if err = with.refusal; err == nil && e.Live.ID == id && !e.ended() {
		var connected *visit
		if connected, err = l.visit(ctx, e, opts); err == nil {
			v, err = connected, connected.pay(ctx, with)
			v.confirm(ctx)
		}
		err = v.conclude(ctx, err)
	}
	if v.unrecorded == nil {
		l.note(ctx, "chores remain", about(id, l.tidy(ctx, e)))
	} else {
		l.note(ctx, "a result was not recorded", about(id, v.unrecorded.err))
	}
	p, unreadable := l.snapshot(v.known(), id)
	if unreadable != nil {
		return nil, withOutcome(about(id, unreadable), checkout.ErrOutcomeUnknown)
	}
	if err = withLink(v.outcome(p, err), p.URL); err != nil {
		l.allowForPause(ctx, p, v.known(), cmp.Or(v.last.readErr, err))
	}
	return p, err
}

func (v *visit) pay(ctx context.Context, with payer) error {
	v.forBuyer = true
	v.confirm(ctx)
	v.paying = true
	if v.entry.state() == StateLost {
		return v.look(ctx)
	}
	progress := v.entry.Progress
	if refusal := v.ledger.mayPayBeside(v.entry.access); refusal != nil && !progress.State.Unsettled() {
		return cmp.Or(v.lookIfPossible(ctx), withOutcome(about(v.id, refusal), checkout.ErrNeedsBuyer))
	}
	if v.entry.buyerCanPay() { // and so may have
		v.options.SkipRecheck = false
	}
	resends := v.options.Resend && progress.State == completion.InDoubt
	if resends {
		v.options.IdempotencyKey = progress.Key
	}
	if resends || !progress.State.Unsettled() {
		err := with.send(v)
		if !v.overtaken || v.unrecorded != nil || v.entry.Live.ID != v.id || !v.entry.Progress.State.Unsettled() {
			return err
		}
		v.basis = basisOf(&v.entry.record) // the other call's payment answers for this one
	}
	newest, err := v.newest()
	if err != nil {
		return err
	}
	if v.entry.Progress.State != completion.Accepted {
		v.options.PollTimeout = min(cmp.Or(v.options.PollTimeout, doubtTimeout), doubtTimeout)
	}
	err = with.wait(v, newest)
	if v.known().state() == StateOpen && !errors.Is(err, checkout.ErrNotPlaced) {
		return about(v.id, errors.New("the payment that another call sent has failed"))
	}
	return err
}
