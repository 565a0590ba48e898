package checkout

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Complete pays for the checkout that the buyer reviewed, and places the order.
//
// A nil error means that an order exists. Any other result is the newest
// checkout known, and a *ucp.Error that matches exactly one of [ErrNotPlaced],
// [ErrNeedsBuyer], [ErrPending] and [ErrOutcomeUnknown]. Whatever the outcome,
// the checkout's Changes says how it differs from the reviewed one.
//
// Complete reads the checkout again first. It sends nothing if an order exists
// or is in progress, if the checkout has escalated, or if the terms differ from
// those reviewed. It then sends once, and again only after a definite refusal
// such as a 429.
//
// Within one Platform, a call that finds another completing the same checkout waits
// for it, and sends nothing unless that one definitely failed. After an unknown
// outcome call [Client.Wait]. A later Complete sends again if the checkout is still
// open, by default under the same idempotency key, and a business that ignores keys
// may then charge twice. To rule that out, also across crashes and replicas, pay
// through package purchase.
func (c *Client) Complete(ctx context.Context, reviewed *Checkout, req CompleteRequest, opts ...ucp.CallOption) (*Checkout, error) {
	if reviewed == nil || reviewed.ID == "" {
		return reviewed, c.noCheckout(ErrNotPlaced)
	}
	a := c.newAttempt(reviewed, opts)
	a.options.Credentials = slices.Concat(a.options.Credentials, req.credentials())
	ctx, end := a.observed(ctx, observe.CheckoutComplete)
	began := cmp.Or(a.options.Began, c.guard().Now())
	turn, err := c.guard().Take(ctx, a.name)
	known, learnt := a.begin()
	if doubted := a.progress.State == completion.InDoubt || a.progress.Resent; doubted && a.options.IdempotencyKey == "" {
		a.options.IdempotencyKey = a.progress.Key // so that the business can tell a repeat
	}
	if a.options.IdempotencyKey == "" {
		a.options.IdempotencyKey = uuid.NewString()
	}
	if !reviewed.reading().Begun() && !reviewed.awaitsPayment() {
		a.agreed = reviewed.Terms()
	}
	if err != nil {
		return end(a.finish(ctx, &ucp.Error{Party: ucp.PartyCaller, Detail: "another call is completing the checkout", Err: err}))
	}
	defer turn.End()
	a.turn = turn
	a.overlaps = learnt > began && known.State != completion.Failed && known.State != completion.Unconfirmed
	cause := a.pay(ctx, req)
	a.advance(a.progress) // for calls that have begun to wait since the last news
	return end(a.finish(ctx, cause))
}

// pay sends the completion if it may be sent, and again only after a definite
// refusal. It returns the cause of the outcome, which is nil if the newest
// checkout says it all.
func (a *attempt) pay(ctx context.Context, req CompleteRequest) (cause error) {
	if problem := a.client.affiliateProblem(req.AffiliateAttribution); problem != "" {
		a.dropAffiliate(&req, problem)
	}
	if err := a.firstLook(ctx); err != nil {
		return err
	}
	if p := a.progress; p.State == completion.InDoubt && p.Stripped && p.Key == a.options.IdempotencyKey {
		a.strip(&req) // to repeat that request exactly
	}
	a.answerConsent(&req)
	for tries := 1; ; tries++ {
		if !a.maySend() {
			return a.watch(ctx, cause)
		}
		checked := req
		if forBuyer, err := a.check(ctx, &checked); forBuyer || err != nil {
			return a.withhold(forBuyer, err, cause)
		}
		request, err := a.encode(checked)
		if err != nil {
			return a.withhold(false, err, cause)
		}
		sending, err := a.claim(ctx, checked)
		if errors.Is(err, completion.ErrReadFirst) {
			if err := a.recheck(ctx); err != nil {
				return err
			}
			continue
		}
		if err != nil {
			return a.withhold(false, err, cause)
		}
		if a.options.OnSend != nil {
			a.options.OnSend(checked)
		}
		before := a.newest
		cause = a.send(ctx, request, sending)
		if final := a.confirmRefusal(ctx, before, sending, cause); final != nil {
			a.answered = false
			return final
		}
		a.answered, a.reread = !a.progress.State.Unsettled(), a.progress.State == completion.Unconfirmed

		switch state := a.progress.State; {
		case state == completion.Unconfirmed:
			again := a.backOff(ctx, tries, cause)
			if err := a.recheck(ctx); err != nil {
				return err
			}
			if !again && a.progress.State == completion.Failed {
				return cause
			}
		case state == completion.Failed && req.AffiliateAttribution != nil && a.refusedForPII(cause):
			a.strip(&req)
			a.reread = true
			err := a.recheck(ctx)
			if a.turn.TakeSighting() && !a.newest.reading().Closed() {
				a.advance(a.progress.Accept())
			}
			if err != nil {
				return err
			}
		default:
			if cause == nil && state == completion.InDoubt && a.newest.reading().HasErrors() {
				cause = a.explain() // a repeat was turned down, which later readings need not show
			}
			cause = a.watch(ctx, cause)
			if !a.mayResend(ctx) {
				return cause
			}
			if a.recheck(ctx) != nil { // the terms may have changed unseen
				return cause
			}
		}
	}
}

