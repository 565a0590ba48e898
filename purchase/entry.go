package purchase

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// An entry is a record as it was read from the store, or last written to it.
type entry struct {
	record
	key    string
	sealed []byte // nil if the store has none
}

func (e *entry) exists() bool { return !isVacant(e.sealed) }

// errStale says that the record was written by someone else since it was read.
var errStale = errors.New("the record has changed")

var errStore = errors.New("the ledger's store failed")

// storeFailed names the cause of a store's error, which may be nil.
func storeFailed(err error) error {
	if err == nil {
		return nil
	}
	return &ucp.Error{Party: ucp.PartyCaller, Detail: errStore.Error(), Kinds: []error{errStore}, Err: err}
}

func (l *Ledger) load(ctx context.Context, key string) (*entry, error) {
	e, err := l.read(ctx, key)
	switch {
	case err != nil:
		return nil, err
	case !e.exists(), e.Erased:
		return nil, ErrNotFound
	}
	return e, nil
}

// read is load, for a record that may be absent or a tombstone.
func (l *Ledger) read(ctx context.Context, key string) (*entry, error) {
	sealed, err := stores.Get(ctx, l.cfg.Store, key)
	if err != nil {
		return nil, storeFailed(err)
	}
	if isVacant(sealed) {
		return &entry{key: key, sealed: sealed}, nil
	}
	data, err := l.cfg.Keyring.Open(sealed, key)
	if err != nil {
		return nil, fmt.Errorf("no key of Config.Keyring opens its record: %w", err)
	}
	e := &entry{key: key, sealed: sealed}
	switch err := json.Unmarshal(data, &e.record); {
	case e.Format > recordFormat:
		return nil, fmt.Errorf("its record has format %d, which a later release wrote", e.Format)
	case err != nil:
		return nil, fmt.Errorf("its record cannot be read: %w", err)
	}
	if e.Chores.NamedFor < l.cfg.Retention { // its next write would outlast its names
		e.Chores.NamedAt = time.Time{}
	}
	return e, nil
}

// reload reads e again. If it has been erased or has expired, e stays as it was,
// and the error is ErrNotFound even if its checkout has been opened anew.
func (l *Ledger) reload(ctx context.Context, e *entry) error {
	newer, err := l.load(ctx, e.key)
	switch {
	case err != nil:
		return err
	case newer.Serial != e.Serial:
		return ErrNotFound
	}
	*e = *newer
	return nil
}

// save writes next in place of e, unless e is stale.
func (l *Ledger) save(ctx context.Context, e *entry, next record) error {
	if e.wouldOutliveNames(&next) {
		if err := l.renew(ctx, e, false); err != nil {
			return err
		}
	}
	next.Format, next.Revision = recordFormat, e.Revision+1
	data, err := json.Marshal(next)
	if err != nil {
		return err
	}
	sealed, err := l.cfg.Keyring.Seal(data, e.key)
	if err != nil {
		return err
	}
	switch saved, err := stores.Swap(ctx, l.cfg.Store, e.key, e.sealed, sealed, l.recordTTL(&next)); {
	case err != nil:
		return storeFailed(err)
	case !saved:
		return errStale
	}
	l.observeWrite(ctx, &e.record, &next)
	e.record, e.sealed = next, sealed
	return nil
}

func (l *Ledger) recordTTL(r *record) time.Duration {
	if r.mustLast() {
		return 0
	}
	return l.cfg.Retention // for a tombstone too, since it lists the names for an Erase that is tried again
}

// fence makes every write fail that was prepared from e or before it.
func (l *Ledger) fence(ctx context.Context, e *entry) error { return l.save(ctx, e, e.record) }

// checkCurrent returns errStale if e is.
func (l *Ledger) checkCurrent(ctx context.Context, e *entry) error {
	sealed, err := stores.Get(ctx, l.cfg.Store, e.key)
	if err == nil && !bytes.Equal(sealed, e.sealed) {
		return errStale
	}
	return storeFailed(err)
}
