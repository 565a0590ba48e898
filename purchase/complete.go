package purchase

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/payment"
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

// Pay is [Ledger.Complete] through a wallet, as payment.Wallet.Pay is
// checkout.Client.Complete. The purchase is handed off while the buyer has a
// challenge. Called again, on any replica, Pay presents a challenge that is
// still outstanding.
func (l *Ledger) Pay(ctx context.Context, id string, wallet *payment.Wallet, req payment.Request, opts ...ucp.CallOption) (*Purchase, error) {
	ctx, end := l.observed(ctx, observe.LedgerPay)
	if wallet == nil {
		return end(l.pay(ctx, id, opts, payer{refusal: errors.New("the wallet is nil")}))
	}
	return end(l.pay(ctx, id, opts, payer{
		send: func(v *visit) error {
			if err := v.readyForWallet(ctx, req); err != nil {
				return err
			}
			co, err := wallet.Pay(ctx, v.shop, v.reviewed, req, v.options.Set)
			v.holdDearer(ctx, co)
			return err
		},
		wait: func(v *visit, newest *checkout.Checkout) error {
			co, err := wallet.Resume(ctx, v.shop, newest, v.options.Set)
			v.holdDearer(ctx, co)
			return err
		},
	}))
}

// readyForWallet gives the wallet what it needs before it asks for a credential.
func (v *visit) readyForWallet(ctx context.Context, req payment.Request) error {
	tallies, err := v.ledger.readBudgets(ctx, &v.entry.record, asFound)
	if err != nil {
		return err
	}
	for _, t := range tallies { // so that the buyer is not troubled in vain
		left := t.leaves(v.entry.Serial)
		v.options.Limits = append(v.options.Limits, call.Limit{Amount: left.Amount, Currency: left.Currency})
	}
	namesSaved := slices.ContainsFunc(req.Sources, func(s payment.Source) bool { return s.SavedID != "" })
	if !namesSaved && !checkouts.MayLackInstruments(v.shop, v.reviewed) {
		return nil
	}
	// The id of a saved instrument can be a credential, and is then not stored.
	o := v.options
	o.DryRun, o.IdempotencyKey = nil, ""
	co, err := v.client().Refresh(ctx, v.reviewed, o.Set)
	if errors.Is(err, ucp.ErrUnsupported) {
		return nil
	}
	if err == nil && co.Payment != nil {
		v.reviewed.Payment = cmp.Or(v.reviewed.Payment, &ucp.Payment{})
		v.reviewed.Payment.Instruments = co.Payment.Instruments
	}
	return err
}

// holdDearer records a higher price that a wallet read around a challenge, where
// the journal does not hear. co may be nil.
func (v *visit) holdDearer(ctx context.Context, co *checkout.Checkout) {
	if co == nil || co.Changes == nil || v.unrecorded != nil || v.entry.state() != StateHandedOff {
		return
	}
	s, err := sight(co)
	if err == nil {
		err = v.ledger.insist(ctx, v.entry, asFound, func(r *record) error {
			if r.Live.ID == v.id && r.followsPrice(s) {
				r.seeNewest(s, v.readings)
				r.raise(s.cost)
			}
			return nil
		})
	}
	v.ledger.note(ctx, "a new price was not recorded", about(v.id, err))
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
		}
		v.conclude(ctx, err)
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
	return p, withLink(v.outcome(p, err), p.URL)
}

// conclude brings the record up to date with how a call to pay ended.
func (v *visit) conclude(ctx context.Context, result error) {
	if !v.heard { // it failed early, perhaps slowly, and another replica may have paid meanwhile
		if err := v.reload(ctx); err != nil {
			v.unrecorded = &unrecorded{err, v.entry.clone()}
		}
		return
	}
	if v.unrecorded != nil || !errors.Is(result, checkout.ErrNeedsBuyer) {
		return
	}
	// The caller is left with a challenge, and may well send the buyer to the page instead.
	how := asFound
	if v.entry.URL == "" && v.entry.state() == StateHandedOff && exceeds(v.entry.Amount, v.entry.Live.Cost) {
		how = withinBudgets // the price has risen since it was let through
	}
	err := v.ledger.insist(ctx, v.entry, how, func(r *record) error {
		if r.Live.ID != v.id || r.state() != StateHandedOff || r.URL != "" {
			return nil
		}
		newest, err := parseCheckout(r.Newest)
		if err == nil && completion.CheckLimits(checkouts.Source(newest), nil, v.options.Limits) == nil {
			r.URL = checkout.Triage(newest).URL
		}
		return err
	})
	v.ledger.note(ctx, "a link was not recorded", about(v.id, err))
}

