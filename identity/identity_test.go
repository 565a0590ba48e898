package identity_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	checkoutScope = "dev.ucp.shopping.checkout:manage"
	orderScope    = "dev.ucp.shopping.order:read"
)

var confidential = identity.Registration{ID: ucptest.ClientID, Secret: ucp.NewSecret(ucptest.ClientSecret)}

type world struct {
	*identity.Linker
	t        *testing.T
	cfg      identity.Config
	shop     *negotiate.Business
	business *ucptest.Business
}

func newWorld(t *testing.T, cfg identity.Config, oauth ucptest.OAuth, opts ...ucptest.Option) *world {
	t.Helper()
	w := &world{t: t, business: ucptest.NewBusiness(append(opts, ucptest.WithOAuth(oauth))...)}
	t.Cleanup(w.business.Close)
	platform := testkit.Platform(t, negotiate.Config{IdentityLinking: true, Validation: negotiate.ValidateOff})
	w.shop = testkit.Must(platform.Connect(t.Context(), w.business.URL))(t)
	cfg.Platform, cfg.CallbackURL = platform.Platform, platform.URL+"/callback"
	if cfg.Registration == nil {
		cfg.Registration = func(_ context.Context, business string) (identity.Registration, error) {
			return map[string]identity.Registration{w.shop.Origin(): confidential}[business], nil
		}
	}
	if cfg.Store != nil {
		cfg.Keyring = testkit.Must(store.NewKeyring(bytes.Repeat([]byte{1}, 32)))(t)
	}
	for i := range cfg.Providers {
		cfg.Providers[i].Issuer = w.business.ProviderIssuer()
	}
	w.cfg, w.Linker = cfg, testkit.Must(identity.NewLinker(cfg))(t)
	return w
}

// visit plays the browser, and returns the URL of the callback.
func visit(t *testing.T, target string) *url.URL {
	t.Helper()
	resp, err := http.DefaultTransport.RoundTrip(testkit.Must(http.NewRequest(http.MethodGet, target, nil))(t))
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	return testkit.Must(resp.Location())(t)
}

func (w *world) start(user string, req identity.Request) string {
	w.t.Helper()
	if req.LoginHint == "" {
		req.LoginHint = user
	}
	return testkit.Must(w.Start(w.t.Context(), w.shop, user, req))(w.t)
}

func (w *world) link(user string, req identity.Request) *identity.Link {
	w.t.Helper()
	return testkit.Must(w.Finish(w.t.Context(), user, visit(w.t, w.start(user, req))))(w.t)
}

func (w *world) create(opts ...ucp.CallOption) (*checkout.Checkout, error) {
	return checkout.NewClient(w.shop).Create(w.t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}, opts...)
}

// sent returns the exchanges of an operation whose bodies hold some text.
func (w *world) sent(operation, text string) []ucptest.Exchange {
	return slices.DeleteFunc(w.business.Exchanges(), func(e ucptest.Exchange) bool {
		return e.Operation != operation || !bytes.Contains(e.Body, []byte(text))
	})
}

func (w *world) refreshes() int { return len(w.sent("oauth_token", "grant_type=refresh_token")) }

func wantError(t *testing.T, err error, kinds ...error) {
	t.Helper()
	if !errors.As(err, new(*ucp.Error)) {
		t.Fatalf("got %v, want a *ucp.Error that is %v", err, kinds)
	}
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			t.Fatalf("got %v, want %q", err, kind)
		}
	}
}

