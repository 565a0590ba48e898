package agent

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// hasLimit reports whether anything bounds a purchase that is made with these options.
func (ts *Toolset) hasLimit(opts []ucp.CallOption) bool {
	return ts.cfg.SpendingLimit.Currency != "" || len(ts.cfg.Budgets) > 0 || call.Collect(opts, nil).Limits != nil
}

// budgets returns the conversation's own, and the application's.
func (s *session) budgets() []purchase.Budget {
	limit := s.cfg.SpendingLimit
	if limit.Currency == "" {
		return s.cfg.Budgets
	}
	limit.Amount = max(limit.Amount, 0)
	return append([]purchase.Budget{{ID: keyPrefix + s.cfg.Conversation, Limit: limit, Until: s.Ends}}, s.cfg.Budgets...)
}

var errTooOld = &toolError{"this conversation is too old to buy anything. The buyer must begin a new one", checkout.ErrOverLimit}

// allow returns a toolError if d may not be bought. It spares the buyer a vain
// question, and the ledger decides again when it holds the money.
func (s *session) allow(ctx context.Context, d *deal) error {
	if time.Now().After(s.Ends) {
		return errTooOld
	}
	if !s.hasLimit(d.options) {
		return nil
	}
	if err := s.othersSettled(ctx, d); err != nil {
		return err
	}
	limits := call.Collect(d.options, nil).Limits
	for _, b := range s.budgets() {
		left, err := s.leaves(ctx, b, d)
		if err != nil {
			return err
		}
		limits = append(limits, call.Limit{Amount: left.Amount, Currency: left.Currency})
	}
	source := checkouts.Source(d.checkout)
	for _, l := range limits {
		if err := completion.CheckLimits(source, nil, []call.Limit{l}); err != nil {
			most, _ := source.Exposure()
			limit := ucp.Money{Amount: l.Amount, Currency: l.Currency}
			text := fmt.Sprintf("the total of %s is not within the remaining spending limit of %v, and %s", s.r.money(most.Amount, most.Currency), limit, unbought(d.purchase))
			return &toolError{text, err}
		}
	}
	return nil
}

// leaves returns what a budget leaves for d, counting what it holds for d already.
func (s *session) leaves(ctx context.Context, b purchase.Budget, d *deal) (ucp.Money, error) {
	limit := b.Limit.Amount
	if d.state() == purchase.StateHandedOff && strings.EqualFold(d.purchase.Amount.Currency, b.Limit.Currency) {
		b.Limit.Amount = amount.Add(limit, d.purchase.Amount.Amount)
	}
	left, err := s.ledger.Remaining(ctx, b)
	left.Amount = min(left.Amount, limit)
	return left, storeFailed(err)
}

// othersSettled keeps a model from buying the same again in another checkout.
func (s *session) othersSettled(ctx context.Context, d *deal) error {
	for _, h := range s.Handles.ByKind[kindCheckout] {
		e := s.Checkouts[h.Name]
		if h.Name == d.Name || e == nil || e.Told == purchase.StatePlaced || !e.Approved && !awaitsOutcome(e.Told) {
			continue
		}
		switch p, err := s.purchaseOf(ctx, h.Name); {
		case err != nil && !errors.Is(err, errElsewhere):
			return err
		case isPaying(p):
			return toolErrorf("the outcome of %s is not known yet, so nothing else can be bought; call request_purchase on it to check", h.Name)
		}
	}
	return nil
}

func awaitsOutcome(state purchase.State) bool {
	return state == purchase.StateUnsettled || state == purchase.StateHandedOff || state == purchase.StateLost
}
