package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrActionDeclined comes with checkout.ErrNeedsBuyer when a 3-D Secure action
// may not be run. Hand the buyer off to the error's ContinueURL.
var ErrActionDeclined = errors.New("the action was declined")

const (
	maxChallenges   = 12
	reconcileWindow = 30 * time.Second // the specification's limit
	// pageWindow is short, since some businesses show a page's demand until the next completion.
	pageWindow = 5 * time.Second
)

// hasChallenge reports whether a 3-D Secure action stands in the way of a completion.
func hasChallenge(co *checkout.Checkout) bool {
	return len(co.Actions[string(ChallengeCollection)])+len(co.Actions[string(ChallengeThreeDS)]) > 0
}

// clearActions runs the actions that come before a first completion, such as
// device data collection from Create or Update. cleared says that the
// completion may go ahead; otherwise the results are the flow's.
func (f *flow) clearActions(ctx context.Context) (_ *checkout.Checkout, cleared bool, _ error) {
	f.options.SkipRecheck = false
	co, err := f.withhold(ctx, completion.ErrOnlyLooking)
	state := completion.StateOf(err)
	blocked := hasChallenge(co) && checkout.Triage(co).Next != checkout.NextStartOver
	resends := state == completion.InDoubt && f.options.Resend
	switch {
	case !blocked && (state == completion.Failed || state == completion.WithBuyer || resends):
		return nil, true, nil
	case errors.Is(err, checkout.ErrNeedsBuyer):
		return f.authenticate(ctx, co, err)
	}
	return co, false, err
}

// authenticate presents challenges. needs is the ErrNeedsBuyer that came with
// co. cleared says that what stopped the completion is over, and that no request
// is outstanding; otherwise the results are the flow's.
func (f *flow) authenticate(ctx context.Context, co *checkout.Checkout, needs error) (_ *checkout.Checkout, cleared bool, _ error) {
	if !completion.AwaitsOnlyTheBuyer(needs) {
		co, err := f.follow(ctx, co, needs)
		return co, false, err
	}
	f.standing = completion.ErrorsOf(failure(nil, needs).Messages)
	for range maxChallenges {
		var old completion.OldErrors
		if co, old = f.beforeChallenge(ctx, co); checkouts.Reading(co).Placed() {
			return f.placed(ctx, co), false, nil
		}
		c, window, failed := f.runNext(ctx, co, needs)
		if c == nil {
			return co, false, because(needs, failed)
		}
		newest, gone, readErr := f.awaitRemoval(ctx, co, c, window)
		co = newest
		onPage := c.Kind == ChallengePage // which is over even if the checkout cannot be read, as over A2A
		r, next, since := checkouts.Reading(co), checkout.Triage(co).Next, f.standing.News(co.Messages)
		showsFailure := next == checkout.NextStartOver || next == checkout.NextFix && hasDecline(since)

		switch {
		case r.Begun():
			co, err := f.awaitEffect(ctx, co, c, window, failed)
			return co, false, err
		case r.Canceled(), showsFailure && endsPayment(old.News(since)):
			co, err := f.withhold(ctx, afterChallenge(co.Messages))
			return co, false, err
		case showsFailure: // but it is an earlier payment's, if the read lags
			return co, false, because(needs, cmp.Or(failed, readErr))
		case failed != nil, !onPage && (!gone || next == checkout.NextHandOff):
			return co, false, because(needs, cmp.Or(failed, readErr))
		case next != checkout.NextAction && !hasChallenge(co):
			return nil, true, nil
		}
	}
	return co, false, because(needs, errTooManyChallenges)
}

// beforeChallenge returns the errors that the checkout has had. If there are any
// it reads again, since only one that was seen to go can come back as news. That
// read may lag behind co, so it replaces co only if it has an order or new terms.
func (f *flow) beforeChallenge(ctx context.Context, co *checkout.Checkout) (*checkout.Checkout, completion.OldErrors) {
	business := peer.Of(f.shop)
	guard, name := business.Platform.Completions, business.Checkout(co.ID, co.Conversation().ContextID)
	if guard.OldErrors(name).Seen != nil && f.wallet.cfg.Present != nil {
		if read, err := f.client.Refresh(ctx, co, f.options.Set); err == nil {
			if r := checkouts.Reading(read); r.Placed() || r.Open() && read.Changes != nil {
				co = read
			}
		}
	}
	return co, guard.OldErrors(name)
}

func endsPayment(messages []ucp.Message) bool {
	return hasDecline(messages) || slices.ContainsFunc(messages, func(m ucp.Message) bool { return m.Severity == ucp.SeverityUnrecoverable })
}

