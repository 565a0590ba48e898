package identity

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	shopURL      = "https://shop.example"
	metadataPath = "/.well-known/oauth-authorization-server"
	resourcePath = "/.well-known/oauth-protected-resource"
	openIDPath   = "/.well-known/openid-configuration"
)

// An authServer answers every request in memory, so that no address is dialled.
type authServer func(r *http.Request) (status int, body string)

func (p authServer) RoundTrip(r *http.Request) (*http.Response, error) {
	status, body := p(r)
	return &http.Response{StatusCode: status, Header: http.Header{}, ContentLength: -1, Body: io.NopCloser(strings.NewReader(body))}, nil
}

// site serves documents by URL. "500" stands for that status.
func site(documents map[string]string) authServer {
	return func(r *http.Request) (int, string) {
		switch body, found := documents[r.URL.String()]; {
		case !found:
			return http.StatusNotFound, ""
		case body == "500":
			return http.StatusInternalServerError, ""
		case body == "429":
			return http.StatusTooManyRequests, ""
		default:
			return http.StatusOK, body
		}
	}
}

func metadata(issuer string) string {
	return fmt.Sprintf(`{"issuer":%q,"authorization_endpoint":"https://as.example/authorize","token_endpoint":"https://as.example/token","jwks_uri":"https://as.example/keys"}`, issuer)
}

func profile(v ucp.Version) string {
	return fmt.Sprintf(`{"ucp":{"version":%[1]q,"payment_handlers":{},
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":"rest","endpoint":"https://shop.example/ucp"}]},
		"capabilities":{"dev.ucp.common.identity_linking":[{"version":%[1]q,"schema":"https://ucp.dev/%[1]s/schemas/common/identity_linking.json"}]}}}`, v)
}

func connect(tb testing.TB, p authServer, origin, profile string, client Registration) (*Linker, *negotiate.Business) {
	tb.Helper()
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", IdentityLinking: true, Validation: negotiate.ValidateOff,
		LoopbackOnly: strings.HasPrefix(origin, "http:"), Retry: negotiate.Retry{Attempts: 1},
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return p }},
	}))(tb)
	l := testkit.Must(NewLinker(Config{
		Platform: platform, CallbackURL: "https://agent.example/callback",
		Registration: func(context.Context, string) (Registration, error) { return client, nil },
	}))(tb)
	return l, testkit.Must(platform.Connect(tb.Context(), origin, negotiate.WithProfile([]byte(profile))))(tb)
}

var testClient = Registration{ID: "client", Secret: ucp.NewSecret("secret")}

// authorize runs a flow whose callback has this query, and the right state.
func authorize(tb testing.TB, l *Linker, shop *negotiate.Business, req Request, callback url.Values) (*Link, error) {
	tb.Helper()
	target, err := l.Start(tb.Context(), shop, "ada", req)
	if err != nil {
		return nil, err
	}
	return l.Finish(tb.Context(), "ada", callbackOf(tb, target, callback))
}

// callbackOf answers an authorization request at its redirect URL.
func callbackOf(tb testing.TB, target string, query url.Values) *url.URL {
	asked := testkit.Must(url.Parse(target))(tb).Query()
	back := testkit.Must(url.Parse(asked.Get("redirect_uri")))(tb)
	query.Set("state", asked.Get("state"))
	back.RawQuery = query.Encode()
	return back
}

func goodCallback() url.Values { return url.Values{"code": {"c"}, "iss": {shopURL}} }

