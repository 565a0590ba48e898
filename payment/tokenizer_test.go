package payment_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const redeem = `{"token":"TOKEN","binding":{"type":"dev.ucp.shopping.checkout","id":"co"}}`

func newTokenizer(t testing.TB, s store.Store) *payment.Tokenizer {
	cfg := tokenizerConfig(t)
	cfg.Store = s
	return testkit.Must(payment.NewTokenizer(cfg))(t)
}

func issue(t testing.TB, tokenizer *payment.Tokenizer) string {
	card := payment.NewCard(ucptest.CardSuccess, 12, 2099, "987")
	a := testkit.Must(tokenizer.Issue(t.Context(), card, payment.Binding{Business: "shop", CheckoutID: "co"}))(t)
	return a.Instrument.Credential.Token.Reveal()
}

func detokenize(h http.Handler, caller, body, token string) *httptest.ResponseRecorder {
	req := httptest.NewRequest(http.MethodPost, "/detokenize", strings.NewReader(strings.Replace(body, "TOKEN", token, 1)))
	req.Header.Set("Authorization", "Bearer "+caller)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, req)
	return w
}

func TestDetokenize(t *testing.T) {
	tokenizer := newTokenizer(t, nil)
	const forShop = `"identity":{"access_token":"shop"}`
	withIdentity := redeem[:len(redeem)-1] + "," + forShop + "}"
	for _, c := range []struct {
		caller, body string
		want         int
	}{
		{"shop", redeem, 200},
		{"shop", `{"token":"TOKEN","binding":{"checkout_id":"co"}}`, 200},
		{"shop", strings.Replace(redeem, `"id"`, `"unknown":1,"id"`, 1), 200},
		{"psp", withIdentity, 200},
		{"psp", `{"token":"TOKEN","binding":{"checkout_id":"co",` + forShop + `}}`, 200},
		{"", withIdentity, 401},
		{"rival", withIdentity, 403},
		{"rival", redeem, 404},
		{"psp", redeem, 404},
		{"shop", strings.Replace(redeem, `"co"`, `"other","checkout_id":"co"`, 1), 404},
		{"shop", strings.Replace(redeem, "checkout", "cart", 1), 404},
		{"shop", strings.Replace(redeem, "TOKEN", "guess", 1), 404},
		{"shop", `{"token":"TOKEN","binding":{"id":"co"}}`, 400},
		{"shop", `{"token":"TOKEN"}`, 400},
		{"shop", redeem + strings.Repeat(" ", 64<<10), 400},
	} {
		token := issue(t, tokenizer)
		w := detokenize(tokenizer, c.caller, c.body, token)
		if w.Code != c.want || strings.Contains(w.Body.String(), ucptest.CardSuccess) != (c.want == 200) || w.Header().Get("Cache-Control") != "no-store" {
			t.Errorf("%s %.200s: got %d %s", c.caller, c.body, w.Code, w.Body)
		}
		if again := detokenize(tokenizer, "shop", redeem, token).Code; (again == 200) == (c.want == 200) {
			t.Errorf("%s %.200s: the owner then got %d; only a success may spend a token", c.caller, c.body, again)
		}
	}
}

// A recordingStore keeps what is set for ever, and shows it.
type recordingStore struct {
	store.Memory
	key   string
	value []byte
}

func (s *recordingStore) Set(ctx context.Context, key string, value []byte, _ time.Duration) error {
	s.key, s.value = key, value
	return s.Memory.Set(ctx, key, value, 0)
}

func TestTokenIsSealedAndExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &recordingStore{}
		tokenizer := newTokenizer(t, s)
		early, late := issue(t, tokenizer), issue(t, tokenizer)
		if strings.Contains(s.key, late) || bytes.Contains(s.value, []byte(ucptest.CardSuccess)) {
			t.Error("the store can read the token or the card")
		}
		time.Sleep(15*time.Minute - time.Second)
		before := detokenize(tokenizer, "shop", redeem, early).Code
		time.Sleep(time.Second)
		if after := detokenize(tokenizer, "shop", redeem, late).Code; before != 200 || after != 404 {
			t.Errorf("got %d before the expiry and %d at it", before, after)
		}
	})
}

// A gatedStore lets no reader go on until all have read.
type gatedStore struct {
	store.Store
	readers *sync.WaitGroup
}

func (s gatedStore) Get(ctx context.Context, key string) ([]byte, error) {
	defer s.readers.Wait()
	defer s.readers.Done()
	return s.Store.Get(ctx, key)
}

func TestTwentyDetokenizationsGiveOneSuccess(t *testing.T) {
	race := func(t *testing.T, s store.Store) {
		token := issue(t, newTokenizer(t, s))
		var readers, callers sync.WaitGroup
		var won, lost atomic.Int32
		readers.Add(20)
		for range 20 {
			replica := newTokenizer(t, gatedStore{s, &readers})
			callers.Go(func() {
				switch detokenize(replica, "shop", redeem, token).Code {
				case http.StatusOK:
					won.Add(1)
				case http.StatusNotFound:
					lost.Add(1)
				}
			})
		}
		if callers.Wait(); won.Load() != 1 || lost.Load() != 19 {
			t.Errorf("%d succeeded and %d were refused", won.Load(), lost.Load())
		}
	}
	t.Run("memory", func(t *testing.T) { race(t, &store.Memory{}) })
	t.Run("redis", func(t *testing.T) {
		client := redis.NewClient(&redis.Options{Addr: fixtures.Redis(t), MaxRetries: -1})
		defer client.Close()
		race(t, testkit.Must(redisstore.New(redisstore.Config{Client: client}))(t))
	})
}

func TestStoredFormats(t *testing.T) {
	var sample struct {
		Token, Key string
		Value      []byte
	}
	if err := json.Unmarshal(testkit.Must(os.ReadFile("testdata/stored/token-1.json"))(t), &sample); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) { // whose clock stands where the sample's did
		s := &store.Memory{}
		testkit.Must(s.SetIfAbsent(t.Context(), sample.Key, sample.Value, 0))(t)
		w := detokenize(newTokenizer(t, s), "shop", redeem, sample.Token)
		var card ucp.Credential
		if err := json.Unmarshal(w.Body.Bytes(), &card); err != nil || card.Number.Reveal() != ucptest.CardSuccess {
			t.Errorf("got %d %s", w.Code, w.Body)
		}
	})
}

func FuzzDetokenize(f *testing.F) {
	f.Add(redeem)
	f.Add(`{"token":"TOKEN","binding":{"checkout_id":"co","identity":{"access_token":"shop"}},"credential":null}`)
	tokenizer := newTokenizer(f, nil)
	token := issue(f, tokenizer)
	f.Fuzz(func(t *testing.T, body string) {
		if w := detokenize(tokenizer, "rival", body, token); w.Code/100 != 4 || !json.Valid(w.Body.Bytes()) {
			t.Errorf("got %d %s", w.Code, w.Body)
		}
	})
}