func TestLinkBuyRefreshUnlink(t *testing.T) {
	test := func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		ctx := t.Context()
		w := newWorld(t, identity.Config{}, ucptest.OAuth{MembersOnly: true}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		_, err := w.create()
		wantError(t, err, ucp.ErrIdentityRequired)
		req, ok := identity.RequestFor(err)
		if !ok || req.ResourceMetadata == "" {
			t.Fatalf("RequestFor: %v, %v", req, ok)
		}
		want := []string{checkoutScope, orderScope}
		if v < ucp.Version20260408 {
			want = []string{"ucp:scopes:checkout_session"}
		}
		if diff := cmp.Diff(want, w.link("ada", req).Scopes); diff != "" {
			t.Error(diff)
		}

		client := checkout.NewClient(w.shop, w.As(w.shop, "ada"))
		co := testkit.Must(w.create(w.As(w.shop, "ada")))(t)
		w.business.ExpireTokens()
		testkit.Must(client.Complete(ctx, co, checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}))(t)
		if co.Buyer.Email != "ada@example.com" || w.refreshes() != 1 {
			t.Errorf("bought as %s with %d refreshes", co.Buyer.Email, w.refreshes())
		}

		token := testkit.Must(w.Token(ctx, w.shop, "ada"))(t)
		if err := errors.Join(w.Unlink(ctx, w.shop, "ada"), w.Unlink(ctx, w.shop, "ada")); err != nil {
			t.Fatal(err)
		}
		_, err = client.Get(ctx, co.ID)
		wantError(t, err, identity.ErrNotLinked, ucp.ErrIdentityRequired)
		_, err = w.create(ucp.WithBearerToken(token.Reveal()))
		wantError(t, err, ucp.ErrIdentityRequired)
	}
	testkit.Each(t, test)
	t.Run("a2a", func(t *testing.T) { test(t, ucp.Version20260825, ucp.TransportA2A) })
}

func TestClientAuthentication(t *testing.T) {
	key := testkit.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	both := confidential
	both.Key = ucp.Key{ID: "k", Signer: key}
	for name, c := range map[string]struct {
		client identity.Registration
		v      ucp.Version
		basic  bool
		body   string
	}{
		"basic":            {confidential, ucp.Version20260825, true, ""},
		"key over secret":  {both, ucp.Version20260408, false, "client_assertion="},
		"basic in January": {both, ucp.Version20260123, true, ""},
		"public":           {identity.Registration{ID: ucptest.PublicClientID}, ucp.Version20260825, false, "client_id=ucptest-public"},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := identity.Config{Registration: func(context.Context, string) (identity.Registration, error) { return c.client, nil }}
			w := newWorld(t, cfg, ucptest.OAuth{ClientKey: &key.PublicKey}, ucptest.WithVersion(c.v))
			w.link("ada", identity.Request{})
			w.business.ExpireTokens()
			testkit.Must(w.create(w.As(w.shop, "ada")))(t)
			if err := w.Unlink(t.Context(), w.shop, "ada"); err != nil {
				t.Fatal(err)
			}
			all := append(w.sent("oauth_token", c.body), w.sent("oauth_revoke", c.body)...)
			if len(all) != 4 || slices.ContainsFunc(all, func(e ucptest.Exchange) bool { return (e.Header.Get("Authorization") != "") != c.basic }) {
				t.Errorf("%d requests: %v", len(all), all)
			}
		})
	}
}

func TestCallbackChecks(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{})
	for name, c := range map[string]struct {
		user  string
		spoil func(url.Values)
		want  error
	}{
		"another user":     {"eve", func(url.Values) {}, identity.ErrInvalidState},
		"no user":          {"", func(url.Values) {}, identity.ErrInvalidState},
		"no state":         {"ada", func(q url.Values) { q.Del("state") }, identity.ErrInvalidState},
		"no iss":           {"ada", func(q url.Values) { q.Del("iss") }, identity.ErrIssuerMismatch},
		"a trailing slash": {"ada", func(q url.Values) { q.Set("iss", q.Get("iss")+"/") }, identity.ErrIssuerMismatch},
		"two of iss":       {"ada", func(q url.Values) { q.Add("iss", "https://other.example") }, identity.ErrIssuerMismatch},
		"no code":          {"ada", func(q url.Values) { q.Del("code") }, ucp.ErrInvalidResponse},
	} {
		t.Run(name, func(t *testing.T) {
			callback := visit(t, w.start("ada", identity.Request{}))
			query := callback.Query()
			c.spoil(query)
			callback.RawQuery = query.Encode()
			_, err := w.Finish(t.Context(), c.user, callback)
			wantError(t, err, c.want)
		})
	}
	_, err := w.Finish(t.Context(), "ada", visit(t, w.start("ada", identity.Request{LoginHint: "refuser"})))
	wantError(t, err, identity.ErrDenied)
	if n := len(w.sent("oauth_token", "")); n != 0 {
		t.Fatalf("%d codes were redeemed", n)
	}

	callback := visit(t, w.start("ada", identity.Request{}))
	var wg sync.WaitGroup
	var linked atomic.Int32
	for range 8 {
		wg.Go(func() {
			if _, err := w.Finish(t.Context(), "ada", callback); err == nil {
				linked.Add(1)
			}
		})
	}
	if wg.Wait(); linked.Load() != 1 || len(w.sent("oauth_token", "")) != 1 {
		t.Errorf("one callback linked %d times", linked.Load())
	}
}

