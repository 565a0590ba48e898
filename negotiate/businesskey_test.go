package negotiate_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// A keyHost answers every request with a profile, without a network.
type keyHost struct {
	keys    string
	fetches atomic.Int32
}

func (h *keyHost) connect(t *testing.T, shared store.Store) *negotiate.Business {
	serve := signingTap(func(http.RoundTripper, *http.Request) (*http.Response, error) {
		h.fetches.Add(1)
		w := httptest.NewRecorder()
		w.Header().Set("Cache-Control", "max-age=3600")
		_, _ = w.WriteString(`{"ucp":{"version":"2026-08-25","services":{"dev.ucp.shopping":[{"version":"2026-08-25","transport":"rest","endpoint":"http://127.0.0.1/ucp"}]}},"keys":[` + h.keys + `]}`)
		return w.Result(), nil
	})
	p := testkit.Must(negotiate.NewPlatform(negotiate.Config{ProfileURL: "http://127.0.0.1/p", LoopbackOnly: true, Store: shared, Network: serve.network()}))(t)
	return testkit.Must(p.Connect(t.Context(), "127.0.0.1"))(t)
}

func TestPublicKeyCooldown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := &keyHost{keys: `7, {"kid":"a","use":"enc","x":"wrong"}, {"kid":"a","x":"right"}, {"kid":"b","key_ops":["sign"]}`}
		shop := h.connect(t, nil)
		lookUp := func(id string, found bool, fetches int32) {
			t.Helper()
			var wg sync.WaitGroup
			for range 20 {
				wg.Go(func() {
					if k, err := shop.PublicKey(t.Context(), id); found && k.X != "right" || !found && !errors.Is(err, ucp.ErrSignature) {
						t.Errorf("%s: got %v, %v", id, k, err)
					}
				})
			}
			if wg.Wait(); h.fetches.Load() != fetches {
				t.Errorf("%s: %d fetches, want %d", id, h.fetches.Load(), fetches)
			}
		}
		lookUp("a", true, 1)
		lookUp("b", false, 2)
		h.keys = `{"kid":"c","x":"right"}`
		time.Sleep(59 * time.Second)
		lookUp("c", false, 2)
		time.Sleep(time.Second)
		lookUp("c", true, 3)
		lookUp("a", false, 3) // withdrawn, though the Business was made with it
	})
}