func afterChallenge(messages []ucp.Message) error {
	e := &ucp.Error{Err: completion.ErrChallengeFailed, Messages: messages}
	failures.Classify(e)
	return e
}

func hasDecline(messages []ucp.Message) bool {
	return errors.Is(afterChallenge(messages), ucp.ErrPaymentDeclined)
}

var errTooManyChallenges = fmt.Errorf("%w: the business asked for more than %d", ErrActionDeclined, maxChallenges)

// follow presents the challenges of a payment that is under way, until there is
// an outcome. It never completes.
func (f *flow) follow(ctx context.Context, co *checkout.Checkout, needs error) (*checkout.Checkout, error) {
	if len(completion.ActionDemands(f.ran)) >= maxChallenges {
		return co, because(needs, errTooManyChallenges)
	}
	c, window, failed := f.runNext(ctx, co, needs)
	if c == nil {
		return co, because(needs, failed)
	}
	if c.Kind == ChallengePage { // Wait would take the escalation for a new one, and return at once
		co, _, _ = f.awaitRemoval(ctx, co, c, window)
	}
	return f.awaitEffect(ctx, co, c, window, failed)
}

// awaitEffect waits for what a challenge leads to. failed is why it did not finish.
func (f *flow) awaitEffect(ctx context.Context, co *checkout.Checkout, c *Challenge, window time.Duration, failed error) (*checkout.Checkout, error) {
	if checkouts.Reading(co).Placed() {
		return f.placed(ctx, co), nil
	}
	co, err := f.wait(ctx, co, checkout.WithPollTimeout(window))
	switch {
	case !errors.Is(err, checkout.ErrNeedsBuyer):
		return co, err
	case failed != nil && c.outstanding(co):
		return co, because(err, failed)
	}
	return f.follow(ctx, co, err)
}

// placed returns co, which has an order, once any journal has had the chance to hear of it.
func (f *flow) placed(ctx context.Context, co *checkout.Checkout) *checkout.Checkout {
	_, _ = f.wait(ctx, co, checkouts.OneLook()) // it may lag behind co
	return co
}

// runNext presents the next challenge, if there is one that may be presented.
// window is how long to look for its effect, and failed is why it did not finish.
func (f *flow) runNext(ctx context.Context, co *checkout.Checkout, needs error) (_ *Challenge, window time.Duration, failed error) {
	c, ranBefore, err := f.nextChallenge(ctx, co, needs)
	if c == nil {
		return nil, 0, err
	}
	f.options.Credentials = append(slices.Clip(f.options.Credentials), c.URL)
	if !ranBefore {
		if err := f.present(ctx, co, c); err != nil {
			return c, 0, err // one reading
		}
	}
	return c, min(cmp.Or(f.options.PollTimeout, reconcileWindow), reconcileWindow), nil
}

// because adds a cause, which may be nil, to an outcome.
func because(needs, cause error) error {
	e := failure(nil, needs)
	e.Err = cmp.Or(completion.WithoutOutcome(cause), e.Err)
	return e
}

func (f *flow) present(ctx context.Context, co *checkout.Checkout, c *Challenge) error {
	limit := f.wallet.cfg.ChallengeTimeout
	if c.Kind == ChallengeCollection {
		limit = f.wallet.cfg.CollectionTimeout
	}
	ctx, cancel := context.WithDeadline(ctx, deadline(co, limit))
	defer cancel()
	if err := f.wallet.cfg.Present(ctx, c); err != nil {
		return fmt.Errorf("the challenge did not finish: %w", err)
	}
	return nil
}

func deadline(co *checkout.Checkout, limit time.Duration) time.Time {
	if !co.ExpiresAt.IsZero() {
		limit = min(limit, time.Until(co.ExpiresAt))
	}
	return time.Now().Add(limit)
}

// awaitRemoval polls an open checkout, which Wait would take for an unknown outcome.
func (f *flow) awaitRemoval(ctx context.Context, co *checkout.Checkout, c *Challenge, window time.Duration) (_ *checkout.Checkout, gone bool, _ error) {
	if c.Kind == ChallengePage {
		window = min(window, pageWindow)
		if last, ok := ctx.Deadline(); ok { // leaving time for the completion that may follow
			window = min(window, time.Until(last)/4)
		}
	}
	end := deadline(co, window)
	for wait := 100 * time.Millisecond; ; wait = min(2*wait, 2*time.Second) {
		newest, err := f.client.Refresh(ctx, co, f.options.Set)
		if err != nil {
			return co, false, err
		}
		pause := httpx.Jitter(wait)
		if co = newest; !c.outstanding(co) || time.Until(end) < pause {
			return co, !c.outstanding(co), nil
		}
		if err := httpx.Sleep(ctx, pause); err != nil {
			return co, false, err
		}
	}
}
