package stores

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

const quotaFormat = "1"

// A Quota keeps one owner to its newest entries, on all replicas together.
type Quota struct {
	// Key is where the owner's keys are listed, oldest first, after the format's
	// version. They are hashes already, so the list is not sealed.
	Key string
	Max int
	// TTL is that of the entries.
	TTL time.Duration
}

// Set writes an entry, and deletes the owner's oldest beyond Max. key has no spaces.
func (q Quota) Set(ctx context.Context, s store.Store, key string, value []byte) error {
	// Written first, or another writer could drop it from the list before it exists.
	if err := Set(ctx, s, key, value, q.TTL); err != nil {
		return err
	}
	err := q.list(ctx, s, key)
	if err != nil {
		ctx, cancel := Afterwards(ctx)
		defer cancel()
		_ = s.Delete(ctx, key) // if this fails too, it expires
	}
	return err
}

func (q Quota) list(ctx context.Context, s store.Store, key string) error {
	for ctx.Err() == nil {
		stored, err := Get(ctx, s, q.Key)
		if err != nil {
			return err
		}
		var keys []string
		if list, known := strings.CutPrefix(string(stored), quotaFormat+" "); known {
			keys = strings.Fields(list)
		}
		keys = slices.DeleteFunc(keys, func(listed string) bool { return listed == key })
		// Deleted before they leave the list, so that a failure leaves none uncounted.
		for ; len(keys) >= q.Max; keys = keys[1:] {
			if err := Delete(ctx, s, keys[0]); err != nil {
				return err
			}
		}
		list := quotaFormat + " " + strings.Join(append(keys, key), " ")
		listed, err := Swap(ctx, s, q.Key, stored, []byte(list), q.TTL)
		if listed || err != nil {
			return err
		}
	}
	return ctx.Err()
}
