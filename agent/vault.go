package agent

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/stores"
)

const (
	keyPrefix    = "ucpkit:agent:"
	storedFormat = 1
)

// A vault is one conversation's entries in the ledger's store: its state, and a
// copy of each cart, checkout and order. Each is sealed to its key, so that none
// opens as another's.
type vault struct {
	*ledgers.Parts
	name string
}

// An envelope is what is sealed. Its JSON is a stored format.
type envelope struct {
	Format int             `json:"format"`
	Value  json.RawMessage `json:"value"`
}

// A slot is an entry of a vault, as it was last read or written.
type slot struct {
	key    string
	sealed []byte // nil if the store has none
}

func (v vault) slot(kind, origin, id string) *slot {
	return &slot{key: keyPrefix + kind + ":" + stores.Digest(v.name, origin, id)}
}

// read decodes an entry into value, which it leaves alone if there is none.
func (v vault) read(ctx context.Context, at *slot, value any) error {
	sealed, err := stores.Get(ctx, v.Store, at.key)
	if at.sealed = sealed; sealed == nil {
		return storeFailed(err)
	}
	data, err := v.Keyring.Open(sealed, at.key)
	if err != nil {
		return &toolError{"no key of the ledger's keyring opens this conversation. Tell the buyer", err}
	}
	var e envelope
	if err = json.Unmarshal(data, &e); err == nil && e.Format != storedFormat {
		err = fmt.Errorf("its format is %d", e.Format)
	}
	if err == nil {
		err = json.Unmarshal(e.Value, value)
	}
	if err != nil {
		return &toolError{"this conversation was stored by a later release, or is damaged. Tell the buyer", err}
	}
	return nil
}

// write reports false if someone else has written the entry since it was read.
func (v vault) write(ctx context.Context, at *slot, value any, ttl time.Duration) (bool, error) {
	data, err := json.Marshal(value)
	if err == nil {
		data, err = json.Marshal(envelope{storedFormat, data})
	}
	if err == nil {
		data, err = v.Keyring.Seal(data, at.key)
	}
	if err != nil {
		return false, err
	}
	written, err := stores.Swap(ctx, v.Store, at.key, at.sealed, data, ttl)
	if written {
		at.sealed = data
	}
	return written, storeFailed(err)
}

const storeFailure = "the conversation's store failed. Try once more, then tell the buyer"

// storeFailed words a store's error, which may be nil.
func storeFailed(err error) error {
	if err == nil {
		return nil
	}
	return &toolError{storeFailure, err}
}
