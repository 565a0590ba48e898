package identity

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// The ways to authenticate a client.
const (
	authKey   = "private_key_jwt"
	authBasic = "client_secret_basic"
	authPost  = "client_secret_post"
	authNone  = "none"
)

// An endpoint is an authorization server as one client sees it.
type endpoint struct {
	http       *httpx.Client
	server     *Server
	client     Registration
	basicOAuth bool
}

// method returns the strongest authentication that both sides have.
func (e *endpoint) method() (string, error) {
	var usable []string
	hasSecret := !e.client.Secret.IsZero()
	if hasSecret && e.basicOAuth { // where it is mandatory
		return authBasic, nil
	}
	if e.client.Key.Signer != nil {
		usable = append(usable, authKey)
	}
	if hasSecret {
		usable = append(usable, authBasic, authPost)
	}
	if usable == nil {
		usable = []string{authNone}
	}
	offered := e.server.AuthMethods
	if len(offered) == 0 {
		offered = []string{authBasic} // RFC 8414's default
	}
	for _, method := range usable {
		if slices.Contains(offered, method) {
			return method, nil
		}
	}
	return "", ours(ErrNotRegistered, "the server authenticates clients by %.40q, and this client only by %q", offered[:min(len(offered), 8)], usable)
}

// authenticate adds the client to form, or reports that it goes in the header.
func (e *endpoint) authenticate(form url.Values) (basic bool, err error) {
	method, err := e.method()
	if err != nil || method == authBasic {
		return true, err
	}
	form.Set("client_id", e.client.ID)
	switch method {
	case authPost:
		form.Set("client_secret", e.client.Secret.Reveal())
	case authKey:
		// The audience is the issuer, which has been checked. An endpoint's URL
		// is the server's own claim, and could be another server's.
		now := time.Now().Unix()
		claims, _ := wire.Marshal(&struct { // strings and numbers
			Issuer   string `json:"iss"`
			Subject  string `json:"sub"`
			Audience string `json:"aud"`
			ID       string `json:"jti"`
			IssuedAt int64  `json:"iat"`
			Expires  int64  `json:"exp"`
		}{e.client.ID, e.client.ID, e.server.Issuer, rand.Text(), now, now + 60})
		assertion, err := jose.Sign(e.client.Key, jose.Header{Type: "JWT"}, claims)
		if err != nil {
			return false, ours(ucp.ErrInvalidRequest, "Registration.Key: %v", err)
		}
		form.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
		form.Set("client_assertion", assertion)
	}
	return false, nil
}

// token sends a grant of any type, once.
func (e *endpoint) token(ctx context.Context, grant url.Values) (*oauth2.Token, error) {
	// This Config, unlike oauth2's own, takes any grant and any parameter.
	cfg := clientcredentials.Config{TokenURL: cmp.Or(e.client.TokenURL, e.server.TokenEndpoint), EndpointParams: maps.Clone(grant), AuthStyle: oauth2.AuthStyleInParams}
	basic, err := e.authenticate(cfg.EndpointParams)
	if err != nil {
		return nil, err
	}
	if basic {
		cfg.ClientID, cfg.ClientSecret, cfg.AuthStyle = e.client.ID, e.client.Secret.Reveal(), oauth2.AuthStyleInHeader
	}
	once := &sendOnce{http: e.http}
	token, err := cfg.Token(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: once}))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return nil, refused("the token endpoint", refusal.Response.StatusCode, refusal.ErrorCode, once.retryAfter)
	}
	if errors.As(err, new(*httpx.Error)) {
		return nil, failures.Network(err)
	}
	if err != nil { // its text may quote the reply
		return nil, theirs(ucp.ErrInvalidResponse, "the token endpoint's reply holds no token")
	}
	return token, nil
}

// canRevoke reports whether the server names a revocation endpoint to which the
// client's credentials may go.
func (e *endpoint) canRevoke() bool {
	target := e.server.RevocationEndpoint
	return target != "" && (e.client.TokenURL == "" || httpx.OriginOf(target) == httpx.OriginOf(e.client.TokenURL))
}

