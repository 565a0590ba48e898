package identity

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

type object = map[string]any

// An issuer links the user "ada" to accounts, and signs events about them.
type issuer struct {
	*Linker
	t      *testing.T
	shop   *negotiate.Business
	key    ucp.Key
	docs   map[string]string
	events int
}

const keysURL = "https://as.example/keys"

func newIssuer(t *testing.T) *issuer {
	s := &issuer{t: t, key: ucp.Key{ID: "k", Signer: testkit.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)}}
	keys := object{"keys": []ucp.JWK{testkit.Must(negotiate.PublicJWK(s.key))(t)}}
	s.docs = map[string]string{shopURL + metadataPath: metadata(shopURL), keysURL: string(testkit.Must(json.Marshal(keys))(t))}
	s.Linker, s.shop = connect(t, site(s.docs), shopURL, profile(ucp.Version20260408), testClient)
	return s
}

func (s *issuer) jwt(claims object) string {
	payload := testkit.Must(json.Marshal(claims))(s.t)
	detached := testkit.Must(jose.SignDetached(s.key, jose.Header{}, payload))(s.t)
	return strings.Replace(detached, "..", "."+jose.B64.EncodeToString(payload)+".", 1)
}

func (s *issuer) link(idToken object) {
	s.t.Helper()
	s.docs["https://as.example/token"] = fmt.Sprintf(`{"access_token":%q,"id_token":%q}`, rand.Text(), s.jwt(idToken))
	testkit.Must(authorize(s.t, s.Linker, s.shop, Request{}, goodCallback()))(s.t)
}

func (s *issuer) event(subject object) string {
	s.events++
	return s.jwt(object{
		"iss": shopURL, "aud": "client", "jti": fmt.Sprint(s.events), "iat": time.Now().Unix(),
		"sub_id": subject, "events": object{eventTypes + "caep/event-type/session-revoked": object{}},
	})
}

func (s *issuer) post(event string) {
	s.t.Helper()
	testkit.Must(0, s.receive(s.t.Context(), event))(s.t)
}

func (s *issuer) useKeys(letters string) {
	var keys [][]byte
	for _, letter := range []byte(letters) {
		keys = append(keys, bytes.Repeat([]byte{letter}, 32))
	}
	s.cfg.Keyring = testkit.Must(store.NewKeyring(keys...))(s.t)
}

func (s *issuer) wantLink(want error) {
	s.t.Helper()
	if _, err := s.Link(s.t.Context(), s.shop, "ada"); !errors.Is(err, want) {
		s.t.Errorf("Link: got %v, want %v", err, want)
	}
}

func account(name string) object { return object{"sub": name} }

func TestLinkAndIndexSurviveRotation(t *testing.T) {
	for name, touch := range map[string]func(*issuer){
		"Link":   func(s *issuer) { s.wantLink(nil) },
		"Token":  func(s *issuer) { testkit.Must(s.Token(s.t.Context(), s.shop, "ada"))(s.t) },
		"Reseal": func(s *issuer) { testkit.Must(0, s.Reseal(s.t.Context(), "shop.example", "ada"))(s.t) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newIssuer(t)
			s.useKeys("a")
			s.link(account("7"))
			s.useKeys("ba")
			touch(s)
			s.useKeys("b")
			s.wantLink(nil)
			s.post(s.event(account("7")))
			s.wantLink(ErrNotLinked)
		})
	}
}

func TestFailedUnlinkIsTriedAgainAfterRotation(t *testing.T) {
	const revocationURL = "https://as.example/revoke"
	s := newIssuer(t)
	s.docs[shopURL+metadataPath] = `{"revocation_endpoint":"` + revocationURL + `",` + metadata(shopURL)[1:]
	s.docs[revocationURL] = "500"
	s.useKeys("a")
	s.link(account("7"))
	for _, keys := range []string{"a", "b"} {
		s.useKeys(keys)
		if err := s.Unlink(t.Context(), s.shop, "ada"); !strings.Contains(fmt.Sprint(err), "revocation endpoint") {
			t.Fatalf("with key %s: got %v, want the revocation endpoint's refusal", keys, err)
		}
		s.useKeys("ba")
		testkit.Must(0, s.Reseal(t.Context(), "shop.example", "ada"))(t)
		s.wantLink(ErrNotLinked)
	}
}

func TestLinkThatNoKeyOpens(t *testing.T) {
	start := func(t *testing.T) *issuer {
		s := newIssuer(t)
		s.useKeys("a")
		s.link(account("7"))
		s.useKeys("b")
		s.wantLink(ErrNotLinked)
		s.wantLink(store.ErrUnsealable)
		return s
	}
	t.Run("is replaced, index and all", func(t *testing.T) {
		s := start(t)
		s.link(account("7"))
		s.wantLink(nil)
		s.post(s.event(account("7")))
		s.wantLink(ErrNotLinked)
	})
	t.Run("is removed", func(t *testing.T) {
		s := start(t)
		testkit.Must(0, s.Unlink(t.Context(), s.shop, "ada"))(t)
		s.useKeys("a")
		s.wantLink(ErrNotLinked)
	})
}

