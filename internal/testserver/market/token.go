package market

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	tokenPath = "/auth/access_token" //nolint:gosec // a path

	scopeCatalog  = "read_global_api_catalog_search"
	scopeOrders   = "read_global_api_orders"
	scopeSearch   = "dev.ucp.shopping.catalog.search:read"
	scopeCheckout = "dev.ucp.shopping.checkout:manage"

	grantBearer = "urn:ietf:params:oauth:grant-type:jwt-bearer" //nolint:gosec // a name
)

// claims are those of every token, code and grant. Each is a JWT, so none is stored.
type claims struct {
	Use      string `json:"use"` // access, code, refresh or grant
	ID       string `json:"jti"`
	Issuer   string `json:"iss"`
	Audience string `json:"aud,omitzero"`
	Account  string `json:"sub,omitzero"`
	Client   string `json:"client_id"`
	Scopes   string `json:"scopes"`
	IssuedAt int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	// Redirect and Challenge bind a code to its request.
	Redirect  string `json:"redirect_uri,omitzero"`
	Challenge string `json:"code_challenge,omitzero"`
}

func (c *claims) allows(scope string) bool { return slices.Contains(strings.Fields(c.Scopes), scope) }

func mac(key string, data []byte) []byte {
	h := hmac.New(sha256.New, []byte(key))
	h.Write(data)
	return h.Sum(nil)
}

var base64URL = base64.RawURLEncoding

func (c *claims) sign(key, use string, lifetime time.Duration) string {
	issued := *c
	issued.Use, issued.ID, issued.IssuedAt, issued.Expires = use, rand.Text(), time.Now().Unix(), time.Now().Add(lifetime).Unix()
	input := base64URL.EncodeToString([]byte(`{"alg":"HS256","typ":"JWT"}`)) + "." + base64URL.EncodeToString(encode(issued))
	return input + "." + base64URL.EncodeToString(mac(key, []byte(input)))
}

// verify returns nil unless the token is genuine, current and for this use.
func verify(key, use, token string) *claims {
	parts := strings.Split(token, ".")
	if len(parts) != 3 || parts[2] != base64URL.EncodeToString(mac(key, []byte(parts[0]+"."+parts[1]))) {
		return nil
	}
	var c claims
	payload, _ := base64URL.DecodeString(parts[1]) // it is signed, so it is ours
	if json.Unmarshal(payload, &c) != nil || c.Use != use || time.Now().Unix() >= c.Expires {
		return nil
	}
	return &c
}

// spend reports whether this is the first use of something that has only one.
func (m *Market) spend(id string) bool {
	first := !m.spent[id]
	m.spent[id] = true
	return first
}

// A grant answers a request for a token, with the lock held. c is nil if no client was named.
type grant func(c *client, form url.Values) (status int, reply obj)

func oauthError(code, description string) (int, obj) {
	status := http.StatusBadRequest
	if code == "invalid_client" {
		status = http.StatusUnauthorized
	}
	return status, obj{"error": code, "error_description": description}
}

func tokenForm(r *http.Request) url.Values {
	if !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		_ = r.ParseForm() // what does not parse is missing
		return r.PostForm
	}
	var members map[string]string
	_ = json.NewDecoder(r.Body).Decode(&members) // likewise
	form := url.Values{}
	for name, value := range members {
		form.Set(name, value)
	}
	return form
}

