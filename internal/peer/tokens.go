package peer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/ucp"
)

// Tokens reuses a source's token, and lets a call stop waiting for the next.
// A source takes no context, so it runs in a goroutine, one at a time.
type Tokens struct {
	source oauth2.TokenSource
	id     string // sources cannot be compared

	mu      sync.Mutex
	token   *oauth2.Token
	pending *tokenFetch
}

type tokenFetch struct {
	done  chan struct{} // closed when the rest is set
	token *oauth2.Token
	err   error
}

// NewTokens does not call the source.
func NewTokens(source oauth2.TokenSource) *Tokens { return &Tokens{source: source, id: rand.Text()} }

func (t *Tokens) get(ctx context.Context) (*oauth2.Token, error) {
	token, fetch := t.current()
	if token != nil {
		return token, nil
	}
	select {
	case <-fetch.done:
		return fetch.token, fetch.err
	case <-ctx.Done():
		return nil, &ucp.Error{
			Party: ucp.PartyNetwork, Kinds: []error{ucp.ErrUnavailable}, Detail: "the token source has not answered", Err: ctx.Err(),
		}
	}
}

// last returns the newest token, or "". It fetches none.
func (t *Tokens) last() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token == nil {
		return ""
	}
	return t.token.AccessToken
}

// current returns a valid token, or else the fetch of one.
func (t *Tokens) current() (*oauth2.Token, *tokenFetch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token.Valid() {
		return t.token, nil
	}
	if t.pending == nil {
		t.pending = &tokenFetch{done: make(chan struct{})}
		go t.run(t.pending)
	}
	return nil, t.pending
}

func (t *Tokens) run(f *tokenFetch) {
	defer func() {
		// No caller could recover a panic in this goroutine. Its value may hold a secret.
		if v := recover(); v != nil {
			f.err = fmt.Errorf("the token source panicked with a %T", v)
		}
		if f.err == nil && f.token == nil {
			f.err = errors.New("the token source gave no token and no error")
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		t.pending = nil
		if f.err == nil {
			t.token = f.token
		}
		close(f.done)
	}()
	f.token, f.err = t.source.Token()
}
