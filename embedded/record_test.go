package embedded

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
)

// The samples are a sealed page, and what is inside it. They never change.
func TestStoredFormats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the clock starts in 2000, when the sample is fresh
		h := testkit.Must(NewHandler(HandlerConfig{
			URL: "https://agent.example/", Keyring: testkit.Must(store.NewKeyring(bytes.Repeat([]byte{7}, 32)))(t),
			User:    func(*http.Request) (string, error) { return "", nil },
			Connect: func(context.Context, string) (*negotiate.Business, error) { return nil, nil },
		}))(t)
		const key = "ucpkit:embedded:af2bdbe1aa9b6ec1e2ade1d694f41fc71a831d0268e9891562113d8a62add1bf"
		if err := h.cfg.Store.Set(t.Context(), key, testkit.Must(os.ReadFile("testdata/stored/page-v1.sealed"))(t), 0); err != nil {
			t.Fatal(err)
		}
		rec, _, err := h.load(t.Context(), "sample")
		if err != nil {
			t.Fatal(err)
		}
		var got, want any
		err = errors.Join(
			json.Unmarshal(testkit.Must(json.Marshal(rec))(t), &got),
			json.Unmarshal(testkit.Must(os.ReadFile("testdata/stored/page-v1.json"))(t), &want))
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Error(diff, err)
		}
		time.Sleep(6 * time.Hour)
		if _, _, err := h.load(t.Context(), "sample"); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("an expired page: %v", err)
		}
	})
}
