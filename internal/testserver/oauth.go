package testserver

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The OAuth server's clients.
const (
	OAuthClientID       = "ucptest-client"
	OAuthClientSecret   = "ucptest secret/+" //nolint:gosec // a test secret, which needs escaping
	OAuthPublicClientID = "ucptest-public"
)

const (
	oauthCapability    = "dev.ucp.common.identity_linking"
	oauthCheckoutScope = capCheckout + ":manage"
	oauthOrderScope    = "dev.ucp.shopping.order:read"
	oauthJanuaryScope  = "ucp:scopes:checkout_session"
	oauthAssertion     = "urn:ietf:params:oauth:grant-type:jwt-bearer"
)

// OAuth is the authorization server's settings.
type OAuth struct {
	MembersOnly   bool
	TokenLifetime time.Duration
	ClientKey     *ecdsa.PublicKey
	ReplaceScopes bool
}

// WithOAuth gives the business an authorization server and an identity provider.
func WithOAuth(settings OAuth) Option {
	return func(s *Server) {
		settings.TokenLifetime = cmp.Or(settings.TokenLifetime, time.Hour)
		*stateOf[oauthState](s) = oauthState{
			OAuth: settings, key: oauthNewKey(), codes: map[string]oauthCode{}, access: map[string]oauthToken{},
			refresh: map[string]*oauthGrant{}, spent: map[string]bool{},
		}
	}
}

type oauthState struct {
	OAuth
	key     *ecdsa.PrivateKey // nil if there is no server
	codes   map[string]oauthCode
	access  map[string]oauthToken
	refresh map[string]*oauthGrant
	spent   map[string]bool // ids of JWTs, and the provider's revoked tokens
}

type oauthGrant struct {
	account, client string
	scopes          []string
	refresh         string // the current one; using an earlier one ends the grant
	ended           bool
}

type oauthCode struct {
	grant               *oauthGrant
	challenge, redirect string
}

type oauthToken struct {
	grant   *oauthGrant
	expires time.Time
}

func init() {
	extend(extension{
		order: -50,
		start: oauthMount,
		capabilities: func(s *Server, release string) []capability {
			if stateOf[oauthState](s).key == nil {
				return nil
			}
			c := capability{name: oauthCapability, schema: "common/identity_linking"}
			if release >= april {
				c.config = obj{"scopes": obj{
					oauthCheckoutScope: obj{"description": obj{"plain": "Buy as a member."}}, oauthOrderScope: obj{"max_token_age": 3600},
				}}
			}
			if release >= august {
				c.config["providers"] = obj{"com.example.login": []obj{
					{"type": "oauth2", "auth_url": s.ProviderIssuer(), "required_claims": []string{"email"}},
				}}
			}
			return []capability{c}
		},
		admit: oauthAdmit,
		read: func(r *request, co *session) *reply {
			if r.user != "" && co.buyer.str("email") == "" {
				co.buyer = co.buyer.without()
				co.buyer["email"] = r.user + "@example.com"
			}
			return nil
		},
	})
}

func oauthAdmit(r *request) *reply {
	o := stateOf[oauthState](r.s)
	if o.key == nil {
		return nil
	}
	var needed string
	switch {
	case r.op.capability == capCheckout && r.release < april:
		needed = oauthJanuaryScope
	case r.op.capability == capCheckout:
		needed = oauthCheckoutScope
	case r.op.name == "get_order":
		needed = oauthOrderScope
	}
	challenge := func(status int, code, parameters string) *reply {
		rep := refuse(status, code, "The buyer must link an account that allows this.")
		rep.header = http.Header{"Www-Authenticate": {
			`Bearer realm="` + r.s.url + `", ` + parameters + `resource_metadata="` + r.s.url + `/.well-known/oauth-protected-resource"`,
		}}
		return rep
	}
	bearer, presented := strings.CutPrefix(r.http.Header.Get("Authorization"), "Bearer ")
	token := o.access[bearer]
	switch {
	case !presented && (needed == oauthOrderScope || needed != "" && o.MembersOnly):
		return challenge(http.StatusUnauthorized, "identity_required", "")
	case !presented:
		return nil
	case token.grant == nil || token.grant.ended || !time.Now().Before(token.expires):
		return challenge(http.StatusUnauthorized, "identity_required", `error="invalid_token", `)
	case needed != "" && !slices.Contains(token.grant.scopes, needed):
		return challenge(http.StatusForbidden, "insufficient_scope", `error="insufficient_scope", scope="`+needed+`", `)
	}
	r.user = token.grant.account
	return nil
}

