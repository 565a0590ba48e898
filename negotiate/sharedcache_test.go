package negotiate_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestReplicasShareProfiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, shared := &keyHost{}, &store.Memory{}
		h.connect(t, shared)
		shop := h.connect(t, shared)
		h.keys = `{"kid":"new"}`
		testkit.Must(shop.PublicKey(t.Context(), "new"))(t) // goes past the store, and updates it
		testkit.Must(h.connect(t, shared).PublicKey(t.Context(), "new"))(t)
		time.Sleep(time.Hour)
		if h.connect(t, shared); h.fetches.Load() != 3 {
			t.Errorf("%d fetches, want the first, one for the key, and one after expiry", h.fetches.Load())
		}
	})
}

// A silentStore never answers.
type silentStore struct{ store.Store }

func (silentStore) Get(ctx context.Context, _ string) ([]byte, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (s silentStore) Set(ctx context.Context, key string, _ []byte, _ time.Duration) error {
	_, err := s.Get(ctx, key)
	return err
}

func TestDiscoveryOutlivesTheStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		if new(keyHost).connect(t, silentStore{}); time.Since(start) > time.Second {
			t.Errorf("discovery waited %v", time.Since(start))
		}
	})
}

func TestStoredFormatsProfile(t *testing.T) {
	var entry struct{ Key, Value string }
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/profile.json"), &entry))(t)
	for value, fetches := range map[string]int32{entry.Value: 0, strings.Replace(entry.Value, `"v":1`, `"v":2`, 1): 1, "junk": 1} {
		synctest.Test(t, func(t *testing.T) { // whose clock is before the entry's expiry
			h, shared := &keyHost{}, &store.Memory{}
			testkit.Must(0, shared.Set(t.Context(), entry.Key, []byte(value), 0))(t)
			if h.connect(t, shared); h.fetches.Load() != fetches {
				t.Errorf("%.12s: %d fetches, want %d", value, h.fetches.Load(), fetches)
			}
		})
	}
}
