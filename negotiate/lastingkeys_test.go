package negotiate_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// hosting returns a platform whose every request is answered by serve, without a network.
func hosting(t *testing.T, shared store.Store, serve http.HandlerFunc) *negotiate.Platform {
	tap := signingTap(func(_ http.RoundTripper, r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		serve(w, r)
		if err := r.Context().Err(); err != nil {
			return nil, err
		}
		return w.Result(), nil
	})
	return testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "http://127.0.0.1/p", LoopbackOnly: true, Store: shared, Network: tap.network(), Validation: negotiate.ValidateOff,
	}))(t)
}

func writeProfile(w http.ResponseWriter, keys string) {
	fmt.Fprintf(w, `{"keys":[%s],"ucp":{"version":"2026-08-25",
		"services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":"http://127.0.0.1/ucp"}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-08-25","schema":"https://ucp.dev/2026-08-25/schemas/shopping/checkout.json"}]}}}`, keys)
}

func TestAbandonedFetchCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fetches, keys, hangUp := 0, "", func() {}
		platform := hosting(t, nil, func(w http.ResponseWriter, _ *http.Request) {
			fetches++
			hangUp()
			writeProfile(w, keys)
		})
		shop := testkit.Must(platform.Connect(t.Context(), "127.0.0.1"))(t)
		keys = `{"kid":"new"}`
		for range 5 {
			ctx, cancel := context.WithCancel(t.Context())
			hangUp = cancel
			if _, err := shop.PublicKey(ctx, "new"); err == nil || errors.Is(err, ucp.ErrSignature) {
				t.Errorf("got %v, want a failure to fetch", err)
			}
			cancel()
		}
		if fetches != 2 {
			t.Errorf("got %d fetches, want Connect's and one more", fetches)
		}
		time.Sleep(time.Minute)
		testkit.Must(shop.PublicKey(t.Context(), "new"))(t)
	})
}

func TestFailedFetchIsNoBadKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		status := http.StatusOK
		platform := hosting(t, nil, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			writeProfile(w, `{"kid":"old"}`)
		})
		shop := testkit.Must(platform.Connect(t.Context(), "127.0.0.1"))(t)
		status = http.StatusBadGateway
		for range 2 { // the second meets the remembered failure
			if _, err := shop.PublicKey(t.Context(), "new"); !errors.Is(err, ucp.ErrUnavailable) {
				t.Errorf("got %v, want ErrUnavailable", err)
			}
		}
		testkit.Must(shop.PublicKey(t.Context(), "old"))(t)
	})
}

func TestBusinessThatBeginsToSignIsAskedNotToCompress(t *testing.T) {
	var asked []string
	platform := hosting(t, nil, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			writeProfile(w, "")
			return
		}
		asked = append(asked, r.Header.Get("Accept-Encoding"))
		if len(asked) > 1 {
			w.Header().Set("Signature-Input", `s=("@status");keyid="k"`)
			w.Header().Set("Signature", "s=:AA==:")
		}
		w.WriteHeader(http.StatusBadRequest)
	})
	shop := testkit.Must(platform.Connect(t.Context(), "127.0.0.1"))(t)
	for range 3 {
		_ = signedCalls(t, shop) // only the requests matter
	}
	if got, want := strings.Join(asked, ","), ",,identity"; got != want {
		t.Errorf("Accept-Encoding: got %q, want %q", got, want)
	}
}

// A countingStore adds up what is set.
type countingStore struct {
	store.Memory
	bytes int
}

func (s *countingStore) Set(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	s.bytes += len(value)
	return s.Memory.Set(ctx, key, value, ttl)
}

func TestSharedProfilesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, padding := &countingStore{}, 0
		platform := hosting(t, shared, func(w http.ResponseWriter, _ *http.Request) { writeProfile(w, strings.Repeat(" ", padding)) })
		written := func(from, to, size int) int {
			shared.bytes, padding = 0, size
			for port := from; port < to; port++ {
				testkit.Must(platform.Connect(t.Context(), fmt.Sprint("127.0.0.1:", port)))(t)
			}
			return shared.bytes
		}
		if got := written(1000, 1001, 200<<10); got != 0 {
			t.Errorf("a large profile took %d bytes, want none", got)
		}
		if got := written(2000, 2100, 90<<10); got < 7<<20 || got > 8<<20 {
			t.Errorf("many profiles took %d bytes, want 7 to 8 MiB", got)
		}
		time.Sleep(25 * time.Hour)
		if got := written(3000, 3001, 90<<10); got == 0 {
			t.Error("nothing was shared after the others had expired")
		}
	})
}