// tokenEndpoint takes a client's secret in the body and, if basic is set, in the header too.
func (m *Market) tokenEndpoint(basic bool, grants map[string]grant) http.HandlerFunc {
	answer := func(r *http.Request, form url.Values) (int, obj) {
		id, secret := form.Get("client_id"), form.Get("client_secret")
		if user, password, sent := r.BasicAuth(); sent && basic {
			id, _ = url.QueryUnescape(user)
			secret, _ = url.QueryUnescape(password)
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		kind, c := form.Get("grant_type"), m.clients[id]
		unnamed := id == "" && kind == grantBearer // the assertion names the client
		switch {
		case grants[kind] == nil:
			return oauthError("unsupported_grant_type", "The grant_type is missing or not supported.")
		case !unnamed && (c == nil || c.Secret != secret):
			return oauthError("invalid_client", "The client_id or the client_secret is missing or wrong.")
		}
		return grants[kind](c, form)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		status, reply := answer(r, tokenForm(r))
		w.Header().Set("Cache-Control", "no-store")
		writeJSON(w, status, reply)
	}
}

func (c *client) scopes() string {
	if c.Orders {
		return scopeCatalog + " " + scopeOrders
	}
	return scopeCatalog
}

func within(asked, allowed string) bool {
	return !slices.ContainsFunc(strings.Fields(asked), func(s string) bool { return !slices.Contains(strings.Fields(allowed), s) })
}

func (m *Market) issue(c claims) (int, obj) {
	reply := obj{"access_token": c.sign(m.apiKey, "access", m.cfg.TokenLifetime), "token_type": "Bearer"}
	if m.cfg.ExpiresIn {
		reply["expires_in"], reply["scope"] = int(m.cfg.TokenLifetime.Seconds()), c.Scopes
	}
	return http.StatusOK, reply
}

func (m *Market) clientCredentials(c *client, form url.Values) (int, obj) {
	if !within(form.Get("scope"), c.scopes()) {
		return oauthError("invalid_scope", "The client lacks a scope that it asked for.")
	}
	return m.issue(claims{Issuer: "https://" + tokenHost, Audience: tokenHost, Client: c.ID, Scopes: c.scopes()})
}

// redeem turns a grant of Shop accounts, for this audience, into a buyer-linked token.
func (m *Market) redeem(issuer, audience string) grant {
	return func(c *client, form url.Values) (int, obj) {
		g := verify(m.accountKey, "grant", form.Get("assertion"))
		switch {
		case g == nil, c != nil && c.ID != g.Client:
			return oauthError("invalid_grant", "The assertion is not valid, has expired or is another client's.")
		case g.Audience != audience:
			return oauthError("invalid_grant", "The assertion's audience is not "+audience+".")
		case !within(form.Get("scope"), g.Scopes):
			return oauthError("invalid_scope", "The buyer did not grant a scope that was asked for.")
		case !m.spend(g.ID):
			return oauthError("invalid_grant", "The assertion has been used.")
		}
		g.Issuer, g.Scopes = issuer, cmp.Or(form.Get("scope"), g.Scopes)
		return m.issue(*g)
	}
}

const (
	serverMetadata   = "/.well-known/oauth-authorization-server"
	openIDMetadata   = "/.well-known/openid-configuration"
	resourceMetadata = "/.well-known/oauth-protected-resource"
)

func (m *Market) mountResource(host string, issuers ...string) {
	m.route(host, "GET "+resourceMetadata, document(obj{"resource": "https://" + host, "authorization_servers": issuers, "bearer_methods_supported": []string{"header"}}))
}

func (m *Market) mountTokens() {
	const issuer = "https://" + tokenHost
	m.route(tokenHost, "POST "+tokenPath, m.tokenEndpoint(false, map[string]grant{"client_credentials": m.clientCredentials, grantBearer: m.redeem(issuer, tokenHost)}))
	m.route(tokenHost, "GET "+serverMetadata, document(obj{
		"issuer": issuer, "token_endpoint": issuer + tokenPath,
		"grant_types_supported": []string{"client_credentials", grantBearer}, "token_endpoint_auth_methods_supported": []string{"client_secret_post"},
	}))
	m.mountResource(catalogHost, issuer)
}

// mountShopIssuer serves a shop's own authorization server, which only redeems grants.
func (m *Market) mountShopIssuer(s *shop) {
	path := fmt.Sprintf("/authentication/%d", s.number)
	issuer := "https://" + issuersHost + path
	metadata := document(obj{
		"issuer": issuer, "token_endpoint": issuer + "/oauth/token", "authorization_endpoint": issuer + "/oauth/authorize",
		"response_types_supported": []string{"code"}, "code_challenge_methods_supported": []string{"S256"},
		"grant_types_supported": []string{grantBearer}, "token_endpoint_auth_methods_supported": []string{"client_secret_basic"},
	})
	m.route(issuersHost, "POST "+path+"/oauth/token", m.tokenEndpoint(true, map[string]grant{grantBearer: m.redeem(issuer, s.host())}))
	m.route(issuersHost, "GET "+serverMetadata+path, metadata)
	m.route(issuersHost, "GET "+path+openIDMetadata, metadata)
	for _, host := range slices.Compact([]string{s.host(), s.storefront()}) {
		m.mountResource(host, "https://"+host, issuer) // Shopify lists an alias first
		m.route(host, "GET "+serverMetadata, metadata)
	}
}

// ExpireTokens ends every token that the tools take.
func (m *Market) ExpireTokens() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.apiKey = rand.Text()
}

// RotateSecret replaces a client's secret, and reports whether there is such a client.
func (m *Market) RotateSecret(clientID, secret string) bool {
	return m.changeClient(clientID, func(c *client) { c.Secret = secret })
}

func (m *Market) changeClient(id string, change func(*client)) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := m.clients[id]
	if c != nil {
		change(c)
	}
	return c != nil
}