func oauthMount(s *Server) {
	o := stateOf[oauthState](s)
	if o.key == nil {
		return
	}
	route := func(pattern, operation string, serve func(*oauthRequest) output) {
		s.mux.HandleFunc(pattern, func(w http.ResponseWriter, hr *http.Request) {
			body := readBody(w, hr)
			form, _ := url.ParseQuery(cmp.Or(string(body), hr.URL.RawQuery))
			s.exchange(w, hr, operation, body, func() output {
				s.mu.Lock()
				defer s.mu.Unlock()
				return serve(&oauthRequest{o, s, hr, form})
			})
		})
	}
	document := func(path string, v obj) {
		route("GET "+path, "", func(*oauthRequest) output { return jsonOutput(http.StatusOK, v) })
	}
	methods := []string{"private_key_jwt", "client_secret_basic", "none"}
	document("/.well-known/oauth-protected-resource", obj{"resource": s.url, "authorization_servers": []string{s.url}})
	document("/.well-known/oauth-authorization-server", obj{
		"issuer": s.url, "authorization_endpoint": s.url + "/oauth/authorize", "token_endpoint": s.url + "/oauth/token",
		"revocation_endpoint": s.url + "/oauth/revoke", "jwks_uri": s.url + "/oauth/keys", "response_types_supported": []string{"code"},
		"scopes_supported":                      oauthScopes,
		"grant_types_supported":                 []string{"authorization_code", "refresh_token", oauthAssertion},
		"token_endpoint_auth_methods_supported": methods, "code_challenge_methods_supported": []string{"S256"},
		"authorization_response_iss_parameter_supported": true,
	})
	document("/.well-known/oauth-authorization-server/idp", obj{
		"issuer": s.ProviderIssuer(), "token_endpoint": s.url + "/idp/token", "revocation_endpoint": s.url + "/idp/revoke",
		"jwks_uri": s.url + "/oauth/keys", "grant_types_supported": []string{oauthExchange}, "token_endpoint_auth_methods_supported": methods,
	})
	document("/oauth/keys", obj{"keys": []obj{oauthJWK(&o.key.PublicKey)}})
	route("GET /oauth/authorize", "oauth_authorize", (*oauthRequest).authorize)
	route("POST /oauth/token", "oauth_token", (*oauthRequest).token)
	route("POST /oauth/revoke", "oauth_revoke", (*oauthRequest).revoke)
	route("POST /idp/token", "provider_token", (*oauthRequest).exchangeToken)
	route("POST /idp/revoke", "provider_revoke", (*oauthRequest).revokeAtProvider)
}

var oauthScopes = []string{oauthJanuaryScope, oauthCheckoutScope, oauthOrderScope, "openid"}

type oauthRequest struct {
	*oauthState
	s    *Server
	http *http.Request
	form url.Values
}

func oauthError(code string) output {
	if code == "invalid_client" {
		return jsonOutput(http.StatusUnauthorized, obj{"error": code})
	}
	return jsonOutput(http.StatusBadRequest, obj{"error": code})
}

// authorize has no page: the account in login_hint consents at once.
func (r *oauthRequest) authorize() output {
	f := r.form
	back, err := url.Parse(f.Get("redirect_uri"))
	if client := f.Get("client_id"); err != nil || back.Hostname() != "127.0.0.1" && back.Hostname() != "localhost" ||
		client != OAuthClientID && client != OAuthPublicClientID {
		return oauthError("invalid_request")
	}
	g := &oauthGrant{account: cmp.Or(f.Get("login_hint"), "member"), client: f.Get("client_id"), scopes: strings.Fields(f.Get("scope"))}
	answer := back.Query()
	answer.Set("state", f.Get("state"))
	answer.Set("iss", r.s.url)
	switch {
	case f.Get("response_type") != "code" || f.Get("code_challenge_method") != "S256" || f.Get("code_challenge") == "":
		answer.Set("error", "invalid_request")
	case slices.ContainsFunc(g.scopes, func(scope string) bool { return !slices.Contains(oauthScopes, scope) }):
		answer.Set("error", "invalid_scope")
	case g.account == "refuser":
		answer.Set("error", "access_denied")
	default:
		for _, earlier := range r.refresh {
			if f.Get("include_granted_scopes") == "true" && !r.ReplaceScopes && !earlier.ended && earlier.account == g.account {
				g.scopes = append(g.scopes, earlier.scopes...)
			}
		}
		g.scopes = slices.Compact(slices.Sorted(slices.Values(g.scopes)))
		answer.Set("code", rand.Text())
		r.codes[answer.Get("code")] = oauthCode{g, f.Get("code_challenge"), f.Get("redirect_uri")}
	}
	back.RawQuery = answer.Encode()
	return output{status: http.StatusFound, header: http.Header{"Location": {back.String()}}}
}

