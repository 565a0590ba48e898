package shopify

import (
	"context"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	// renewalWait bounds an early renewal, which a call can do without.
	renewalWait = 5 * time.Second
	// renewalPause follows an early renewal that failed.
	renewalPause = 15 * time.Second
)

// A token is good until expiry, and is replaced from renewAt on.
type token struct {
	value           ucp.Secret
	renewAt, expiry time.Time
}

// tokens mints one token for all callers. The caller that finds none mints it
// under its own context, so no request outlives the calls that want it.
type tokens struct {
	platform *peer.Platform
	id       string
	secret   ucp.Secret

	mu      sync.Mutex
	current token
	minting *minting
}

// A minting is a request for a token that others may wait for.
type minting struct {
	done chan struct{}
	// failure is set before done is closed, unless the minter's context was at fault.
	failure *ucp.Error
}

func newTokens(platform *peer.Platform, id string, secret ucp.Secret) *tokens {
	return &tokens{platform: platform, id: id, secret: secret}
}

func (t *tokens) get(ctx context.Context) (ucp.Secret, error) {
	for {
		usable, m, mine := t.look()
		switch {
		case mine:
			return t.replace(ctx, m, usable)
		case !usable.IsZero():
			return usable, nil
		}
		select {
		case <-ctx.Done():
			return ucp.Secret{}, tokenUnavailable(ctx.Err())
		case <-m.done:
		}
		if m.failure != nil {
			return ucp.Secret{}, new(*m.failure) // each call writes its own facts into an error
		}
	}
}

// look returns the token if it is still good, and the minting of the next if
// there is one. mine says that the caller must carry that out.
func (t *tokens) look() (usable ucp.Secret, m *minting, mine bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	if now.Before(t.current.expiry) {
		usable = t.current.value
	}
	due := usable.IsZero() || !now.Before(t.current.renewAt)
	if due && t.minting == nil {
		t.minting, mine = &minting{done: make(chan struct{})}, true
	}
	return usable, t.minting, mine
}

// replace mints a token. If that fails, the old one will do while it is good.
func (t *tokens) replace(ctx context.Context, m *minting, old ucp.Secret) (ucp.Secret, error) {
	if !old.IsZero() {
		wait := renewalWait
		if deadline, ok := ctx.Deadline(); ok {
			wait = min(wait, time.Until(deadline)/2)
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, wait)
		defer cancel()
	}
	var fresh token
	defer func() { t.finish(m, fresh) }() // also if a user's transport panics
	fresh, failure := t.mint(ctx)
	if failure == nil {
		return fresh.value, nil
	}
	if ctx.Err() == nil {
		m.failure = new(*failure)
	}
	if old.IsZero() {
		return ucp.Secret{}, failure
	}
	t.platform.Logger.WarnContext(ctx, "ucp: cannot renew Shopify's token, which is still good", "error", failure)
	return old, nil
}

func (t *tokens) finish(m *minting, fresh token) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if fresh.value.IsZero() {
		t.current.renewAt = time.Now().Add(renewalPause)
	} else {
		t.current = fresh
	}
	t.minting = nil
	close(m.done)
}

// discard drops a token that Shopify has rejected, unless it has been replaced.
func (t *tokens) discard(rejected ucp.Secret) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.current.value == rejected {
		t.current = token{}
	}
}