func TestDiscovery(t *testing.T) {
	const january, april, august = ucp.Version20260123, ucp.Version20260408, ucp.Version20260825
	const other = "https://as.example/tenant"
	type docs = map[string]string
	own, resource := metadata(shopURL), `{"resource":"https://shop.example","authorization_servers":["`+other+`"]}`
	elsewhere := docs{shopURL + resourcePath: resource, "https://as.example" + metadataPath + "/tenant": metadata(other)}
	for name, c := range map[string]struct {
		v      ucp.Version
		site   docs
		issuer string
		err    error
	}{
		"no resource metadata":    {august, docs{shopURL + metadataPath: own}, shopURL, nil},
		"an issuer with a path":   {august, elsewhere, other, nil},
		"OpenID after the path":   {august, docs{shopURL + resourcePath: resource, other + openIDPath: metadata(other)}, other, nil},
		"no RFC 9728 in April":    {april, elsewhere, "", ucp.ErrUnsupported},
		"OpenID after a 404":      {april, docs{shopURL + openIDPath: own}, shopURL, nil},
		"no OpenID in January":    {january, docs{shopURL + openIDPath: own}, "", ucp.ErrUnsupported},
		"no OpenID after a 500":   {april, docs{shopURL + metadataPath: "500", shopURL + openIDPath: own}, "", ucp.ErrUnavailable},
		"a failing resource":      {august, docs{shopURL + resourcePath: "500", shopURL + metadataPath: own}, "", ucp.ErrUnavailable},
		"a throttled resource":    {august, docs{shopURL + resourcePath: "429"}, "", ucp.ErrRateLimited},
		"a trailing slash":        {april, docs{shopURL + metadataPath: metadata(shopURL + "/")}, "", ErrIssuerMismatch},
		"another resource":        {august, docs{shopURL + resourcePath: `{"resource":"https://other.example"}`}, "", ucp.ErrInvalidResponse},
		"a script as an endpoint": {april, docs{shopURL + metadataPath: strings.Replace(own, "https://as.example/authorize", "javascript:go()", 1)}, "", ucp.ErrInvalidResponse},
	} {
		_, shop := connect(t, site(c.site), shopURL, profile(c.v), testClient)
		if server, err := Discover(t.Context(), shop); !errors.Is(err, c.err) || err == nil && server.Issuer != c.issuer {
			t.Errorf("%s: %v, %v", name, server, err)
		}
	}

	client := testClient
	for issuer, want := range map[string]error{"": ErrIssuerMismatch, other: nil} {
		client.Issuer = issuer
		l, shop := connect(t, site(elsewhere), shopURL, profile(august), client)
		if _, err := l.Start(t.Context(), shop, "ada", Request{}); !errors.Is(err, want) {
			t.Errorf("a server on another origin, with Registration.Issuer %q: %v", issuer, err)
		}
	}
}

func TestTimeEndsFlowsAndTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const token = "https://as.example/token"
		docs := map[string]string{shopURL + metadataPath: metadata(shopURL), token: `{"access_token":"a1","refresh_token":"r","expires_in":600}`}
		l, shop := connect(t, site(docs), shopURL, profile(ucp.Version20260408), testClient)
		testkit.Must(authorize(t, l, shop, Request{}, goodCallback()))(t)
		abandoned := callbackOf(t, testkit.Must(l.Start(t.Context(), shop, "ada", Request{}))(t), goodCallback())
		for _, step := range []struct {
			after       time.Duration
			reply, want string
		}{
			{560 * time.Second, `{"access_token":"too early"}`, "a1"},
			{20 * time.Second, "500", "a1"}, // due, but still good
			{30 * time.Second, "500", ""},
			{time.Second, `{"access_token":"a2","token_type":"DPoP"}`, ""},
			{time.Second, `{"access_token":"a2","expires_in":600}`, "a2"},
			{time.Hour, `{"access_token":"a3"}`, "a3"}, // the refresh token was kept
		} {
			time.Sleep(step.after)
			docs[token] = step.reply
			if got, err := l.Token(t.Context(), shop, "ada"); got.Reveal() != step.want || (err != nil) != (step.want == "") {
				t.Fatalf("%v: %q, %v", step, got.Reveal(), err)
			}
		}
		if _, err := l.Finish(t.Context(), "ada", abandoned); !errors.Is(err, ErrInvalidState) {
			t.Errorf("an old flow: %v", err)
		}
	})
}

