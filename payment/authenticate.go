package payment

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrActionDeclined comes with checkout.ErrNeedsBuyer when a 3-D Secure action
// may not be run. Hand the buyer off to the error's ContinueURL.
var ErrActionDeclined = errors.New("the action was declined")

// errCompleteAgain says that the challenge which stopped a completion is over.
var errCompleteAgain = errors.New("complete again")

const (
	maxChallenges   = 12
	reconcileWindow = 30 * time.Second // the specification's limit
)

// clearActions runs the actions that stand in the way of a first completion,
// such as device data collection from Create or Update. It returns
// errCompleteAgain if the completion may go ahead.
func (f *flow) clearActions(ctx context.Context) (*checkout.Checkout, error) {
	gated := func(co *checkout.Checkout) bool {
		return len(co.Actions[string(ChallengeCollection)])+len(co.Actions[string(ChallengeThreeDS)]) > 0
	}
	co := f.reviewed
	if !gated(co) || f.options.DryRun != nil {
		return co, errCompleteAgain
	}
	f.options.SkipRecheck = false
	if newest, err := f.client.Refresh(ctx, co, f.options.Set); err == nil {
		co = newest
	}
	step := checkout.Triage(co)
	switch {
	case begun(co):
		return f.resume(ctx, co)
	case !gated(co), step.Next == checkout.NextStartOver:
		return co, errCompleteAgain
	}
	needs := &ucp.Error{Detail: "an action comes before the completion", Messages: co.Messages, ContinueURL: step.URL}
	return f.authenticate(ctx, co, withOutcome(checkout.ErrNeedsBuyer, f.shop, needs), true)
}

// authenticate presents challenges until there is an outcome. needs is the
// ErrNeedsBuyer that came with co, and again allows errCompleteAgain.
func (f *flow) authenticate(ctx context.Context, co *checkout.Checkout, needs error, again bool) (*checkout.Checkout, error) {
	for range maxChallenges {
		c, ranBefore, err := f.nextChallenge(ctx, co, needs)
		if c == nil {
			return co, because(needs, err)
		}
		var failed error
		if !ranBefore {
			failed = f.present(ctx, co, c)
		}
		window := min(cmp.Or(f.options.PollTimeout, reconcileWindow), reconcileWindow)
		if failed != nil {
			window = 0 // one reading
		}

		if again {
			var over bool
			if co, over, err = f.awaitRemoval(ctx, co, c, window); c.Kind == ChallengePage {
				over = true // even if it cannot be read, as over A2A
			}
			next := checkout.Triage(co).Next
			refusal := &ucp.Error{Detail: "the payment failed after its challenge", Messages: co.Messages, IdempotencyKey: f.options.IdempotencyKey}
			failures.Classify(refusal)
			switch {
			case begun(co):
				again = false
			case next == checkout.NextStartOver, next == checkout.NextFix && errors.Is(refusal, ucp.ErrPaymentDeclined):
				return co, withOutcome(checkout.ErrNotPlaced, f.shop, refusal)
			case !over, failed != nil, next == checkout.NextHandOff && c.Kind != ChallengePage:
				return co, because(needs, cmp.Or(failed, err))
			case next == checkout.NextAction:
				continue
			default:
				return co, errCompleteAgain
			}
		}
		if co, err = f.wait(ctx, co, checkout.WithPollTimeout(window)); !errors.Is(err, checkout.ErrNeedsBuyer) {
			return co, err
		}
		if needs = err; failed != nil && c.outstanding(co) {
			return co, because(needs, failed)
		}
	}
	return co, because(needs, fmt.Errorf("%w: the business asked for more than %d", ErrActionDeclined, maxChallenges))
}