// firstLook reads the checkout before anything is sent.
func (a *attempt) firstLook(ctx context.Context) error {
	nothingKnown := a.progress.State == completion.Unsent && !a.overlaps && a.newest.reading().Open()
	if a.options.SkipRecheck && nothingKnown {
		a.progress = a.progress.SkipRead(a.newest.reading(), a.client.guard().OldErrors(a.name))
		return nil
	}
	if err := a.recheck(ctx); err != nil {
		return err
	}
	if a.progress.State == completion.InDoubt && a.maySend() && a.options.Withhold == nil {
		return a.awaitEarlier(ctx)
	}
	return nil
}

// awaitEarlier gives an earlier call's request time to show, since that call
// may have been cut short. If it does show, its answer is this call's too.
func (a *attempt) awaitEarlier(ctx context.Context) error {
	window := doubtTimeout
	if a.options.IdempotencyKey == a.progress.Key {
		window = a.timeout()
	}
	for a.progress.State == completion.InDoubt && time.Since(a.progress.SentAt) < window {
		if httpx.Sleep(ctx, min(window, 2*firstPollWait)) != nil {
			return interrupted(ctx)
		}
		if err := a.recheck(ctx); err != nil {
			return err
		}
	}
	a.overlaps = a.progress.State != completion.InDoubt
	return nil
}

// recheck reads the checkout before a send. If that fails the outcome is
// unknown, since some other request may have placed the order.
func (a *attempt) recheck(ctx context.Context) error {
	if !a.client.business.Carries(opGet) {
		// The copy at hand, and a refusal, are all the evidence that there will be.
		if r := a.newest.reading(); r.Closed() || a.progress.State == completion.Unconfirmed {
			a.advance(a.progress.Read(r))
		}
		return nil
	}
	err := a.read(ctx)
	if err != nil && a.progress.State == completion.Failed {
		a.progress.State = completion.Unsent
	}
	return err
}

func (a *attempt) maySend() bool {
	r := a.newest.reading()
	// An unfamiliar status could be an earlier completion's doing. One that the
	// caller saw beforehand, and chose to complete, is not.
	chosen := r.Status == a.reviewed.reading().Status && a.reviewed.remembered().Agreed == nil
	payable := r.Open() || r.Unfamiliar() && chosen
	return payable && !a.overlaps && a.progress.MaySend()
}

// mayResend reports whether the caller's WithResend applies.
func (a *attempt) mayResend(ctx context.Context) bool {
	first := a.progress.State == completion.InDoubt && !a.progress.Resent
	return a.options.Resend && first && ctx.Err() == nil && !a.newest.reading().NeedsBuyer()
}

// check is the last look before money moves. It puts any mandates into req.
// forBuyer says that the checkout is the buyer's to finish.
func (a *attempt) check(ctx context.Context, req *CompleteRequest) (forBuyer bool, _ error) {
	co, r := a.newest, a.newest.reading()
	switch {
	case a.options.Withhold != nil:
		mayHandOff := r.NeedsBuyer() && !errors.Is(a.options.Withhold, ErrOverLimit)
		return mayHandOff || r.Unfamiliar(), a.options.Withhold
	case r.AsksMoreThan(slices.Concat(a.reviewed.reading().Demands(), a.options.Seen)):
		return true, nil
	}
	if a.sent != nil && a.options.BeforeRepeat != nil {
		if err := a.options.BeforeRepeat(); err != nil {
			return false, err
		}
	}
	instruments := req.Payment.Instruments
	err := cmp.Or(
		completion.CheckTerms(a.agreed, co.Terms()),
		a.checkCopy(),
		completion.CheckLimits(co.source(), instruments, a.options.Limits),
		completion.CheckTotals(co.Totals),
		completion.CheckCardNumbers(instruments, a.options.CardNumber),
		completion.CheckOffered(instruments, a.client.business.Release.Handlers(co.UCP.PaymentHandlers, a.client.shop.PaymentHandlers)),
	)
	if err != nil {
		return false, err
	}
	return false, a.client.placeMandates(ctx, co, req)
}

// checkCopy compares the terms with those of the caller's copy. While a payment
// is in doubt they need not be the ones that it was agreed on.
func (a *attempt) checkCopy() error {
	if a.reviewed.remembered().Agreed == nil || a.reviewed.reading().Begun() {
		return nil
	}
	return completion.CheckTerms(a.reviewed.Terms(), a.newest.Terms())
}

// withhold ends a call without another send. While an earlier request may
// still land, what became of that one is the cause.
func (a *attempt) withhold(forBuyer bool, why, earlier error) (cause error) {
	a.progress = a.progress.Withhold(forBuyer)
	if a.progress.State.Unsettled() {
		return earlier
	}
	if errors.Is(why, completion.ErrOnlyLooking) {
		return nil
	}
	return why
}

func (a *attempt) encode(req CompleteRequest) (*transport.Call, error) {
	o := a.options
	if a.stripped {
		o.IdempotencyKey = transport.DeriveKey(o.IdempotencyKey, completion.CodePII)
	}
	request, err := a.client.encodeComplete(a.reviewed, req, o)
	if err != nil {
		return nil, a.client.business.Error(opComplete, err)
	}
	a.newest.conceal(request)
	return request, nil
}

// backOff waits after a 429, and reports whether there is time to try again.
func (a *attempt) backOff(ctx context.Context, tries int, throttled error) bool {
	wait, again := a.client.business.HTTP().Backoff(ctx, tries, failures.RetryAfter(throttled))
	return again && httpx.Sleep(ctx, wait) == nil
}
