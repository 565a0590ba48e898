package purchase

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes a Ledger. Give every replica the same one. Store, Keyring
// and Connect are required.
type Config struct {
	// Store must be shared by all replicas, and must not lose a write. Run, Sweep
	// and List need one that is also a store.Scheduler.
	Store store.Store
	// Keyring seals the records, which hold personal details.
	Keyring *store.Keyring
	// Connect is Platform.Connect, or a function that adds credentials. It must
	// pass the options on: they name the release and transport that the purchase
	// began with.
	Connect func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error)
	// CallOptions, if set, gives options for each call about a purchase, such as
	// the token of a linked account. The ledger stores none but the buyer's IP address.
	CallOptions func(ctx context.Context, p *Purchase) ([]ucp.CallOption, error)

	// OnChange hears of each change of a purchase's State after Open, at least
	// once, and again later if it returns an error. A repeat can arrive late, so
	// keep each purchase's highest Version, and ignore any that is not above it.
	// State, Version and ChangedAt are those of the change, and the other fields
	// are the newest. It may call the ledger. It usually runs inside the call that
	// made the change, such as Complete, so hold no lock there that it needs.
	OnChange func(ctx context.Context, p *Purchase) error

	// ExclusiveHandOff leaves a checkout to the buyer once they have its link: Complete
	// and Pay then only read it, and return checkout.ErrNeedsBuyer while it is open. By
	// default they still send, so the buyer can pay on the page at the same moment, and
	// only the business can refuse the second payment. Set it unless you need to pay
	// after a review or 3-D Secure on the business's page.
	ExclusiveHandOff bool

	// Retention is how long a purchase that is open, placed or closed is kept after it
	// was last written. Zero means 90 days. A purchase in any other state never expires.
	Retention time.Duration
	Polling   Polling
	// Logger hears of what failed and will be tried again. The default is silence.
	Logger *slog.Logger
}

// A Ledger records purchases. It is safe for concurrent use, and any number of
// ledgers may share a store.
type Ledger struct {
	ledgerHandle
	cfg      Config
	jobs     store.Scheduler // nil if the store has none
	paces    *paces
	unshared unsharedPauses
	// telling has the key of each record whose change OnChange is hearing now.
	telling sync.Map
}

// NewLedger returns a ledger. It does no I/O.
func NewLedger(cfg Config) (*Ledger, error) {
	switch {
	case cfg.Store == nil:
		return nil, errors.New("purchase: Config.Store is required")
	case cfg.Keyring == nil:
		return nil, errors.New("purchase: Config.Keyring is required, since records hold personal details")
	case cfg.Connect == nil:
		return nil, errors.New("purchase: Config.Connect is required")
	case cfg.Retention < 0:
		return nil, errors.New("purchase: Config.Retention is negative")
	}
	if _, err := cfg.Keyring.Seal(nil); err != nil {
		return nil, fmt.Errorf("purchase: Config.Keyring: %w", err)
	}
	var err error
	if cfg.Polling, err = cfg.Polling.withDefaults(); err != nil {
		return nil, err
	}
	cfg.Retention = cmp.Or(cfg.Retention, 90*day)
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	l := &Ledger{cfg: cfg, paces: newPaces(cfg.Polling)}
	l.jobs, _ = cfg.Store.(store.Scheduler)
	l.ledgerHandle = l.handle()
	return l, nil
}

const day = 24 * time.Hour

// Get returns a purchase as it is recorded. It does not call the business.
func (l *Ledger) Get(ctx context.Context, id string) (*Purchase, error) {
	e, err := l.find(ctx, id)
	if err != nil {
		return nil, about(id, err)
	}
	return l.result(&e.record, id, nil)
}

// result returns the purchase of that id in r, and err in words that name it.
func (l *Ledger) result(r *record, id string, err error) (*Purchase, error) {
	p, unreadable := l.snapshot(r, id)
	return p, about(id, cmp.Or(err, unreadable))
}

// about says which purchase an error, which may be nil, concerns.
func about(id string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("purchase %.80q: %w", id, err)
}

func conflict(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrConflict, fmt.Sprintf(format, args...))
}
