package store_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func ExampleMemory() {
	var shared store.Memory
	for range 2 {
		first, err := shared.SetIfAbsent(context.Background(), "greeted:user-42", nil, time.Hour)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(first)
	}
	// Output:
	// true
	// false
}

func TestMemoryIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, value := &store.Memory{MaxBytes: 3500}, make([]byte, 1000)
		put := func(key string, ttl time.Duration, want error) {
			t.Helper()
			if err := m.Set(t.Context(), key, value, ttl); !errors.Is(err, want) {
				t.Fatalf("%s: got %v, want %v", key, err, want)
			}
		}
		put("a", time.Second, nil)
		put("b", time.Hour, nil)
		put("c", time.Minute, nil)
		put("d", 0, store.ErrFull)
		put("a", 0, nil) // a replacement needs no more room, and ends the old expiry
		time.Sleep(time.Minute)
		put("d", 0, nil)
		put("e", 0, store.ErrFull)
		testkit.Must(m.Get(t.Context(), "a"))(t)
		testkit.Must(0, m.Delete(t.Context(), "b"))(t)
		put("e", 0, nil)
	})
}

var oldKey, newKey = bytes.Repeat([]byte("o"), 32), bytes.Repeat([]byte("n"), 32)

func TestKeyring(t *testing.T) {
	ring := testkit.Must(store.NewKeyring(newKey, oldKey))(t)
	sealed := testkit.Must(ring.Seal([]byte("value"), "ab", "c"))(t)
	if got := testkit.Must(ring.Open(sealed, "ab", "c"))(t); string(got) != "value" || bytes.Equal(sealed, testkit.Must(ring.Seal(got, "ab", "c"))(t)) {
		t.Errorf("opened %q, or sealed it the same twice", got)
	}
	refused := func(ring *store.Keyring, sealed []byte, binding ...string) {
		t.Helper()
		if _, err := ring.Open(sealed, binding...); !errors.Is(err, store.ErrUnsealable) {
			t.Errorf("%x under %q: %v", sealed, binding, err)
		}
	}
	refused(ring, sealed, "a", "bc")
	refused(nil, sealed, "ab", "c")
	refused(testkit.Must(store.NewKeyring(oldKey))(t), sealed, "ab", "c")
	for i := range sealed {
		altered := bytes.Clone(sealed)
		altered[i] ^= 1
		refused(ring, altered, "ab", "c")
		refused(ring, sealed[:i], "ab", "c")
	}
	_, errShort := store.NewKeyring(newKey[:31])
	_, errNone := store.NewKeyring()
	_, errZero := new(store.Keyring).Seal(nil)
	if errShort == nil || errNone == nil || errZero == nil {
		t.Errorf("got %v, %v and %v", errShort, errNone, errZero)
	}
	if text := fmt.Sprintf("%v %+v %#v", ring, ring, *ring); strings.Contains(text, "nnnn") {
		t.Errorf("a key is printed: %s", text)
	}
}

func TestStoredFormats(t *testing.T) {
	ring := testkit.Must(store.NewKeyring(newKey, oldKey))(t)
	if got := testkit.Must(ring.Open(fixtures.Read(t, "testdata/stored/sealed.bin"), "purpose", "id"))(t); string(got) != "value" {
		t.Errorf("got %q", got)
	}
}