// An interruptedStore runs a function once, just after a link has been read.
type interruptedStore struct {
	store.Memory
	interrupt func()
}

func (s *interruptedStore) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.Memory.Get(ctx, key)
	if run := s.interrupt; run != nil && strings.Contains(key, ":link:") {
		s.interrupt = nil
		run()
	}
	return value, err
}

func TestEventSparesTheSuccessor(t *testing.T) {
	t.Run("linked while the event is handled", func(t *testing.T) {
		s, shared := newIssuer(t), &interruptedStore{}
		s.cfg.Store = shared
		s.link(account("7"))
		shared.interrupt = func() { s.link(account("8")) }
		s.post(s.event(account("7")))
		s.wantLink(nil)
	})
	for name, relink := range map[string]func(*issuer){
		"linked again before it arrives": func(s *issuer) { s.link(account("7")) },
		"unlinked and linked before it arrives": func(s *issuer) {
			testkit.Must(0, s.Unlink(s.t.Context(), s.shop, "ada"))(s.t)
			s.link(object{"sub": "7", "iat": time.Now().Unix()})
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newIssuer(t)
				s.link(account("7"))
				late := s.event(account("7"))
				time.Sleep(10 * time.Second)
				relink(s)
				s.post(late)
				s.wantLink(nil)
				s.post(s.event(account("7")))
				s.wantLink(ErrNotLinked)
			})
		})
	}
}

func TestNestedSubjects(t *testing.T) {
	aliases := func(name string) object {
		return object{"format": "aliases", "identifiers": []object{{"format": "phone_number"}, {"email": "other@example.com"}, account(name)}}
	}
	for name, c := range map[string]struct {
		subject object
		want    error
	}{
		"a user and a session": {object{"format": "complex", "user": account("7"), "session": object{"id": "s"}}, ErrNotLinked},
		"aliases":              {aliases("7"), ErrNotLinked},
		"a user with aliases":  {object{"format": "complex", "user": aliases("7")}, ErrNotLinked},
		"a session's id":       {object{"format": "complex", "user": account("8"), "session": object{"id": "7"}}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := newIssuer(t)
			s.link(account("7"))
			s.post(s.event(c.subject))
			s.wantLink(c.want)
		})
	}
}

func TestMissingKeysAreNoBadKey(t *testing.T) {
	for _, status := range []int{http.StatusNotFound, http.StatusInternalServerError} {
		s := newIssuer(t)
		s.link(account("7"))
		s.docs[keysURL] = "500"
		if status == http.StatusNotFound {
			delete(s.docs, keysURL)
		}
		if err := s.receive(t.Context(), s.event(account("7"))); !errors.Is(err, ucp.ErrUnavailable) {
			t.Errorf("HTTP %d: got %v, want ErrUnavailable", status, err)
		}
	}
}

func TestLostRepliesOfTheStore(t *testing.T) {
	s, told := newIssuer(t), 0
	s.cfg.Store, s.cfg.OnSecurityEvent = &testkit.LossyStore{}, func(context.Context, *Link, string) { told++ }
	s.link(account("7"))
	s.post(s.event(account("7")))
	s.wantLink(ErrNotLinked)
	if told != 1 {
		t.Errorf("OnSecurityEvent ran %d times, want 1", told)
	}
}

func TestOldestSignInIsDropped(t *testing.T) {
	s := newIssuer(t)
	s.link(account("7"))
	var callbacks []*url.URL
	for range maxFlowsPerUser + 1 {
		callbacks = append(callbacks, callbackOf(t, testkit.Must(s.Start(t.Context(), s.shop, "ada", Request{}))(t), goodCallback()))
	}
	for i, want := range []error{ErrInvalidState, nil} {
		if _, err := s.Finish(t.Context(), "ada", callbacks[i]); !errors.Is(err, want) {
			t.Errorf("flow %d: got %v, want %v", i, err, want)
		}
	}
}

func TestIdleEventsDoNotFillTheStore(t *testing.T) {
	s := newIssuer(t)
	s.cfg.Store = &store.Memory{MaxBytes: 110 << 10}
	s.link(account("7"))
	for range 2 * maxIdleEvents {
		s.post(s.event(account("nobody")))
	}
}

func TestFallbackToMemoryIsLogged(t *testing.T) {
	for want, shared := range map[bool]store.Store{true: &store.Memory{}, false: nil} {
		var log strings.Builder
		cfg := newIssuer(t).cfg
		cfg.Store = nil
		cfg.Platform = testkit.Must(negotiate.NewPlatform(negotiate.Config{
			ProfileURL: "https://agent.example/ucp", Store: shared, Logger: slog.New(slog.NewTextHandler(&log, nil)),
		}))(t)
		testkit.Must(NewLinker(cfg))(t)
		if got := strings.Contains(log.String(), "identity.Config.Store"); got != want {
			t.Errorf("warned: got %t, want %t", got, want)
		}
	}
}
