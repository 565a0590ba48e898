package purchase

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Budget limits what the purchases that name its ID may cost together. It has
// an entry for each of them and is read whole, so make one for a user and a
// period, such as "user-1/2026-12", and not one for a whole platform.
type Budget struct {
	ID string `json:"id"`
	// Limit applies to the purchase that names it: together with all that the
	// budget holds or has spent, that purchase must be within it. A purchase in
	// another currency is not.
	Limit ucp.Money `json:"limit"`
	// Until, if set, is when the budget stops allowing anything. It is dropped
	// from the store Config.Retention later. Otherwise it is kept until EraseBudget.
	Until time.Time `json:"until,omitzero"`
}

// An allowance is a Budget in a record.
type allowance struct {
	Key   string    `json:"key"`
	Limit ucp.Money `json:"limit,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

func budgetKey(id string) string { return prefix + "budget:" + stores.Digest(id) }

func (b Budget) allowance() (allowance, error) {
	switch {
	case b.ID == "":
		return allowance{}, errors.New("a budget has no ID")
	case b.Limit.Currency == "":
		return allowance{}, fmt.Errorf("the limit of budget %.80q has no currency", b.ID)
	case b.Limit.Amount < 0:
		return allowance{}, fmt.Errorf("the limit of budget %.80q is negative", b.ID)
	}
	return allowance{budgetKey(b.ID), storable(b.Limit), b.Until.UTC().Round(0)}, nil
}

// allowances returns budgets in the one order in which all purchases take them.
func allowances(budgets []Budget) (all []allowance, _ error) {
	for i, b := range budgets {
		a, err := b.allowance()
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(budgets[:i], func(other Budget) bool { return other.ID == b.ID }) {
			return nil, fmt.Errorf("budget %.80q is named twice", b.ID)
		}
		all = append(all, a)
	}
	slices.SortFunc(all, func(a, b allowance) int { return cmp.Compare(a.Key, b.Key) })
	return all, nil
}

// Remaining returns what a budget leaves for another purchase: b.Limit less all
// that is held or spent, and never less than zero. Open purchases take nothing
// from it, and a budget that was never used leaves its whole limit.
func (l *Ledger) Remaining(ctx context.Context, b Budget) (ucp.Money, error) {
	a, err := b.allowance()
	if err != nil {
		return ucp.Money{}, fmt.Errorf("purchase: %w", err)
	}
	t, err := l.readTally(ctx, a)
	if err != nil {
		return ucp.Money{}, fmt.Errorf("purchase: %w", err)
	}
	return t.leaves(""), nil
}

// EraseBudget forgets all that a budget holds and has spent, so that its ID
// starts from nothing. Use it once the budget's period is over.
func (l *Ledger) EraseBudget(ctx context.Context, id string) error {
	if err := stores.Delete(ctx, l.cfg.Store, budgetKey(id)); err != nil {
		return fmt.Errorf("purchase: %w", storeFailed(err))
	}
	return nil
}

// leaves returns what the budget leaves for the record of that serial.
func (t *tally) leaves(serial string) ucp.Money {
	if t.budget.isOver() {
		return ucp.Money{Currency: t.budget.Limit.Currency}
	}
	var others []ucp.Money
	for owner, c := range t.Charges {
		if owner != serial {
			others = append(others, c.Amount)
		}
	}
	return completion.Remaining(t.budget.Limit, others)
}

func (a allowance) isOver() bool { return !a.Until.IsZero() && time.Now().After(a.Until) }

// admit returns an error that matches checkout.ErrOverLimit unless r fits.
func (t *tally) admit(r *record) error {
	if t.budget.isOver() { // even for a basket that is free so far
		return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{completion.ErrOverLimit}, Detail: completion.ErrOverLimit.Error() + ": a budget's Until has passed"}
	}
	err := completion.Within(r.Amount, t.leaves(r.Serial))
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		e.Detail += ", which is what a budget leaves"
	}
	return err
}
