package order

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

// An event with no signed id is known by its body. An order can return to an
// earlier state, though, so the same body is the same event only until another
// comes between.

const (
	bodyIDPrefix = "sha256:"
	nameFormat   = "1 " // and an event's id
)

func bodyID(body []byte) string { return fmt.Sprintf("%s%x", bodyIDPrefix, sha256.Sum256(body)) }

func isBodyID(id string, body []byte) bool {
	return strings.HasPrefix(id, bodyIDPrefix) && id == bodyID(body)
}

// name returns the id of an event whose ID is the hash of its body. label is the
// delivery's unsigned Webhook-Id, or "". Anyone could have written that, so it
// can show that a delivery is a retry, and never that it is new.
func (l ledger) name(ctx context.Context, e *Event, label string) (string, *ucp.Error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	if label == "" {
		id, _, refused := l.advance(ctx, e)
		return id, refused
	}
	labelKey := orderKey("label:", e, e.ID+label)
	named, err := stores.Get(ctx, l.store, labelKey)
	if err != nil {
		return "", unrecorded(err)
	}
	if id, retried := strings.CutPrefix(string(named), nameFormat); retried {
		return id, nil
	}
	id, advanced, refused := l.advance(ctx, e)
	if advanced { // else each replay could add an entry
		if _, err := stores.Swap(ctx, l.store, labelKey, nil, []byte(nameFormat+id), l.retention); err != nil {
			return "", unrecorded(err)
		}
	}
	return id, refused
}

// advance makes e its order's newest event, unless it is already, and returns its id.
func (l ledger) advance(ctx context.Context, e *Event) (id string, advanced bool, _ *ucp.Error) {
	key := orderKey("newest:", e, "")
	for ctx.Err() == nil {
		// In this order, an entry that a duplicate has just made is never taken for an earlier state's.
		earlier, err := stores.Get(ctx, l.store, ledgerKey(e))
		if err != nil {
			return "", false, unrecorded(err)
		}
		stored, err := stores.Get(ctx, l.store, key)
		if err != nil {
			return "", false, unrecorded(err)
		}
		newest := strings.TrimPrefix(string(stored), nameFormat)
		switch {
		case strings.HasPrefix(newest, e.ID):
			return newest, false, nil
		case strings.HasPrefix(string(earlier), entryRunning):
			return "", false, inProgress()
		case string(earlier) == entryAccepted && stored != nil:
			id = e.ID + ":" + rand.Text()
		default:
			id = e.ID
		}
		swapped, err := stores.Swap(ctx, l.store, key, stored, []byte(nameFormat+id), l.retention)
		if err != nil {
			return "", false, unrecorded(err)
		}
		if swapped {
			return id, true, nil
		}
	}
	return "", false, unrecorded(ctx.Err())
}
