package purchase

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

const tallyFormat = 1

// A tally is what one budget holds and has spent. Its JSON is a stored format.
// It has only amounts and random names, and may lie unread for longer than a
// key stays in the ring, so it is not sealed.
type tally struct {
	Format int `json:"format"`
	// Nonce makes each write differ from every other.
	Nonce string `json:"nonce"`
	// Until is the latest Budget.Until of its purchases, and ForEver says that one had none.
	Until   time.Time `json:"until,omitzero"`
	ForEver bool      `json:"for_ever,omitzero"`
	// Charges is by the serial of a record.
	Charges map[string]charge `json:"charges"`

	budget allowance
	stored []byte // nil if the store has none
}

// A charge is what one record counts for.
type charge struct {
	Amount ucp.Money `json:"amount"`
	// Revision is the record's, once the change that needs this charge is written.
	Revision int64 `json:"revision"`
	// First names the change that made the charge, if there was none before and none has touched it since.
	First string `json:"first,omitzero"`
}

func (l *Ledger) readTally(ctx context.Context, a allowance) (*tally, error) {
	stored, err := stores.Get(ctx, l.cfg.Store, a.Key)
	if err != nil {
		return nil, storeFailed(err)
	}
	t := &tally{budget: a, stored: stored}
	if stored != nil {
		if err := json.Unmarshal(stored, t); err != nil || t.Format != tallyFormat {
			return nil, fmt.Errorf("a budget's entry in the store is damaged, or of a later format (%d)", t.Format)
		}
	}
	if t.Charges == nil {
		t.Charges = map[string]charge{}
	}
	return t, nil
}

// writeTally reports false if t was stale.
func (l *Ledger) writeTally(ctx context.Context, t *tally) (bool, error) {
	t.Format, t.Nonce, t.ForEver = tallyFormat, rand.Text(), t.ForEver || t.budget.Until.IsZero()
	if t.budget.Until.After(t.Until) {
		t.Until = t.budget.Until
	}
	var ttl time.Duration
	if !t.ForEver {
		ttl = max(time.Until(t.Until.Add(l.cfg.Retention)), l.cfg.Retention)
	}
	data, err := json.Marshal(t)
	if err != nil {
		return false, err
	}
	written, err := stores.Swap(ctx, l.cfg.Store, t.budget.Key, t.stored, data, ttl)
	return written, storeFailed(err)
}

// readBudgets reads the budgets of r's live purchase.
func (l *Ledger) readBudgets(ctx context.Context, r *record, how spending) (tallies []*tally, _ error) {
	for _, a := range r.Live.Budgets {
		t, err := l.readTally(ctx, a)
		if err == nil && how == withinBudgets {
			err = t.admit(r)
		}
		if err != nil {
			return nil, err
		}
		tallies = append(tallies, t)
	}
	return tallies, nil
}

// admit returns an error if r is our own doing, and does not fit its budgets.
func (l *Ledger) admit(ctx context.Context, r *record, how spending) error {
	if how == asFound || !r.counts() {
		return nil
	}
	_, err := l.readBudgets(ctx, r, how)
	return err
}

// hold makes each budget hold enough for next, which is about to replace e.
func (l *Ledger) hold(ctx context.Context, e *entry, next *record, tallies []*tally, how spending) error {
	for _, t := range tallies {
		if err := l.holdIn(ctx, t, e, next, how); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) holdIn(ctx context.Context, t *tally, e *entry, next *record, how spending) error {
	for wait := time.Millisecond; ; wait = min(2*wait, 100*time.Millisecond) {
		held, want := t.Charges[next.Serial], charge{Amount: next.Amount, Revision: e.Revision + 1}
		if held.Revision == 0 {
			want.First = next.Chores.Job.word()
		}
		if held.Revision > want.Revision {
			return errStale
		}
		if held.Revision == want.Revision { // another change was prepared from e, and may have been written
			if err := l.checkCurrent(ctx, e); err != nil {
				return err
			}
		}
		if held.Revision > 0 && exceeds(held.Amount, want.Amount) { // the record, or another change, counts on it
			want.Amount, next.Chores.Overheld = covering(held.Amount, want.Amount), true
		}
		t.Charges[next.Serial] = want
		if written, err := l.writeTally(ctx, t); written || err != nil {
			return err
		}

		if err := httpx.Sleep(ctx, httpx.Jitter(wait)); err != nil {
			return err
		}
		var err error
		if t, err = l.readTally(ctx, t.budget); err != nil {
			return err
		}
		// The other writer may have been abandoning this very change.
		if err := l.checkCurrent(ctx, e); err != nil {
			return err
		}
		if how == withinBudgets {
			if err := t.admit(next); err != nil {
				return err
			}
		}
	}
}

// covering returns an amount that is enough for either of two.
func covering(a, b ucp.Money) ucp.Money {
	if !strings.EqualFold(a.Currency, b.Currency) {
		a.Currency = noCurrency
	}
	a.Amount = max(a.Amount, b.Amount)
	return a
}

// takeBack removes the holds of a change that was not written. It is for when the
// record has been erased or has expired meanwhile, and cannot say what is right.
func (l *Ledger) takeBack(ctx context.Context, unwritten *record) error {
	for _, a := range unwritten.Live.Budgets {
		for written := false; !written; {
			t, err := l.readTally(ctx, a)
			if err != nil {
				return err
			}
			if first := t.Charges[unwritten.Serial].First; first == "" || first != unwritten.Chores.Job.word() {
				break
			}
			delete(t.Charges, unwritten.Serial)
			if written, err = l.writeTally(ctx, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// mendBudgets makes every budget hold exactly what the record counts for.
// rewrite writes even a budget that is right, to refuse a hold that is on its way.
func (l *Ledger) mendBudgets(ctx context.Context, e *entry, rewrite bool) error {
	for _, a := range e.Chores.Budgets {
		for mended := false; !mended; {
			var err error
			if mended, err = l.mendBudget(ctx, e.key, a, rewrite); err != nil && !errors.Is(err, errStale) {
				return err
			}
		}
	}
	return nil
}

// mendBudget reports false if it must be called again.
func (l *Ledger) mendBudget(ctx context.Context, key string, a allowance, rewrite bool) (bool, error) {
	t, err := l.readTally(ctx, a)
	if err != nil {
		return false, err
	}
	// Read second, so that the write below fails if the record has since needed more.
	e, err := l.load(ctx, key)
	if err != nil {
		return false, err
	}
	held, isHeld := t.Charges[e.Serial]
	if held.Revision > e.Revision { // for a change that has not been written, and now will not be
		return false, l.fence(ctx, e)
	}
	counts := e.counts() && slices.ContainsFunc(e.Live.Budgets, func(b allowance) bool { return b.Key == a.Key })
	switch {
	case !isHeld, counts && held.Amount.Amount == e.Amount.Amount && held.Amount.Currency == e.Amount.Currency: // a charge is never put back, or EraseBudget would not last
		if wasErased := counts && t.stored == nil; !rewrite || wasErased {
			return true, nil
		}
		if !isHeld { // it may have been erased, so it must not come back for good
			t.budget.Until = stores.Now()
		}
	case counts:
		t.Charges[e.Serial] = charge{Amount: e.Amount, Revision: e.Revision}
	default:
		delete(t.Charges, e.Serial)
	}
	return l.writeTally(ctx, t)
}