// revoke is RFC 7009.
func (e *endpoint) revoke(ctx context.Context, token ucp.Secret, kind string) error {
	if !e.canRevoke() {
		return theirs(ucp.ErrUnsupported, "%.200q has no revocation endpoint that the registration allows", e.server.Issuer)
	}
	form := url.Values{"token": {token.Reveal()}, "token_type_hint": {kind}}
	basic, err := e.authenticate(form)
	if err != nil {
		return err
	}
	r := http.Request{Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}
	if basic {
		r.SetBasicAuth(url.QueryEscape(e.client.ID), url.QueryEscape(e.client.Secret.Reveal()))
	}
	resp, err := e.http.Do(ctx, &httpx.Request{
		Method: http.MethodPost, URL: e.server.RevocationEndpoint, Header: r.Header, Body: []byte(form.Encode()), Limit: maxDocumentBytes,
		Once: form.Has("client_assertion"), // which is good for one use
	})
	if err != nil {
		return failures.Network(err)
	}
	var failure struct {
		Code string `json:"error"`
	}
	_ = wire.Unmarshal(resp.Body, &failure) // the status is enough
	if resp.Status/100 == 2 || failure.Code == "unsupported_token_type" && kind == "access_token" {
		return nil
	}
	return refused("the revocation endpoint", resp.Status, failure.Code, resp.RetryAfter)
}

var errorCode = regexp.MustCompile(`^[a-z_]{1,40}$`)

// refused converts an OAuth error. Its description is left out: it is not for
// machines, and may quote a token.
func refused(who string, status int, code string, retryAfter time.Duration) *ucp.Error {
	if !errorCode.MatchString(code) {
		code = ""
	}
	e := &ucp.Error{Party: ucp.PartyCaller, Detail: who + " refused", Status: status, Code: code, RetryAfter: retryAfter}
	switch {
	case status >= 500, code == "server_error", code == "temporarily_unavailable":
		e.Party, e.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnavailable}
	case status == http.StatusTooManyRequests:
		e.Kinds = []error{ucp.ErrRateLimited}
	case code == "invalid_client", code == "unauthorized_client":
		e.Kinds = []error{ErrNotRegistered, ucp.ErrUnauthorized}
	case code == "invalid_request":
		e.Kinds = []error{ucp.ErrInvalidRequest}
	case code != "":
		e.Kinds = []error{ErrDenied}
	default:
		e.Party, e.Kinds = ucp.PartyBusiness, []error{ucp.ErrInvalidResponse}
	}
	return e
}

// sendOnce takes x/oauth2's requests through the guarded client. A code or a
// rotating refresh token is spent by the first request that arrives.
type sendOnce struct {
	http *httpx.Client
	// retryAfter is that of the reply.
	retryAfter time.Duration
}

func (t *sendOnce) RoundTrip(r *http.Request) (*http.Response, error) {
	defer r.Body.Close()
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	header := r.Header.Clone()
	header.Set("Accept", "application/json")
	resp, err := t.http.Do(r.Context(), &httpx.Request{
		Method: r.Method, URL: r.URL.String(), Header: header, Body: body, Limit: maxDocumentBytes, Once: true,
	})
	if err != nil {
		return nil, err
	}
	t.retryAfter = resp.RetryAfter
	// Whatever its label: x/oauth2 would read text/plain as a form.
	return &http.Response{
		StatusCode: resp.Status, Header: http.Header{"Content-Type": {"application/json"}},
		Body: io.NopCloser(bytes.NewReader(wire.TrimBOM(resp.Body))), Request: r,
	}, nil
}

// accessToken is token, for one that must go in an Authorization header.
func (e *endpoint) accessToken(ctx context.Context, grant url.Values) (*oauth2.Token, error) {
	token, err := e.token(ctx, grant)
	if err != nil {
		return nil, err
	}
	if kind := cmp.Or(token.TokenType, "bearer"); !strings.EqualFold(kind, "bearer") {
		return nil, theirs(ucp.ErrInvalidResponse, "the token's type is %.20q, want Bearer", kind)
	}
	if strings.ContainsFunc(token.AccessToken, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, theirs(ucp.ErrInvalidResponse, "the token has a character that HTTP forbids")
	}
	return token, nil
}