func TestCallbackShowsItsSender(t *testing.T) {
	const shared = "https://agent.example/shared"
	for name, c := range map[string]struct {
		registered, path, issuer string
		want                     error
	}{
		"its own URL":            {"", "/callback/shop.example", "", nil},
		"behind a proxy":         {"", "/shop.example", "", nil},
		"another business's URL": {"", "/callback/other.example", "", ErrIssuerMismatch},
		"a longer host":          {"", "/callback/myshop.example", "", ErrIssuerMismatch},
		"a shared URL":           {shared, "/shared", "", ErrIssuerMismatch},
		"a shared URL, with iss": {shared, "/shared", shopURL, nil},
	} {
		client, redeemed := testClient, false
		client.RedirectURL = c.registered
		l, shop := connect(t, func(r *http.Request) (int, string) {
			if r.URL.Path == metadataPath {
				return http.StatusOK, metadata(shopURL)
			}
			redeemed = true
			return http.StatusOK, `{"access_token":"a"}`
		}, shopURL, profile(ucp.Version20260123), client)
		query := url.Values{"code": {"c"}}
		if c.issuer != "" {
			query.Set("iss", c.issuer)
		}
		back := callbackOf(t, testkit.Must(l.Start(t.Context(), shop, "ada", Request{}))(t), query)
		own := testkit.Must(l.RedirectURL("shop.example"))(t)
		if own != "https://agent.example/callback/shop.example" || strings.HasPrefix(back.String(), own+"?") != (c.registered == "") {
			t.Errorf("%s: RedirectURL is %s, and the flow's %s", name, own, back)
		}
		back.Path = c.path
		if _, err := l.Finish(t.Context(), "ada", back); !errors.Is(err, c.want) || redeemed != (c.want == nil) {
			t.Errorf("%s: %v, redeemed: %t", name, err, redeemed)
		}
	}
}

func TestUnlinkRevokesEarlierTokens(t *testing.T) {
	var revoked []string
	n, down := 0, false
	l, shop := connect(t, func(r *http.Request) (int, string) {
		switch {
		case r.URL.Path == metadataPath:
			return http.StatusOK, `{"revocation_endpoint":"https://as.example/revoke",` + metadata(shopURL)[1:]
		case r.FormValue("grant_type") == "refresh_token":
			return http.StatusBadRequest, `{"error":"invalid_grant"}`
		case r.URL.Path == "/token":
			n++
			return http.StatusOK, fmt.Sprintf(`{"access_token":"a%d","refresh_token":"r%[1]d"}`, n)
		case down:
			return http.StatusServiceUnavailable, ""
		}
		revoked = append(revoked, r.FormValue("token"))
		return http.StatusOK, ""
	}, shopURL, profile(ucp.Version20260408), testClient)
	link := func(times int) {
		for range times {
			testkit.Must(authorize(t, l, shop, Request{}, goodCallback()))(t)
		}
	}
	unlink := func() string {
		revoked = nil
		if err := l.Unlink(t.Context(), shop, "ada"); (err != nil) != down {
			t.Fatalf("Unlink: %v", err)
		}
		return strings.Join(slices.Sorted(slices.Values(revoked)), " ")
	}
	link(2)
	down = true
	unlink()
	down = false
	link(1)
	if got := unlink(); got != "a1 a2 a3 r1 r2 r3" {
		t.Errorf("after a failed Unlink and a new link, revoked %q", got)
	}
	link(2)
	if _, err := l.renew(t.Context(), "ada", shopURL, ucp.NewSecret("a5")); !errors.Is(err, ErrNotLinked) {
		t.Fatal(err)
	}
	if got := unlink(); got != "a4 a5 r4 r5" {
		t.Errorf("after the newest tokens died, revoked %q", got)
	}
	link(maxSuperseded + 3)
	if unlink(); len(revoked) != 2*(maxSuperseded+1) || unlink() != "" {
		t.Errorf("after many links, revoked %q", revoked)
	}
}