func TestIncrementalScopes(t *testing.T) {
	for _, replaces := range []bool{false, true} {
		w := newWorld(t, identity.Config{}, ucptest.OAuth{ReplaceScopes: replaces})
		asked := func(req identity.Request) url.Values {
			return testkit.Must(url.Parse(w.start("ada", req)))(t).Query()
		}
		orders := identity.Request{Scopes: []string{orderScope}}
		if got := asked(orders).Get("max_age"); got != "3600" {
			t.Errorf("max_age %q", got)
		}
		w.link("ada", orders)
		_, err := w.create(w.As(w.shop, "ada"))
		wantError(t, err, ucp.ErrInsufficientScope)
		req, _ := identity.RequestFor(err)
		req.Scopes = append(req.Scopes, orderScope)
		if got := asked(req).Get("scope"); got != checkoutScope {
			t.Errorf("asked for %q, want only the missing scope", got)
		}
		linked := w.link("ada", req)
		if replaces { // asking for the missing one again would go round for ever
			linked = w.link("ada", orders)
		}
		if diff := cmp.Diff([]string{checkoutScope, orderScope}, linked.Scopes); diff != "" {
			t.Errorf("replaces=%v: %s", replaces, diff)
		}
	}
}

func TestScopesFollowNegotiation(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{}, ucptest.WithoutCapabilities(ucp.CapabilityOrder))
	if diff := cmp.Diff([]identity.Scope{{Name: checkoutScope, Description: ucp.Description{Plain: "Buy as a member."}}}, identity.Scopes(w.shop)); diff != "" {
		t.Error(diff)
	}
	_, err := w.Start(t.Context(), w.shop, "ada", identity.Request{Scopes: []string{orderScope}})
	wantError(t, err, ucp.ErrNotNegotiated)
}

func TestTokensStayWithTheirBuyerAndBusiness(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{})
	users := []string{"ada", "bo", "cy"}
	for _, user := range users {
		w.link(user, identity.Request{})
	}
	w.business.ExpireTokens()
	var wg sync.WaitGroup
	for _, user := range slices.Repeat(users, 5) {
		wg.Go(func() {
			if co, err := w.create(w.As(w.shop, user)); err != nil || co.Buyer.Email != user+"@example.com" {
				t.Errorf("%s: %v, %v", user, co, err)
			}
		})
	}
	wg.Wait()
	if co := testkit.Must(w.create())(t); co.Buyer != nil {
		t.Error("a guest was taken for a member")
	}
	_, err := w.create(w.As(w.shop, "ada"), ucp.WithBearerToken("someone else's"))
	wantError(t, err, ucp.ErrIdentityRequired)

	other := newWorld(t, identity.Config{}, ucptest.OAuth{})
	_, err = other.create(w.As(w.shop, "ada"))
	if wantError(t, err, ucp.ErrInvalidRequest); len(other.sent("create_checkout", "")) != 0 {
		t.Error("a token went to another business")
	}
}

