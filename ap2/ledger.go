package ap2

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	ledgerPrefix  = "ucpkit:ap2:ledger:"
	ledgerVersion = 1
	// ledgerGrace keeps a ledger past its mandate, for replicas with slow clocks.
	ledgerGrace = 24 * time.Hour
	// maxUses bounds a ledger. Older uses still count, but cannot be released.
	maxUses = 256
)

// Usage is what has been closed under open mandates and not released.
type Usage struct {
	Spent     ucp.Money
	Purchases int
	// Last is the time of the newest purchase.
	Last    time.Time
	Revoked bool
}

// A ledger is the stored record of one open payment mandate.
type ledger struct {
	Version  int       `json:"v"`
	Expires  time.Time `json:"expires,omitzero"`
	Currency string    `json:"currency,omitzero"`
	Revoked  bool      `json:"revoked,omitzero"`
	// Older is the sum of the uses that no longer fit, and OlderCount their number.
	Older      use   `json:"older,omitzero"`
	OlderCount int   `json:"older_count,omitzero"`
	Uses       []use `json:"uses,omitzero"`
}

type use struct {
	ID     string    `json:"id,omitzero"`
	Amount int64     `json:"amount"`
	At     time.Time `json:"at"`
}

// ledgerID names a mandate by what its issuer signed. The signature is left
// out, since anyone can turn an ECDSA signature into a second valid one.
func (m *mandate) ledgerID() string {
	jwt := m.open[0].JWT
	return sdjwt.SHA256.Digest(jwt[:strings.LastIndexByte(jwt, '.')])
}

// ledgerExpiry is that of the first open link, which may outlive later ones.
func (m *mandate) ledgerExpiry() time.Time { return expiry(m.open[0].Token) }

func (u *use) add(other use) {
	if u.Amount += other.Amount; other.At.After(u.At) {
		u.At = other.At
	}
}

func (l *ledger) usage() Usage {
	sum := l.Older
	for _, u := range l.Uses {
		sum.add(u)
	}
	return Usage{ucp.Money{Amount: sum.Amount, Currency: l.Currency}, l.OlderCount + len(l.Uses), sum.At, l.Revoked}
}

func (l *ledger) find(id string) int {
	return slices.IndexFunc(l.Uses, func(u use) bool { return u.ID == id })
}

func (l *ledger) add(u use) {
	if l.Uses = append(l.Uses, u); len(l.Uses) > maxUses {
		l.Older.add(l.Uses[0])
		l.OlderCount, l.Uses = l.OlderCount+1, l.Uses[1:]
	}
}

func loadLedger(ctx context.Context, s store.Store, id string) (l *ledger, stored []byte, err error) {
	stored, err = s.Get(ctx, ledgerPrefix+id)
	if errors.Is(err, store.ErrNotFound) {
		return &ledger{Version: ledgerVersion}, nil, nil
	}
	if l = new(ledger); err == nil && (json.Unmarshal(stored, l) != nil || l.Version != ledgerVersion) {
		err = errors.New("it is damaged, or from a newer version")
	}
	if err != nil {
		return nil, nil, failed("reading the mandate's ledger", err)
	}
	return l, stored, nil
}

// errMaybeWritten marks a failed write that could not be read back.
var errMaybeWritten = errors.New("the write may have taken effect")

// updateLedger applies change atomically, again if another replica came first.
// change must ask for no write if the ledger has its effect already.
func updateLedger(ctx context.Context, s store.Store, id string, change func(*ledger) (write bool, err error)) error {
	for {
		l, old, err := loadLedger(ctx, s, id)
		if err != nil {
			return err
		}
		if write, err := change(l); err != nil || !write {
			return err
		}
		var ttl time.Duration
		if !l.Expires.IsZero() {
			ttl = max(time.Until(l.Expires.Add(ledgerGrace)), ledgerGrace)
		}
		done := false
		value, err := json.Marshal(l)
		if err == nil && old == nil {
			done, err = s.SetIfAbsent(ctx, ledgerPrefix+id, value, ttl)
		} else if err == nil {
			done, err = s.CompareAndSwap(ctx, ledgerPrefix+id, old, value, ttl)
		}
		if err == nil && !done {
			err = ctx.Err()
		}
		if err != nil {
			return readBack(ctx, s, id, change, err)
		}
		if done {
			return nil
		}
	}
}

// readBack returns nil if a write that failed has taken effect. Other replicas
// may have written since, so it asks change, and compares no bytes.
func readBack(ctx context.Context, s store.Store, id string, change func(*ledger) (bool, error), cause error) error {
	ctx, cancel := stores.Afterwards(ctx)
	defer cancel()
	l, _, err := loadLedger(ctx, s, id)
	if err != nil {
		cause = fmt.Errorf("%w: %w", errMaybeWritten, cause)
	} else if write, err := change(l); err == nil && !write {
		return nil
	}
	return failed("writing the mandate's ledger", cause)
}
