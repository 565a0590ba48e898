package peer

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/ucp"
)

type sourceFunc func() (*oauth2.Token, error)

func (f sourceFunc) Token() (*oauth2.Token, error) { return f() }

// authorize returns the Authorization of a request that may take a second.
func authorize(t *testing.T, tokens *Tokens) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	r := httptest.NewRequestWithContext(ctx, http.MethodGet, "https://shop.example/", nil)
	credentials := &Credentials{Tokens: tokens, Origins: []string{"https://shop.example"}}
	err := credentials.Apply(r, func(string) {})
	return r.Header.Get("Authorization"), err
}

func TestSlowTokenSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fetches atomic.Int32
		tokens := NewTokens(sourceFunc(func() (*oauth2.Token, error) {
			fetches.Add(1)
			time.Sleep(time.Minute)
			return &oauth2.Token{AccessToken: "late", Expiry: time.Now().Add(time.Hour)}, nil
		}))
		for range 3 {
			_, err := authorize(t, tokens)
			for _, want := range []error{context.DeadlineExceeded, ucp.ErrUnavailable} {
				if !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
			}
		}
		time.Sleep(time.Minute)
		if got, err := authorize(t, tokens); got != "Bearer late" {
			t.Errorf("got %q and %v, want the token that came late", got, err)
		}
		if fetches.Load() != 1 {
			t.Errorf("got %d fetches, want 1", fetches.Load())
		}

		time.Sleep(time.Hour)
		if got, _ := authorize(t, tokens); got != "" {
			t.Errorf("got %q, want no expired token", got)
		}
		time.Sleep(time.Minute) // so that the second fetch ends
	})
}

func TestBrokenTokenSourceIsAskedAgain(t *testing.T) {
	for want, broken := range map[string]sourceFunc{
		"offline":  func() (*oauth2.Token, error) { return nil, errors.New("offline") },
		"no token": func() (*oauth2.Token, error) { return nil, nil },
		"panicked": func() (*oauth2.Token, error) { panic("bug") },
	} {
		synctest.Test(t, func(t *testing.T) {
			source := broken
			tokens := NewTokens(sourceFunc(func() (*oauth2.Token, error) { return source() }))
			if _, err := authorize(t, tokens); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
			source = func() (*oauth2.Token, error) { return &oauth2.Token{AccessToken: "good"}, nil }
			if got, err := authorize(t, tokens); got != "Bearer good" {
				t.Errorf("after %q: got %q and %v, want the token", want, got, err)
			}
		})
	}
}

func TestThrottledTokenSourceKeepsItsRetryAfter(t *testing.T) {
	_, err := authorize(t, NewTokens(sourceFunc(func() (*oauth2.Token, error) {
		return nil, &oauth2.RetrieveError{Response: &http.Response{Header: http.Header{"Retry-After": {"3600"}}}}
	})))
	if e, ok := errors.AsType[*ucp.Error](err); !ok || e.RetryAfter != time.Hour {
		t.Errorf("got %v, want an error with a RetryAfter of 1h", err)
	}
}