func TestRefreshOnceAcrossReplicas(t *testing.T) {
	for name, open := range map[string]func(*testing.T) store.Store{
		"memory": func(*testing.T) store.Store { return &store.Memory{} },
		"redis": func(t *testing.T) store.Store {
			client := redis.NewClient(&redis.Options{Addr: fixtures.Redis(t), MaxRetries: -1, ContextTimeoutEnabled: true})
			t.Cleanup(func() { _ = client.Close() })
			return testkit.Must(redisstore.New(redisstore.Config{Client: client}))(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, identity.Config{Store: open(t)}, ucptest.OAuth{})
			callback := visit(t, w.start("ada", identity.Request{}))
			testkit.Must(testkit.Must(identity.NewLinker(w.cfg))(t).Finish(t.Context(), "ada", callback))(t)
			for round := 1; round <= 3; round++ {
				w.business.ExpireTokens()
				var wg sync.WaitGroup
				for range 12 {
					replica := testkit.Must(identity.NewLinker(w.cfg))(t)
					wg.Go(func() {
						if _, err := w.create(replica.As(w.shop, "ada")); err != nil {
							t.Error(err)
						}
					})
				}
				if wg.Wait(); w.refreshes() != round {
					t.Fatalf("%d refreshes after %d expiries", w.refreshes(), round)
				}
			}
		})
	}
}

// A watchedStore shows each write of a link to a hook, which may fail it.
type watchedStore struct {
	store.Memory
	onSwap func(value []byte) error
}

func (s *watchedStore) CompareAndSwap(ctx context.Context, key string, old, value []byte, ttl time.Duration) (bool, error) {
	if s.onSwap != nil && strings.Contains(key, ":link:") {
		if err := s.onSwap(value); err != nil {
			return false, err
		}
	}
	return s.Memory.CompareAndSwap(ctx, key, old, value, ttl)
}

func TestRotatedTokenSurvivesCancellationAndAFailingStore(t *testing.T) {
	s := &watchedStore{}
	w := newWorld(t, identity.Config{Store: s}, ucptest.OAuth{})
	w.link("ada", identity.Request{})
	w.business.ExpireTokens()
	ctx, cancel := context.WithCancel(t.Context())
	failures := 0
	s.onSwap = func(value []byte) error {
		if bytes.Contains(value, []byte("token")) {
			t.Error("a link is stored in the clear")
		}
		if cancel(); failures < 2 {
			failures++
			return errors.New("down")
		}
		return nil
	}
	_, err := checkout.NewClient(w.shop).Get(ctx, "any", w.As(w.shop, "ada"))
	wantError(t, err, context.Canceled)
	w.business.ExpireTokens()
	if _, err := w.create(w.As(w.shop, "ada")); err != nil || failures != 2 || w.refreshes() != 2 {
		t.Errorf("%v, after %d failures and %d refreshes", err, failures, w.refreshes())
	}
}

func TestGrantsAreSentOnce(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{})
	w.business.Inject(ucptest.Fault{Operation: "oauth_token", Applied: true, Drop: true})
	_, err := w.Finish(t.Context(), "ada", visit(t, w.start("ada", identity.Request{})))
	if wantError(t, err, ucp.ErrUnavailable); len(w.sent("oauth_token", "")) != 1 {
		t.Error("the code was sent again")
	}

	w.link("ada", identity.Request{})
	w.business.ExpireTokens()
	w.business.Inject(ucptest.Fault{Operation: "oauth_token", Status: http.StatusServiceUnavailable})
	if _, err := w.create(w.As(w.shop, "ada")); err == nil || w.refreshes() != 1 {
		t.Fatalf("%v after %d refreshes", err, w.refreshes())
	}
	co := testkit.Must(w.create(w.As(w.shop, "ada")))(t) // an outage does not end the link

	w.business.ExpireTokens()
	client := checkout.NewClient(w.shop, w.As(w.shop, "ada"), checkout.WithoutRecheck())
	pay := checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess))}
	if _, err = client.Complete(t.Context(), co, pay); err == nil || len(w.sent("complete_checkout", "")) != 1 {
		t.Errorf("a completion with a stale token was sent again: %v", err)
	}
	testkit.Must(client.Complete(t.Context(), co, pay))(t)

	w.business.RevokeAccount("ada")
	_, err = w.create(w.As(w.shop, "ada"))
	wantError(t, err, ucp.ErrIdentityRequired)
	_, err = w.Link(t.Context(), w.shop, "ada")
	wantError(t, err, identity.ErrNotLinked)
}

