package shopify_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

func searchTea(ctx context.Context, c *shopify.Client) error {
	_, err := c.Search(ctx, shopify.SearchRequest{Query: "tea"})
	return err
}

func jwtExpiringIn(d time.Duration) string {
	claims := fmt.Appendf(nil, `{"exp":%d}`, time.Now().Add(d).Unix())
	return "e30." + base64.RawURLEncoding.EncodeToString(claims) + ".c2ln"
}

func TestWhenATokenIsRenewed(t *testing.T) {
	for _, c := range []struct {
		name  string
		exp   time.Duration
		extra string
		want  time.Duration
	}{
		{"expires_in outranks exp", time.Hour, `,"expires_in":1800`, 25 * time.Minute},
		{"expires_in as text", time.Hour, `,"expires_in":"1800"`, 25 * time.Minute},
		{"exp", 40 * time.Minute, "", 35 * time.Minute},
		{"an odd expires_in", 40 * time.Minute, `,"expires_in":{}`, 35 * time.Minute},
		{"a short life", 4 * time.Minute, "", 3 * time.Minute},
		{"no JWT", 0, "", 55 * time.Minute},
		{"a wrong clock", -time.Hour, "", 55 * time.Minute},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				token := "opaque"
				if c.exp != 0 {
					token = jwtExpiringIn(c.exp)
				}
				s := &script{token: answering(http.StatusOK, `{"access_token":"`+token+`"`+c.extra+`}`)}
				client, start := s.client(t), time.Now()
				for ; time.Since(start) < 2*time.Hour; time.Sleep(time.Minute) {
					if err := searchTea(t.Context(), client); err != nil {
						t.Fatal(err)
					}
					if len(s.to(apiHost)) > 1 {
						break
					}
				}
				if got := time.Since(start); got != c.want {
					t.Errorf("renewed after %v, want %v", got, c.want)
				}
			})
		})
	}
}

func TestAFailureToMint(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		want   error
	}{
		{http.StatusUnauthorized, `{"error":"invalid_client","error_description":"` + scriptedSecret + `"}`, ucp.ErrUnauthorized},
		{http.StatusBadRequest, `{"error":"` + scriptedSecret + `"}`, ucp.ErrUnauthorized},
		{http.StatusTooManyRequests, ``, ucp.ErrRateLimited},
		{http.StatusNotFound, `<html>`, ucp.ErrUnavailable},
		{http.StatusOK, `{"access_token":"two\nlines"}`, ucp.ErrInvalidResponse},
		{http.StatusOK, `[]`, ucp.ErrInvalidResponse},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := &script{token: answering(c.status, c.body)}
			err := searchTea(t.Context(), s.client(t))
			wantKinds(t, err, c.want)
			if e, ok := errors.AsType[*ucp.Error](err); !ok || e.Attempts != 0 || strings.Contains(e.Error(), scriptedSecret) {
				t.Errorf("HTTP %d: got %v, want a *ucp.Error with no attempt and no secret", c.status, err)
			}
		})
	}
}

func TestCallersShareOneRefusal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{token: func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(time.Second)
			w.WriteHeader(http.StatusUnauthorized)
		}}
		client := s.client(t)
		var callers sync.WaitGroup
		for range 20 {
			callers.Go(func() { wantKinds(t, searchTea(t.Context(), client), ucp.ErrUnauthorized) })
		}
		callers.Wait()
		if got := len(s.to(apiHost)); got != 1 {
			t.Errorf("got %d requests for a token, want 1", got)
		}
	})
}

// stalling answers for tokens, except while stalled is set.
func stalling(stalled *atomic.Bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if stalled.Load() {
			<-r.Context().Done()
			return
		}
		answering(http.StatusOK, `{"access_token":"the-token"}`)(w, r)
	}
}

func TestEachCallerWaitsOnlyUntilItsOwnDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stalled atomic.Bool
		stalled.Store(true)
		client, start := (&script{token: stalling(&stalled)}).client(t), time.Now()
		var callers sync.WaitGroup
		for _, limit := range []time.Duration{5 * time.Second, time.Second} { // the first mints, and the second waits
			callers.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), limit)
				defer cancel()
				wantKinds(t, searchTea(ctx, client), ucp.ErrUnavailable, context.DeadlineExceeded)
				if got := time.Since(start); got != limit {
					t.Errorf("returned after %v, want %v", got, limit)
				}
			})
			synctest.Wait()
		}
		stalled.Store(false)
		if err := searchTea(t.Context(), client); err != nil {
			t.Errorf("a caller with time left: got %v, want it to mint for itself", err)
		}
		callers.Wait()
	})
}

func TestAGoodTokenOutlastsAFailedRenewal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stalled atomic.Bool
		s := &script{token: stalling(&stalled)}
		client := s.client(t)
		for _, wait := range []time.Duration{0, 56 * time.Minute, time.Second} {
			time.Sleep(wait)
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			if err := searchTea(ctx, client); err != nil {
				t.Errorf("after %v: got %v, want the old token to serve", wait, err)
			}
			cancel()
			stalled.Store(true)
		}
		if got := len(s.to(apiHost)); got != 2 {
			t.Errorf("got %d requests for a token, want 2: a failed renewal is followed by a pause", got)
		}
	})
}

func TestA401IsRepeatedOnceAndNeverQuotesTheToken(t *testing.T) {
	s := &script{tool: func(string, json.RawMessage) (int, string) {
		return http.StatusUnauthorized, `{"error":{"code":-32000,"message":"AuthenticationFailed","data":"the-token is bad"}}`
	}}
	err := searchTea(t.Context(), s.client(t))
	wantKinds(t, err, ucp.ErrUnauthorized)
	if strings.Contains(err.Error(), "the-token") {
		t.Errorf("got %v, want no token in it", err)
	}
	if calls, mints := len(s.to(catalogHost)), len(s.to(apiHost)); calls != 2 || mints != 2 {
		t.Errorf("got %d calls and %d tokens, want 2 and 2", calls, mints)
	}
}
