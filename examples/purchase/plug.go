package main

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

var errDead = errors.New("the process has died")

// A plug plays a crash. Once it is pulled, its replica hears nothing from a
// business, and can neither read nor change a record.
type plug struct {
	store.Store
	store.Scheduler
	next   http.RoundTripper
	pulled atomic.Bool
}

func (p *plug) pullWhilePaying(next http.RoundTripper) http.RoundTripper {
	p.next = next
	return p
}

func (p *plug) RoundTrip(r *http.Request) (*http.Response, error) {
	if p.pulled.Load() {
		return nil, errDead
	}
	resp, err := p.next.RoundTrip(r)
	if err == nil && strings.HasSuffix(r.URL.Path, "/complete") {
		p.pulled.Store(true)
		return nil, errors.Join(errDead, resp.Body.Close())
	}
	return resp, err
}

func (p *plug) Get(ctx context.Context, key string) ([]byte, error) {
	if p.pulled.Load() {
		return nil, errDead
	}
	return p.Store.Get(ctx, key)
}

func (p *plug) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if p.pulled.Load() {
		return false, errDead
	}
	return p.Store.CompareAndSwap(ctx, key, old, value, ttl)
}