func TestFailedRevocationCanBeRepeated(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{})
	w.link("ada", identity.Request{})
	token := testkit.Must(w.Token(t.Context(), w.shop, "ada"))(t)
	w.business.Inject(ucptest.Fault{Operation: "oauth_revoke", Status: http.StatusBadGateway, Times: -1})
	wantError(t, w.Unlink(t.Context(), w.shop, "ada"), ucp.ErrUnavailable)
	_, err := w.Token(t.Context(), w.shop, "ada")
	wantError(t, err, identity.ErrNotLinked)
	w.business.ClearFaults()
	if err := w.Unlink(t.Context(), w.shop, "ada"); err != nil {
		t.Fatal(err)
	}
	_, err = w.create(ucp.WithBearerToken(token.Reveal()))
	wantError(t, err, ucp.ErrIdentityRequired)
}

func TestChain(t *testing.T) {
	ctx := t.Context()
	provider := identity.Provider{Registration: confidential, RevokeOnUnlink: true, Token: func(_ context.Context, user string) (ucp.Secret, error) {
		return ucptest.ProviderToken(user), nil
	}}
	w := newWorld(t, identity.Config{Providers: []identity.Provider{provider}}, ucptest.OAuth{MembersOnly: true})
	issuer := w.business.ProviderIssuer()
	want := []identity.ProviderOffer{{Name: "com.example.login", Issuer: issuer, RequiredClaims: []string{"email"}}}
	if diff := cmp.Diff(want, testkit.Must(w.Providers(ctx, w.shop))(t)); diff != "" {
		t.Fatal(diff)
	}
	testkit.Must(w.Chain(ctx, w.shop, "ada", issuer, identity.Request{}))(t)
	w.business.ExpireTokens()
	if co := testkit.Must(w.create(w.As(w.shop, "ada")))(t); co.Buyer.Email != "ada@example.com" || len(w.sent("provider_token", "")) != 2 {
		t.Errorf("bought as %s", co.Buyer.Email)
	}
	if err := w.Unlink(ctx, w.shop, "ada"); err != nil {
		t.Fatal(err)
	}
	for _, e := range w.business.Exchanges() {
		if !strings.HasPrefix(e.Operation, "provider_") && strings.Contains(fmt.Sprint(e.Header, string(e.Body)), ucptest.ProviderToken("ada").Reveal()) {
			t.Errorf("the provider's token went to %s", e.Path)
		}
	}
	_, err := w.Chain(ctx, w.shop, "ada", issuer, identity.Request{})
	wantError(t, err, identity.ErrDenied) // revoked at the provider too

	provider.Claims = []string{"name"}
	w = newWorld(t, identity.Config{Providers: []identity.Provider{provider}}, ucptest.OAuth{})
	_, err = w.Chain(ctx, w.shop, "ada", w.business.ProviderIssuer(), identity.Request{})
	wantError(t, err, ucp.ErrUnsupported)
}

