package stores_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
)

func TestFailedWriteStaysAnError(t *testing.T) {
	full := &store.Memory{MaxBytes: 1}
	if err := stores.Set(t.Context(), full, "k", []byte("v"), 0); !errors.Is(err, store.ErrFull) {
		t.Errorf("Set: got %v, want ErrFull", err)
	}
	if swapped, err := stores.Swap(t.Context(), full, "k", nil, []byte("v"), 0); swapped || !errors.Is(err, store.ErrFull) {
		t.Errorf("Swap: got %t and %v, want false and ErrFull", swapped, err)
	}
}

func TestQuotaKeepsTheNewest(t *testing.T) {
	s, quota := &testkit.LossyStore{}, stores.Quota{Key: "list", Max: 3, TTL: time.Hour}
	for i := range 5 {
		testkit.Must(0, quota.Set(t.Context(), s, fmt.Sprint(i), []byte("v")))(t)
	}
	for i := range 5 {
		value, err := stores.Get(t.Context(), s, fmt.Sprint(i))
		if got, want := value != nil, i >= 2; got != want || err != nil {
			t.Errorf("entry %d is present: got %t (%v), want %t", i, got, err, want)
		}
	}
}