// client returns the authenticated client, or "".
func (r *oauthRequest) client(issuer string) string {
	id, secret, basic := r.http.BasicAuth()
	switch assertion := r.form.Get("client_assertion"); {
	case basic:
		if secret, _ = url.QueryUnescape(secret); id == OAuthClientID && secret == OAuthClientSecret && assertion == "" {
			return id
		}
	case assertion != "":
		claims := r.spend(assertion, r.ClientKey, OAuthClientID, issuer)
		if claims.str("sub") == OAuthClientID && r.form.Get("client_assertion_type") == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer" {
			return OAuthClientID
		}
	case r.form.Get("client_id") == OAuthPublicClientID:
		return OAuthPublicClientID
	}
	return ""
}

func (r *oauthRequest) token() output {
	client := r.client(r.s.url)
	if client == "" {
		return oauthError("invalid_client")
	}
	var g *oauthGrant
	kind := r.form.Get("grant_type")
	switch kind {
	case "authorization_code":
		code := r.codes[r.form.Get("code")]
		delete(r.codes, r.form.Get("code"))
		if sum := sha256.Sum256([]byte(r.form.Get("code_verifier"))); oauthB64.EncodeToString(sum[:]) == code.challenge && r.form.Get("redirect_uri") == code.redirect {
			g = code.grant
		}
	case "refresh_token":
		if g = r.refresh[r.form.Get("refresh_token")]; g != nil && g.refresh != r.form.Get("refresh_token") {
			g.ended = true
		}
	case oauthAssertion:
		if claims := r.spend(r.form.Get("assertion"), &r.key.PublicKey, r.s.ProviderIssuer(), r.s.url); claims != nil {
			g = &oauthGrant{account: claims.str("sub"), client: client, scopes: strings.Fields(r.form.Get("scope"))}
		}
	default:
		return oauthError("unsupported_grant_type")
	}
	if g == nil || g.ended || g.client != client {
		return oauthError("invalid_grant")
	}
	access := rand.Text()
	r.access[access] = oauthToken{g, time.Now().Add(r.TokenLifetime)}
	out := obj{
		"access_token": access, "token_type": "Bearer", "expires_in": max(1, int(r.TokenLifetime.Seconds())), "scope": strings.Join(g.scopes, " "),
		"id_token": oauthSign(r.key, "JWT", obj{"iss": r.s.url, "sub": g.account, "aud": client}),
	}
	if kind != oauthAssertion {
		g.refresh = rand.Text()
		r.refresh[g.refresh], out["refresh_token"] = g, g.refresh
	}
	return jsonOutput(http.StatusOK, out)
}

func (r *oauthRequest) revoke() output {
	if r.client(r.s.url) == "" {
		return oauthError("invalid_client")
	}
	if g := r.refresh[r.form.Get("token")]; g != nil {
		g.ended = true
	}
	delete(r.access, r.form.Get("token"))
	return output{status: http.StatusOK}
}

// ExpireTokens ends every access token, and leaves the refresh tokens.
func (s *Server) ExpireTokens() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(stateOf[oauthState](s).access)
}

// RevokeAccount ends an account's grants, and returns the signed event that says so.
func (s *Server) RevokeAccount(account string) (event string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o := stateOf[oauthState](s)
	if o.key == nil {
		return ""
	}
	grants := slices.Collect(maps.Values(o.refresh))
	for _, token := range o.access {
		grants = append(grants, token.grant)
	}
	client := OAuthClientID
	for _, g := range grants {
		if g.account == account && !g.ended {
			g.ended, client = true, g.client
		}
	}
	return oauthSign(o.key, "secevent+jwt", obj{"iss": s.url, "aud": client, "events": obj{
		"https://schemas.openid.net/secevent/oauth/event-type/tokens-revoked": obj{"subject": obj{"format": "iss_sub", "iss": s.url, "sub": account}},
	}})
}
