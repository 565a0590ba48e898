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
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// nextChallenge claims the next challenge that may be presented, if there is one.
// ranBefore says that another call claimed it, so that only its effect is awaited.
func (f *flow) nextChallenge(ctx context.Context, co *checkout.Checkout, needs error) (_ *Challenge, ranBefore bool, _ error) {
	if f.wallet.cfg.Present == nil || f.options.DryRun != nil || ctx.Err() != nil {
		return nil, false, ctx.Err()
	}
	for _, kind := range []ChallengeKind{ChallengeCollection, ChallengeThreeDS} {
		for _, action := range co.Actions[string(kind)] {
			if slices.ContainsFunc(f.ran[string(kind)], func(a ucp.Action) bool { return a.ID == action.ID }) {
				continue
			}
			if err := f.mayPresent(ctx, co); err != nil {
				return nil, false, err
			}
			c, err := f.checkAction(co, kind, action)
			if err != nil {
				return nil, false, fmt.Errorf("%w: %w", ErrActionDeclined, err)
			}
			warnOfMemory(ctx, f.wallet.fallback, f.shop)
			ttl := min(max(time.Until(co.ExpiresAt), 0), 30*24*time.Hour) + 24*time.Hour
			key := storeKey("action", f.shop.Origin(), co.ID, string(kind), action.ID)
			first, err := stores.Swap(ctx, f.wallet.cfg.Store, key, nil, newMark(), ttl)
			if err != nil {
				return nil, false, fmt.Errorf("%w: it cannot be recorded: %w", ErrActionDeclined, err)
			}
			f.ran[string(kind)] = append(f.ran[string(kind)], action)
			f.framed = true
			return c, !first, nil
		}
	}
	e := failure(nil, needs)
	bank := slices.ContainsFunc(e.Messages, func(m ucp.Message) bool {
		return m.Type == ucp.MessageError && (strings.Contains(m.Code, "3ds") || strings.Contains(m.Code, "three_ds"))
	})
	if !bank || f.showedPage || co.Actions.Outstanding() || e.ContinueURL == "" {
		return nil, false, nil
	}
	if err := f.mayPresent(ctx, co); err != nil {
		return nil, false, err
	}
	f.showedPage, f.options.PageShown, f.framed = true, true, false
	f.wallet.sent.notePage(f.name(), shownPage{[2]string{f.firstKey, f.options.IdempotencyKey}, f.standing})
	f.options.Seen = append(f.options.Seen, checkouts.Reading(co).Demands()...)
	return &Challenge{Kind: ChallengePage, URL: e.ContinueURL}, false, nil
}

// mayPresent makes the checks that come before a payment, since a challenge can
// itself place the order. A payment that the business has accepted is past them.
// Terms that change between two frames are left for the completion to report,
// unless a journal holds a budget for the old ones.
func (f *flow) mayPresent(ctx context.Context, co *checkout.Checkout) error {
	if j, ok := f.options.Journal.(completion.Journal[*checkout.Checkout]); ok {
		if err := j.BeforeChallenge(ctx); err != nil {
			return err
		}
	}
	followsFrame := co.Actions.Outstanding() && f.framed && f.options.Journal == nil
	switch {
	case checkouts.Reading(co).Begun():
		return nil
	case co.Changes != nil && !followsFrame:
		return fmt.Errorf("%w: %v", checkout.ErrTermsChanged, co.Changes)
	}
	return completion.CheckLimits(checkouts.Source(co), nil, f.options.Limits)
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
		for name, list := range checkouts.Handlers(f.shop, co) {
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
