package checkout

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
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
// Pass the checkout that Complete returned. Its actions are taken to have been
// run, so Wait polls for their effect, and returns at once for a new one. An
// open checkout gives [ErrNotPlaced] only if it was seen in progress, since
// otherwise a request may still be on its way.
func (c *Client) Wait(ctx context.Context, co *Checkout, opts ...ucp.CallOption) (*Checkout, error) {
	m := c.newCompletion(co, opts)
	if co == nil || co.ID == "" {
		return co, m.fail(ErrOutcomeUnknown, errors.New("the checkout is nil or has no id"))
	}
	m.agreed = cmp.Or(co.remembered().Agreed, new(co.Terms()))
	return m.result(m.follow(ctx, watch{accepted: co.Status == StatusCompleteInProgress, ran: co.Actions, stale: true}))
}

// A watch is what is known when polling begins.
type watch struct {
	// accepted: the completion was seen in progress, so open means declined.
	accepted bool
	// lost is why a request has no usable reply. newest then predates it.
	lost error
	// stale: newest is the caller's own copy.
	stale bool
	ran   ucp.Actions
}

// follow returns the outcome that newest shows, or polls until there is one.
func (m *completion) follow(ctx context.Context, w watch) error {
	start := time.Now()
	timeout := cmp.Or(m.options.PollTimeout, defaultPollTimeout)
	current := w.lost == nil && !w.stale
	var readErr error
	for wait, reads := firstPollWait, 0; ; reads++ {
		if current {
			if done, err := m.verdict(w); done {
				return err
			}
		}
		limit := timeout
		if !w.accepted && !w.stale && m.newest.Status != StatusCompleteInProgress {
			limit = min(limit, doubtTimeout)
		}
		deadline := start.Add(limit)
		if expiry := m.newest.ExpiresAt; !expiry.IsZero() && expiry.Before(deadline) {
			deadline = expiry
		}
		if reads > 0 || current { // the first look at something unseen is always taken, and at once
			pause := httpx.Jitter(wait)
			if e, ok := errors.AsType[*ucp.Error](readErr); ok {
				pause = max(pause, e.RetryAfter)
			}
			if time.Now().Add(pause).After(deadline) || httpx.Sleep(ctx, pause) != nil {
				break
			}
			wait = min(2*wait, maxPollWait)
		}
		if readErr = m.read(ctx); readErr == nil {
			current = true
		} else if errors.Is(readErr, ucp.ErrUnsupported) || ctx.Err() != nil {
			break
		}
	}

	switch phase := m.newest.phase(); {
	case phase == phaseNeedsBuyer && current:
		return m.fail(ErrNeedsBuyer, nil)
	case m.newest.Status == StatusCompleteInProgress:
		return m.fail(ErrPending, cmp.Or(readErr, interrupted(ctx)))
	}
	return m.fail(ErrOutcomeUnknown, cmp.Or(w.lost, readErr, interrupted(ctx)))
}

// verdict reports whether newest settles the completion, and how.
func (m *completion) verdict(w watch) (done bool, err error) {
	switch m.newest.phase() {
	case phasePlaced:
		return true, nil
	case phaseCanceled:
		return true, m.fail(ErrNotPlaced, nil)
	case phaseNeedsBuyer:
		if m.newest.Status != StatusRequiresEscalation && onlyRepeats(m.newest.Actions, w.ran) {
			return false, nil
		}
		return true, m.fail(ErrNeedsBuyer, nil)
	case phaseOpen:
		if w.accepted {
			return true, m.fail(ErrNotPlaced, nil)
		}
	}
	return false, nil
}

// onlyRepeats reports whether there are actions, and all have been run.
func onlyRepeats(actions, ran ucp.Actions) bool {
	for typ, list := range actions {
		for _, a := range list {
			if !slices.ContainsFunc(ran[typ], func(r ucp.Action) bool { return r.ID == a.ID }) {
				return false
			}
		}
	}
	return actions.Outstanding()
}

func interrupted(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return &ucp.Error{Party: ucp.PartyCaller, Err: ctx.Err()}
}