func TestEventForms(t *testing.T) {
	key := testkit.Must(rsa.GenerateKey(rand.Reader, 2048))(t)
	sign := func(alg string, claims map[string]any) string {
		input := jose.B64.EncodeToString([]byte(`{"kid":"k","alg":"`+alg+`"}`)) + "." + jose.B64.EncodeToString(testkit.Must(json.Marshal(claims))(t))
		digest := sha256.Sum256([]byte(input))
		return input + "." + jose.B64.EncodeToString(testkit.Must(rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:]))(t))
	}
	type obj = map[string]any
	docs := map[string]string{
		shopURL + metadataPath:                      metadata(shopURL),
		shopURL + "/.well-known/risc-configuration": `{"issuer":"https://shop.example","jwks_uri":"https://shop.example/event-keys"}`,
		shopURL + "/event-keys":                     `{"keys":[{"kty":"RSA","kid":"k","e":"AQAB","n":"` + jose.B64.EncodeToString(key.N.Bytes()) + `"}]}`,
		"https://as.example/token":                  `{"access_token":"a","refresh_token":"abc","id_token":"` + sign("RS256", obj{"sub": "7", "email": "Ada@example.com"}) + `"}`,
	}
	// printf abc | openssl sha512 -binary | openssl sha512 -binary | base64
	const hashed = "NzqfOpAs9WEAO1E8lMUWS6SvE1y8TrTYVriepWCVI/Ewu+XkU+bGRbJ2WiZarrE5DILJExMIcGNs0Mjs+YDYUQ=="
	const disabled, revoked = eventTypes + "risc/event-type/account-disabled", eventTypes + "oauth/event-type/token-revoked"
	account := obj{disabled: obj{"subject": obj{"iss": shopURL, "sub": "7"}}}
	for name, c := range map[string]struct {
		alg            string
		claims         obj
		ended, refused bool
	}{
		"an account":       {"RS256", obj{"events": account}, true, false},
		"sub_id":           {"RS256", obj{"events": obj{disabled: obj{}}, "sub_id": obj{"format": "email", "email": "ada@example.com"}}, true, false},
		"a plain token":    {"RS256", obj{"events": obj{revoked: obj{"subject": obj{"token_identifier_alg": "plain", "token": "abc"}}}}, true, false},
		"a hashed token":   {"RS256", obj{"events": obj{revoked: obj{"token_identifier_alg": "hash_SHA512_double", "token": hashed}}}, true, false},
		"another account":  {"RS256", obj{"events": obj{disabled: obj{"subject": obj{"sub": "8"}}}}, false, false},
		"a harmless event": {"RS256", obj{"events": obj{eventTypes + "risc/event-type/verification": obj{}}}, false, false},
		"before the link":  {"RS256", obj{"events": account, "iat": time.Now().Add(-time.Hour).Unix()}, false, false},
		"another's user":   {"RS256", obj{"events": obj{disabled: obj{"subject": obj{"iss": "https://other.example", "sub": "7"}}}}, false, true},
		"another audience": {"RS256", obj{"events": account, "aud": "other"}, false, true},
		"no algorithm":     {"none", obj{"events": account}, false, true},
	} {
		l, shop := connect(t, site(docs), shopURL, profile(ucp.Version20260408), testClient)
		testkit.Must(authorize(t, l, shop, Request{}, goodCallback()))(t)
		claims := obj{"iss": shopURL, "aud": []string{"client"}, "jti": "1", "iat": time.Now().Unix()}
		maps.Copy(claims, c.claims)
		refusal := l.receive(t.Context(), sign(c.alg, claims))
		if _, err := l.Link(t.Context(), shop, "ada"); errors.Is(err, ErrNotLinked) != c.ended || (refusal != nil) != c.refused {
			t.Errorf("%s: the event gave %v, and the link %v", name, refusal, err)
		}
	}
}

// FuzzServer puts arbitrary bytes in every place where an authorization server speaks.
func FuzzServer(f *testing.F) {
	event := "e30." + jose.B64.EncodeToString([]byte(`{"iss":"https://shop.example","aud":"client","jti":"1","iat":1,"events":{"e":{}}}`)) + ".AA"
	f.Add(`{"resource":"https://shop.example"}`, metadata(shopURL), "code=c&iss=https://shop.example",
		`{"access_token":"a","refresh_token":"r","expires_in":-1,"scope":"s"}`, `{"keys":[{"kty":"RSA","n":"AA","e":"AQAB"}]}`, event)
	f.Add(`[]`, `{"issuer":7}`, "error=x", `{"error":"invalid_grant"}`, `null`, "a.b.c")
	f.Fuzz(func(t *testing.T, resource, server, callback, token, keys, event string) {
		l, shop := connect(t, site(map[string]string{
			shopURL + resourcePath: resource, shopURL + metadataPath: server, "https://as.example/token": token, "https://as.example/keys": keys,
		}), shopURL, profile(ucp.Version20260825), testClient)
		query, _ := url.ParseQuery(callback)
		if _, err := authorize(t, l, shop, Request{}, query); err != nil {
			if !errors.As(err, new(*ucp.Error)) {
				t.Fatalf("%T: %v", err, err)
			}
			return
		}
		if query.Get("iss") != shopURL {
			t.Fatal("linked without the right iss")
		}
		if l.receive(t.Context(), event) == nil {
			t.Fatal("an unsigned event was accepted")
		}
		_, _ = l.Token(t.Context(), shop, "ada")
	})
}