// withLink makes an error, which may be nil, give out no link but the recorded one.
func withLink(err error, url string) error {
	e, isOurs := err.(*ucp.Error) //nolint:errorlint // outcome returns no other kind
	if !isOurs || e.ContinueURL == url {
		return err
	}
	linked := *e
	linked.ContinueURL = url
	return &linked
}

func (v *visit) pay(ctx context.Context, with payer) error {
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

// outcome returns the error of Complete. The record has heard from every
// replica, so it has the last word. cause is this call's own result.
func (v *visit) outcome(p *Purchase, cause error) error {
	own, r := completion.OutcomeOf(cause), v.known()
	switch isFollowed := v.unrecorded == nil || v.entry.state() != StateOpen; {
	case p.State == StatePlaced && (isFollowed || v.sent): // or else only another call will count it
		return nil
	case p.ReplacedBy != "":
		replaced := about(p.ID, conflict("purchase %.80q has replaced it", p.ReplacedBy))
		hasFailed := errors.Is(own, checkout.ErrNotPlaced) && (!v.mayLand || v.declined)
		mayHavePaid := (v.sent || v.mayLand) && !hasFailed
		if mayHavePaid { // any order is now its successor's
			return withOutcome(replaced, checkout.ErrOutcomeUnknown)
		}
		return withOutcome(replaced, checkout.ErrNotPlaced)
	case v.unrecorded != nil && !v.sent: // another replica may be paying
		return withOutcome(v.unrecorded.err, checkout.ErrOutcomeUnknown)
	case v.keptLink:
		return withOutcome(cause, checkout.ErrNeedsBuyer)
	case cause == nil && v.sent: // and the record was settled otherwise meanwhile
		return nil
	}
	if cause == nil {
		cause = about(p.ID, errors.New("it is "+string(p.State)))
	}
	switch reading := checkouts.Reading(p.Checkout); {
	case p.State == StateOpen && reading.Unfamiliar() && errors.Is(own, checkout.ErrOutcomeUnknown):
		return cause
	case p.State == StateClosed && v.sent && !reading.Canceled(): // on a person's word, which the reply outranks
		if errors.Is(own, checkout.ErrNeedsBuyer) { // nothing is held for them to pay
			return withOutcome(cause, checkout.ErrOutcomeUnknown)
		}
		return withOutcome(cause, cmp.Or(own, checkout.ErrOutcomeUnknown))
	case p.State == StateOpen, p.State == StateClosed:
		return withOutcome(cause, checkout.ErrNotPlaced)
	case p.State == StateLost:
		return withOutcome(cause, checkout.ErrOutcomeUnknown)
	case r.Progress.State == completion.Accepted && !r.Challenged && !reading.Unfamiliar():
		return withOutcome(cause, checkout.ErrPending)
	case p.State == StateUnsettled:
		return withOutcome(cause, checkout.ErrOutcomeUnknown)
	case r.Progress.State.Unsettled(), v.overtaken, errors.Is(cause, errBuyersToPay):
		return withOutcome(cause, checkout.ErrNeedsBuyer)
	case !errors.Is(own, checkout.ErrNotPlaced) && v.readErr == nil && own != nil:
		return withOutcome(cause, checkout.ErrNeedsBuyer)
	}
	return withOutcome(cause, cmp.Or(own, checkout.ErrOutcomeUnknown))
}

// withOutcome returns an error that matches this outcome, and no other.
func withOutcome(cause, outcome error) error {
	e, isOurs := cause.(*ucp.Error) //nolint:errorlint // a wrapper's words would be lost
	if !isOurs {
		e = &ucp.Error{Party: ucp.PartyCaller, Err: cause}
	}
	if errors.Is(completion.OutcomeOf(e), outcome) {
		return e
	}
	return completion.WithOutcome(e, outcome)
}