// because adds a cause, which may be nil, to an outcome.
func because(needs, cause error) error {
	e := failure(nil, needs)
	e.Err = cmp.Or(cause, e.Err)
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

// nextChallenge claims the next challenge that may be presented, if there is one.
// ranBefore says that another call claimed it, so that only its effect is awaited.
func (f *flow) nextChallenge(ctx context.Context, co *checkout.Checkout, needs error) (_ *Challenge, ranBefore bool, _ error) {
	if f.wallet.cfg.Present == nil || ctx.Err() != nil {
		return nil, false, ctx.Err()
	}
	for _, kind := range []ChallengeKind{ChallengeCollection, ChallengeThreeDS} {
		for _, action := range co.Actions[string(kind)] {
			if slices.ContainsFunc(f.ran[string(kind)], func(a ucp.Action) bool { return a.ID == action.ID }) {
				continue
			}
			c, err := f.checkAction(co, kind, action)
			if err != nil {
				return nil, false, fmt.Errorf("%w: %w", ErrActionDeclined, err)
			}
			ttl := min(max(time.Until(co.ExpiresAt), 0), 30*24*time.Hour) + 24*time.Hour
			key := storeKey("action", f.shop.Origin(), co.ID, string(kind), action.ID)
			first, err := f.wallet.cfg.Store.SetIfAbsent(ctx, key, []byte{storeFormat}, ttl)
			if err != nil {
				return nil, false, fmt.Errorf("%w: it cannot be recorded: %w", ErrActionDeclined, err)
			}
			f.ran[string(kind)] = append(f.ran[string(kind)], action)
			return c, !first, nil
		}
	}
	e := failure(nil, needs)
	bank := slices.ContainsFunc(e.Messages, func(m ucp.Message) bool {
		return m.Type == ucp.MessageError && (strings.Contains(m.Code, "3ds") || strings.Contains(m.Code, "three_ds"))
	})
	if !bank || f.pageShown || co.Actions.Outstanding() || e.ContinueURL == "" {
		return nil, false, nil
	}
	f.pageShown = true
	return &Challenge{Kind: ChallengePage, URL: e.ContinueURL}, false, nil
}

func (f *flow) checkAction(co *checkout.Checkout, kind ChallengeKind, action ucp.Action) (*Challenge, error) {
	capability, negotiated := f.shop.Capability(ucp.CapabilityPaymentAuthentication)
	if !negotiated {
		return nil, errors.New(ucp.CapabilityPaymentAuthentication + " was not negotiated")
	}
	var config struct {
		InstrumentID string `json:"payment_instrument_id"`
		URL          string `json:"url"`
	}
	if wire.Unmarshal(action.Config, &config) != nil || action.ID == "" || config.InstrumentID == "" {
		return nil, errors.New("it lacks an id, or a config that names an instrument")
	}
	var names []string
	instruments := 0
	for _, in := range cmp.Or(co.Payment, &ucp.Payment{}).Instruments {
		if in.ID != config.InstrumentID {
			continue
		}
		instruments++
		for name, list := range handlersOf(f.shop, co) {
			for _, h := range list {
				if h.ID == in.HandlerID {
					names = append(names, name)
				}
			}
		}
	}
	if instruments != 1 || len(names) != 1 {
		return nil, errors.New("it does not lead to exactly one instrument and one handler")
	}
	c := &Challenge{Kind: kind, URL: config.URL, ActionID: action.ID, InstrumentID: config.InstrumentID, Version: capability.Version}
	for _, origin := range f.wallet.cfg.ActionOrigins[names[0]] {
		if origin == BusinessOrigin {
			origin = f.shop.Origin()
		}
		c.Origins = append(c.Origins, origin)
	}
	u, err := url.Parse(config.URL)
	if err != nil || !httpx.SafeLink(config.URL, peer.Of(f.shop).HTTP().LoopbackOnly()) {
		return nil, errors.New("its URL is not plain HTTPS")
	}
	if origin := httpx.Origin(u); !slices.Contains(c.Origins, origin) {
		return nil, fmt.Errorf("%.80q is not in ActionOrigins[%.80q]", origin, names[0])
	}
	return c, nil
}

// storeFormat is the first byte of each value in a store.
const storeFormat = 1

// storeKey hashes its parts, since tokens and checkout ids are secret.
func storeKey(kind string, parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(part), part) // a hash takes every write
	}
	return fmt.Sprintf("ucpkit:payment:%s:%x", kind, h.Sum(nil))
}
