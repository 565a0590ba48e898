package storetest

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"
)

const (
	brief   = 50 * time.Millisecond
	callers = 8
	rounds  = 20
)

// patience is how long something brief may take to end.
var patience = 10 * time.Second

func must(t *testing.T, call string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", call, err)
	}
}

func eventually(t *testing.T, want string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(brief / 5) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, want)
		}
	}
}

// together makes the same call from several goroutines at once.
func together[T any](t *testing.T, name string, call func() (T, error)) []T {
	t.Helper()
	results, errs, start := make([]T, callers), make([]error, callers), make(chan struct{})
	var wg sync.WaitGroup
	for i := range callers {
		wg.Go(func() {
			<-start
			results[i], errs[i] = call()
		})
	}
	close(start)
	wg.Wait()
	must(t, name, errors.Join(errs...))
	return results
}

func canceled(t *testing.T) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	return ctx
}

func wantCanceled(t *testing.T, errs map[string]error) {
	t.Helper()
	for call, err := range errs {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v, want %v", call, err, context.Canceled)
		}
	}
}

func wantErrors(t *testing.T, errs map[string]error) {
	t.Helper()
	for call, err := range errs {
		if err == nil {
			t.Errorf("%s: got nil, want an error", call)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }
