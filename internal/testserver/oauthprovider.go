package testserver

import (
	"net/http"
	"strings"
)

const (
	oauthExchange = "urn:ietf:params:oauth:grant-type:token-exchange"
	oauthTypeJWT  = "urn:ietf:params:oauth:token-type:jwt"
	// OAuthProviderPrefix and an account's name make its token at the identity provider.
	OAuthProviderPrefix = "provider-token-"
)

// ProviderIssuer names the identity provider that the business trusts.
func (s *Server) ProviderIssuer() string { return s.url + "/idp" }

func (r *oauthRequest) exchangeToken() output {
	f := r.form
	account, known := strings.CutPrefix(f.Get("subject_token"), OAuthProviderPrefix)
	switch {
	case r.client(r.s.ProviderIssuer()) == "":
		return oauthError("invalid_client")
	case f.Get("grant_type") != oauthExchange || f.Get("requested_token_type") != oauthTypeJWT ||
		f.Get("subject_token_type") != "urn:ietf:params:oauth:token-type:access_token":
		return oauthError("invalid_request")
	case f.Get("resource") != r.s.url || f.Has("audience") && f.Get("audience") != r.s.url:
		return oauthError("invalid_target")
	case !known || r.spent[f.Get("subject_token")]:
		return oauthError("invalid_grant")
	}
	grant := oauthSign(r.key, "JWT", obj{"iss": r.s.ProviderIssuer(), "sub": account, "aud": r.s.url, "email": account + "@example.com"})
	return jsonOutput(http.StatusOK, obj{"access_token": grant, "issued_token_type": oauthTypeJWT, "token_type": "N_A", "expires_in": 60})
}

func (r *oauthRequest) revokeAtProvider() output {
	if r.client(r.s.ProviderIssuer()) == "" {
		return oauthError("invalid_client")
	}
	r.spent[r.form.Get("token")] = true
	return output{status: http.StatusOK}
}
