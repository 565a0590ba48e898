package embedded

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

const recordFormat = 1

// All buyers share the store, and a business writes much of a record. These
// bound its JSON, and that of the question within it.
const (
	maxRecord   = 256 << 10
	maxQuestion = 96 << 10
)

// maxOutcomeLink leaves room in a record for how the page ended.
const maxOutcomeLink = 4 << 10

var errRecordSize = refuseSize.because(fmt.Errorf("the page's state would be over %d bytes", maxRecord))

// A record is one page in the store, sealed. Any replica can carry on from it.
type record struct {
	Format   int         `json:"v"`
	User     string      `json:"user"`
	Business string      `json:"business"`
	Release  ucp.Version `json:"release"`
	// Token is in the page and nowhere else, and opens the bridge.
	Token    string    `json:"token"`
	Expires  time.Time `json:"expires"`
	Frame    frame     `json:"frame"`
	State    state     `json:"state"`
	Question *question `json:"question,omitzero"`
	Outcome  *outcome  `json:"outcome,omitzero"`
}

func recordKey(id string) string { return fmt.Sprintf("ucpkit:embedded:%x", sha256.Sum256([]byte(id))) }

func (h *Handler) create(ctx context.Context, id string, rec *record) error {
	rec.Format = recordFormat
	plain, err := json.Marshal(rec)
	if err != nil {
		return err
	}
	if len(plain) > maxRecord {
		return errRecordSize
	}
	sealed, err := h.cfg.Keyring.Seal(plain, recordKey(id))
	if err != nil {
		return err
	}
	pages := stores.Quota{Key: fmt.Sprintf("ucpkit:embedded:user:%x", sha256.Sum256([]byte(rec.User))), Max: h.cfg.MaxPagesPerUser, TTL: h.cfg.TTL}
	return pages.Set(ctx, h.cfg.Store, recordKey(id), sealed)
}

func (h *Handler) load(ctx context.Context, id string) (rec *record, sealed []byte, err error) {
	if sealed, err = h.cfg.Store.Get(ctx, recordKey(id)); err != nil {
		return nil, nil, err
	}
	plain, err := h.cfg.Keyring.Open(sealed, recordKey(id))
	if err != nil {
		return nil, nil, err
	}
	rec = &record{}
	if err := json.Unmarshal(plain, rec); err != nil {
		return nil, nil, fmt.Errorf("embedded: a stored page: %w", err)
	}
	if rec.Format != recordFormat {
		return nil, nil, fmt.Errorf("embedded: a stored page has format %d, which is unknown", rec.Format)
	}
	if !time.Now().Before(rec.Expires) {
		return nil, nil, store.ErrNotFound
	}
	return rec, sealed, nil
}

// modify changes a record atomically. change may run more than once.
func (h *Handler) modify(ctx context.Context, id string, change func(*record)) error {
	for range 16 {
		rec, old, err := h.load(ctx, id)
		if err != nil {
			return err
		}
		before, _ := json.Marshal(rec) // it has just been decoded
		change(rec)
		after, err := json.Marshal(rec)
		if err != nil || bytes.Equal(before, after) {
			return err
		}
		if len(after) > maxRecord {
			return errRecordSize
		}
		sealed, err := h.cfg.Keyring.Seal(after, recordKey(id))
		if err != nil {
			return err
		}
		swapped, err := stores.Swap(ctx, h.cfg.Store, recordKey(id), old, sealed, max(time.Until(rec.Expires), time.Second))
		if swapped || err != nil {
			return err
		}
	}
	return errors.New("embedded: too many requests are changing one page")
}
