package checkout

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	defaultPollTimeout = 30 * time.Second
	doubtTimeout       = 5 * time.Second // for a checkout that stays open after a lost reply
	firstPollWait      = 100 * time.Millisecond
	maxPollWait        = 2 * time.Second
)

// Wait reads a checkout, with backoff, until its completion is settled. It
// sends nothing, and its results are those of [Client.Complete].
//
// Pass the checkout that Complete returned. Its actions are taken to have been run,
// so Wait polls for their effect, and returns at once for a new one. An open
// checkout gives [ErrNotPlaced] only if it was seen in progress and has an error
// since, or if the completion got a 429. Otherwise a request may still be on its
// way, or a payment about to land.
func (c *Client) Wait(ctx context.Context, co *Checkout, opts ...ucp.CallOption) (*Checkout, error) {
	if co == nil || co.ID == "" {
		return co, c.noCheckout(ErrOutcomeUnknown)
	}
	a := c.newAttempt(co, opts)
	ctx, end := a.observed(ctx, observe.CheckoutWait)
	a.patient = true
	a.ran = a.options.Seen
	if a.ran == nil {
		a.ran = completion.ActionDemands(co.Actions)
	}
	a.begin()
	return end(a.finish(ctx, a.watch(ctx, nil)))
}

// watch reads the checkout until there is no more to wait for, or the time is
// up. lost is why the last request has no checkout in reply, and may be nil. It
// returns the cause of the outcome.
func (a *attempt) watch(ctx context.Context, lost error) (cause error) {
	start, wait := time.Now(), firstPollWait
	var readErr error
	for reads := 0; !a.over(); reads++ {
		// The first look at something unseen is always taken, and at once. So it is
		// when old errors must be seen to go, for their return to mean a new failure.
		if reads > 0 || a.fresh && a.progress.Seen == nil {
			if !a.pause(ctx, start, max(httpx.Jitter(wait), failures.RetryAfter(readErr))) {
				return cmp.Or(a.ifUnanswered(lost), readErr, interrupted(ctx))
			}
			wait = min(2*wait, maxPollWait)
		} else {
			a.shareSighting(ctx)
		}
		if readErr = a.read(ctx); errors.Is(readErr, ucp.ErrUnsupported) {
			return cmp.Or(a.ifUnanswered(lost), readErr)
		}
	}
	return a.ifUnanswered(lost)
}

// over reports whether more reading would add nothing.
func (a *attempt) over() bool {
	r := a.newest.reading()
	switch a.progress.State {
	case completion.Failed, completion.Canceled, completion.WithBuyer:
		return true
	case completion.Placed:
		return a.fresh && r.Placed()
	}
	return errors.Is(a.outcome(), ErrNeedsBuyer) && !r.OnlyRepeats(a.ran)
}

// ifUnanswered returns lost, unless a reading has since said more than it does.
func (a *attempt) ifUnanswered(lost error) error {
	if a.fresh && !errors.Is(a.outcome(), ErrOutcomeUnknown) {
		return nil
	}
	return lost
}

// pause sleeps before the next reading, unless that would pass the deadline.
func (a *attempt) pause(ctx context.Context, start time.Time, d time.Duration) bool {
	deadline := start.Add(a.timeout())
	if expiry := a.newest.ExpiresAt; !expiry.IsZero() && expiry.Before(deadline) {
		deadline = expiry
	}
	next := time.Now().Add(d)
	if a.options.OneLook || next.After(deadline) {
		return false
	}
	a.shareSighting(ctx)
	return httpx.Sleep(ctx, time.Until(next)) == nil
}

// timeout is how long to go on reading.
func (a *attempt) timeout() time.Duration {
	limit := cmp.Or(a.options.PollTimeout, defaultPollTimeout)
	if a.patient || a.progress.State == completion.Accepted {
		return limit
	}
	return min(limit, doubtTimeout)
}

func interrupted(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return &ucp.Error{Party: ucp.PartyCaller, Err: ctx.Err()}
}
