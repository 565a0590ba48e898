package checkout

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	firstHandOffWait = 500 * time.Millisecond
	maxHandOffWait   = 15 * time.Second
)

// WaitForBuyer reads a checkout that was handed off, until the buyer has paid on
// the business's page or the checkout has ended. It sends nothing. It waits
// until ctx ends, or for WithPollTimeout if that is given, and at most 15
// seconds between reads unless the business asks for more.
//
// A nil error means that an order exists, and the result's Changes says what
// the buyer changed on the page. Any other error matches one outcome:
//
//   - [ErrNotPlaced]: the business says that the checkout is canceled or has expired.
//   - [ErrNeedsBuyer]: the wait is over, and the buyer can still pay.
//   - [ErrPending]: the wait is over, and a payment that was seen in progress has not ended.
//   - [ErrOutcomeUnknown]: the checkout cannot be read, or a request of ours is in doubt. If the error also matches
//     ucp.ErrNotFound it is gone, and may have been paid first.
//
// The wait ends with the process. Package purchase follows a hand-off across restarts.
func (c *Client) WaitForBuyer(ctx context.Context, co *Checkout, opts ...ucp.CallOption) (*Checkout, error) {
	if co == nil || co.ID == "" {
		return co, c.noCheckout(ErrOutcomeUnknown)
	}
	a := c.newAttempt(co, opts)
	a.begin()
	start := time.Now()
	for wait := firstHandOffWait; ; wait = min(2*wait, maxHandOffWait) {
		before := a.readErr
		if a.read(ctx) != nil && ctx.Err() != nil && (a.fresh || before != nil) {
			a.readErr = before // the end of the wait is no failure of the business
		}
		pause := max(httpx.Jitter(wait), failures.RetryAfter(a.readErr))
		timeIsUp := a.options.PollTimeout > 0 && time.Since(start)+pause > a.options.PollTimeout
		if a.handOffEnded() || timeIsUp || httpx.Sleep(ctx, pause) != nil {
			break
		}
	}
	a.fresh = a.readErr == nil
	a.progress = a.progress.HandedOff(a.newest.reading(), a.fresh)
	return a.result(cmp.Or(a.readErr, a.ifUnfinished(interrupted(ctx))))
}

func (a *attempt) handOffEnded() bool {
	if a.readErr != nil {
		return errors.Is(a.readErr, ucp.ErrNotFound) || errors.Is(a.readErr, ucp.ErrUnsupported)
	}
	return a.newest.reading().Placed() || a.newest.reading().Canceled()
}

// ifUnfinished returns err, unless the hand-off ended of itself.
func (a *attempt) ifUnfinished(err error) error {
	if a.handOffEnded() {
		return nil
	}
	return err
}