func serve(h http.Handler, method, target, body string, header ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for pair := range slices.Chunk(header, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	h.ServeHTTP(w, r)
	return w
}

func TestHandlers(t *testing.T) {
	w := newWorld(t, identity.Config{User: func(r *http.Request) (string, error) { return r.Header.Get("User"), nil }}, ucptest.OAuth{})
	form, ada := "business="+url.QueryEscape(w.business.URL), []string{"User", "ada"}
	stranger := newWorld(t, identity.Config{}, ucptest.OAuth{}).business
	before := len(stranger.Exchanges())
	for _, c := range []struct {
		method, body string
		header       []string
		want         int
	}{
		{"GET", form, ada, 405},
		{"POST", form, nil, 401},
		{"POST", form, []string{"User", "ada", "Sec-Fetch-Site", "cross-site"}, 403},
		{"POST", form + "&return_to=//other.example", ada, 400},
		{"POST", form + "&return_to=/%5Cother.example", ada, 400},
		{"POST", form + "&scope=admin", ada, 400},
		{"POST", "business=" + url.QueryEscape(stranger.URL), ada, 400},
	} {
		if got := serve(w.StartHandler(), c.method, "/link", c.body, c.header...).Code; got != c.want {
			t.Errorf("%v: status %d", c, got)
		}
	}
	if len(stranger.Exchanges()) != before {
		t.Error("an unregistered business was contacted")
	}
	started := serve(w.StartHandler(), "POST", "/link", form+"&return_to=/account", ada...)
	callback := visit(t, started.Header().Get("Location")).RequestURI()
	if got := serve(w.CallbackHandler(), "GET", callback, "", "User", "eve").Code; got != 400 {
		t.Errorf("another user's callback: status %d", got)
	}
	if got := serve(w.CallbackHandler(), "GET", callback, "", ada...); got.Header().Get("Location") != "/account" {
		t.Fatalf("the callback: %d %s", got.Code, got.Body)
	}
	testkit.Must(w.Link(t.Context(), w.shop, "ada"))(t)
}

func TestSecurityEvents(t *testing.T) {
	var ended []string
	w := newWorld(t, identity.Config{OnSecurityEvent: func(_ context.Context, l *identity.Link, _ string) { ended = append(ended, l.User) }}, ucptest.OAuth{})
	w.link("ada", identity.Request{})
	w.link("ada at work", identity.Request{LoginHint: "ada"})
	w.link("bo", identity.Request{})
	post := func(event string, status int, text string) {
		t.Helper()
		if got := serve(w.EventHandler(), "POST", "/events", event); got.Code != status || !strings.Contains(got.Body.String(), text) {
			t.Fatalf("%d %s, want %d %s", got.Code, got.Body, status, text)
		}
	}
	event, foreign := w.business.RevokeAccount("ada"), newWorld(t, identity.Config{}, ucptest.OAuth{}).business.RevokeAccount("bo")
	post("junk", 400, "invalid_request")
	post(foreign, 400, "invalid_issuer")
	post(event[:strings.LastIndex(event, ".")]+foreign[strings.LastIndex(foreign, "."):], 400, "invalid_key")
	if ended != nil {
		t.Fatalf("ended %v", ended)
	}
	post(event, 202, "")
	_, err := w.Link(t.Context(), w.shop, "ada")
	wantError(t, err, identity.ErrNotLinked)
	w.link("ada", identity.Request{})
	post(event, 202, "") // a replay
	if diff := cmp.Diff([]string{"ada", "ada at work"}, ended); diff != "" {
		t.Error(diff)
	}
}

func TestConfigErrors(t *testing.T) {
	valid := newWorld(t, identity.Config{}, ucptest.OAuth{}).cfg
	for field, spoil := range map[string]func(*identity.Config){
		"Platform":     func(c *identity.Config) { c.Platform = nil },
		"CallbackURL":  func(c *identity.Config) { c.CallbackURL = "http://agent.example/callback" },
		"Registration": func(c *identity.Config) { c.Registration = nil },
		"Keyring":      func(c *identity.Config) { c.Store = &store.Memory{} },
		"Providers":    func(c *identity.Config) { c.Providers = []identity.Provider{{}} },
	} {
		cfg := valid
		spoil(&cfg)
		if _, err := identity.NewLinker(cfg); err == nil || !strings.Contains(err.Error(), "Config."+field) {
			t.Errorf("%s: %v", field, err)
		}
	}
}

func TestNothingPrivateIsLogged(t *testing.T) {
	var out strings.Builder
	for _, v := range []any{identity.Registration{Secret: ucp.NewSecret("private")}, &identity.Link{User: "private"}, identity.Request{LoginHint: "private"}} {
		fmt.Fprintf(&out, "%+v %#v\n", v, v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("logged", "value", v)
	}
	if strings.Contains(out.String(), "private") {
		t.Error(out.String())
	}
}

func TestThrottledRefreshKeepsItsRetryAfter(t *testing.T) {
	w := newWorld(t, identity.Config{}, ucptest.OAuth{})
	w.link("ada", identity.Request{})
	w.business.ExpireTokens()
	w.business.Inject(ucptest.Fault{Operation: "oauth_token", Status: http.StatusTooManyRequests, RetryAfter: time.Hour})
	_, err := w.create(w.As(w.shop, "ada"))
	if e, ok := errors.AsType[*ucp.Error](err); !ok || e.RetryAfter != time.Hour {
		t.Errorf("got %v, want an error with a RetryAfter of 1h", err)
	}
}
