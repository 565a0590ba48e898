package store_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestFullMemoryDropsWhatIsDisposable(t *testing.T) {
	s := &store.Memory{MaxBytes: 3600} // three entries
	var written []string
	for _, step := range []struct {
		key     string
		size    int
		err     error
		present string
	}{
		{"embedded:a", 1000, nil, "embedded:a"},
		{"identity:flow:b", 1000, nil, "embedded:a identity:flow:b"},
		{"profile:c", 1000, nil, "embedded:a identity:flow:b profile:c"},
		{"profile:d", 1000, store.ErrFull, "embedded:a identity:flow:b profile:c"},
		{"huge", 4000, store.ErrFull, "embedded:a identity:flow:b profile:c"},
		{"webhook:e", 1000, nil, "embedded:a identity:flow:b webhook:e"},
		{"embedded:f", 1000, store.ErrFull, "embedded:a identity:flow:b webhook:e"},
		{"identity:link:g", 1000, nil, "identity:flow:b webhook:e identity:link:g"},
		{"ap2:h", 1000, nil, "webhook:e identity:link:g ap2:h"},
		{"ap2:i", 1000, store.ErrFull, "webhook:e identity:link:g ap2:h"},
	} {
		if err := s.Set(t.Context(), "ucpkit:"+step.key, make([]byte, step.size), 0); !errors.Is(err, step.err) {
			t.Fatalf("%s: got %v, want %v", step.key, err, step.err)
		}
		written = append(written, step.key)
		var present []string
		for _, key := range written {
			if _, err := s.Get(t.Context(), "ucpkit:"+key); err == nil {
				present = append(present, key)
			}
		}
		if got := strings.Join(present, " "); got != step.present {
			t.Fatalf("after %s: got %q, want %q", step.key, got, step.present)
		}
	}
}

func TestNeedsReseal(t *testing.T) {
	ring := func(letters string) *store.Keyring {
		var keys [][]byte
		for _, letter := range []byte(letters) {
			keys = append(keys, bytes.Repeat([]byte{letter}, 32))
		}
		return testkit.Must(store.NewKeyring(keys...))(t)
	}
	sealed := testkit.Must(ring("a").Seal([]byte("value"), "purpose"))(t)
	for letters, want := range map[string]bool{"a": false, "ab": false, "ba": true, "bc": false} {
		if got := ring(letters).NeedsReseal(sealed, "purpose"); got != want {
			t.Errorf("the ring %s: got %t, want %t", letters, got, want)
		}
	}
}
