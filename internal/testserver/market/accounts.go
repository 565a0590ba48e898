package market

import (
	"cmp"
	"crypto/sha256"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	accountsIssuer = "https://" + accountsHost
	accountScopes  = "openid email " + scopeSearch + " " + scopeCheckout

	grantExchange = "urn:ietf:params:oauth:grant-type:token-exchange"
	tokenTypes    = "urn:ietf:params:oauth:token-type:" //nolint:gosec // a name
)

// mountAccounts serves Shop accounts, where a buyer signs in once for all shops.
func (m *Market) mountAccounts() {
	metadata := document(obj{
		"issuer": accountsIssuer, "authorization_endpoint": accountsIssuer + "/oauth/authorize", "token_endpoint": accountsIssuer + "/oauth/token",
		"response_types_supported": []string{"code"}, "code_challenge_methods_supported": []string{"S256"},
		"scopes_supported": strings.Fields(accountScopes), "authorization_response_iss_parameter_supported": true,
		"grant_types_supported":                 []string{"authorization_code", "refresh_token", grantExchange},
		"token_endpoint_auth_methods_supported": []string{"client_secret_post", "client_secret_basic"},
	})
	m.route(accountsHost, "GET "+serverMetadata, metadata)
	m.route(accountsHost, "GET "+openIDMetadata, metadata)
	m.route(accountsHost, "GET /oauth/authorize", m.authorize)
	m.route(accountsHost, "POST /oauth/token", m.tokenEndpoint(true, map[string]grant{
		"authorization_code": m.redeemCode, "refresh_token": m.refresh, grantExchange: m.exchange,
	}))
}

// authorize shows no page: the account of login_hint consents at once, unless it is "refuser".
func (m *Market) authorize(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	q := r.URL.Query()
	back, err := url.Parse(q.Get("redirect_uri"))
	if err != nil || back.Host == "" || m.clients[q.Get("client_id")] == nil {
		http.Error(w, "The client_id or the redirect_uri is not valid.", http.StatusBadRequest)
		return
	}
	code := claims{
		Issuer: accountsIssuer, Account: cmp.Or(q.Get("login_hint"), "member"), Client: q.Get("client_id"), Scopes: q.Get("scope"),
		Redirect: q.Get("redirect_uri"), Challenge: q.Get("code_challenge"),
	}
	answer := back.Query()
	answer.Set("state", q.Get("state"))
	answer.Set("iss", accountsIssuer)
	switch {
	case q.Get("response_type") != "code":
		answer.Set("error", "unsupported_response_type")
	case !within(code.Scopes, accountScopes):
		answer.Set("error", "invalid_scope")
	case code.Account == "refuser":
		answer.Set("error", "access_denied")
	default:
		answer.Set("code", code.sign(m.accountKey, "code", time.Minute))
	}
	back.RawQuery = answer.Encode()
	http.Redirect(w, r, back.String(), http.StatusFound) //nolint:gosec // a test client registers no URL
}

func (m *Market) redeemCode(c *client, form url.Values) (int, obj) {
	code, proof := verify(m.accountKey, "code", form.Get("code")), sha256.Sum256([]byte(form.Get("code_verifier")))
	switch {
	case code == nil, code.Client != c.ID, !m.spend(code.ID):
		return oauthError("invalid_grant", "The code is not valid, has expired or has been used.")
	case code.Redirect != form.Get("redirect_uri"):
		return oauthError("invalid_grant", "The redirect_uri is not the request's.")
	case code.Challenge != "" && code.Challenge != base64URL.EncodeToString(proof[:]):
		return oauthError("invalid_grant", "The code_verifier is wrong.")
	}
	code.Redirect, code.Challenge = "", ""
	return m.signIn(code)
}

func (m *Market) refresh(c *client, form url.Values) (int, obj) {
	old := verify(m.accountKey, "refresh", form.Get("refresh_token"))
	if old == nil || old.Client != c.ID || !m.spend(old.ID) {
		return oauthError("invalid_grant", "The refresh_token is not valid, has expired or has been used.")
	}
	return m.signIn(old)
}

func (m *Market) signIn(c *claims) (int, obj) {
	return http.StatusOK, obj{
		"access_token": c.sign(m.accountKey, "access", time.Hour), "token_type": "Bearer", "expires_in": 3600,
		"refresh_token": c.sign(m.accountKey, "refresh", 30*24*time.Hour), "scope": c.Scopes,
	}
}

// exchange gives a grant for one audience, which is a bare host.
func (m *Market) exchange(c *client, form url.Values) (int, obj) {
	subject, audience := verify(m.accountKey, "access", form.Get("subject_token")), form.Get("audience")
	known := audience == tokenHost || slices.ContainsFunc(m.shops, func(s *shop) bool { return s.host() == audience })
	switch {
	case form.Get("subject_token_type") != tokenTypes+"access_token", form.Get("requested_token_type") != tokenTypes+"jwt":
		return oauthError("invalid_request", "Only an access token is exchanged, and only for a JWT.")
	case subject == nil, subject.Client != "" && subject.Client != c.ID:
		return oauthError("invalid_grant", "The subject_token is not valid or has expired.")
	case !known, form.Has("resource"):
		return oauthError("invalid_target", "The audience must be "+tokenHost+" or a shop's myshopify.com host, with no scheme and no resource.")
	}
	subject.Audience, subject.Client = audience, c.ID
	return http.StatusOK, obj{
		"access_token": subject.sign(m.accountKey, "grant", time.Minute), "issued_token_type": tokenTypes + "jwt", "token_type": "N_A", "expires_in": 60,
	}
}

// ShopToken returns an account's access token, with every scope, that any client can exchange for a day.
func (m *Market) ShopToken(account string) string {
	c := claims{Issuer: accountsIssuer, Account: account, Scopes: accountScopes}
	return c.sign(m.accountKey, "access", 24*time.Hour)
}
