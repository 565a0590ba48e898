package shopify

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	// usualLifetime is what Shopify documents, and does not state in its reply.
	usualLifetime    = time.Hour
	maxDocumentBytes = 64 << 10
)

var (
	bearerText = regexp.MustCompile(`^[!-~]+$`)
	oauthCode  = regexp.MustCompile(`^[a-z_]{1,40}$`)
)

type tokenReply struct {
	AccessToken string      `json:"access_token"`
	ExpiresIn   json.Number `json:"expires_in"`
	Error       string      `json:"error"`
}

// mint asks for a token. Its error has no Status, which would pass for a shop's.
func (t *tokens) mint(ctx context.Context) (token, *ucp.Error) {
	asked := time.Now()
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {t.id}, "client_secret": {t.secret.Reveal()}}
	resp, err := t.platform.HTTP.Do(ctx, &httpx.Request{
		Method: http.MethodPost, URL: tokenURL, Body: []byte(form.Encode()), Limit: maxDocumentBytes,
		Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Accept": {"application/json"}},
	})
	if err != nil {
		return token{}, tokenUnavailable(err)
	}
	var reply tokenReply
	_ = json.Unmarshal(wire.TrimBOM(resp.Body), &reply) // a member that does not fit is left empty
	if resp.Status != http.StatusOK || !bearerText.MatchString(reply.AccessToken) {
		return token{}, tokenRefused(resp, reply.Error)
	}
	life := reply.lifetime(asked)
	margin := min(5*time.Minute, life/4)
	return token{value: ucp.NewSecret(reply.AccessToken), renewAt: asked.Add(life - margin), expiry: asked.Add(life)}, nil
}

func (r tokenReply) lifetime(asked time.Time) time.Duration {
	if seconds, _ := r.ExpiresIn.Float64(); seconds >= 1 {
		return httpx.Seconds(seconds)
	}
	var claims struct {
		Expiry float64 `json:"exp"`
	}
	if parts := strings.Split(r.AccessToken, "."); len(parts) == 3 {
		payload, _ := jose.B64.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &claims) // the token need not be a JWT
	}
	// A new token that seems to have expired shows only that a clock is wrong.
	if seconds := claims.Expiry - float64(asked.Unix()); seconds >= 1 {
		return httpx.Seconds(seconds)
	}
	return usualLifetime
}

func tokenUnavailable(cause error) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyNetwork, Kinds: []error{ucp.ErrUnavailable}, Detail: "cannot get a token from " + apiOrigin, Err: cause}
}

// tokenRefused quotes nothing but OAuth's code, since the rest may echo the secret.
func tokenRefused(resp *httpx.Response, code string) *ucp.Error {
	e := &ucp.Error{Party: ucp.PartyBusiness, RetryAfter: resp.RetryAfter}
	e.Detail = fmt.Sprintf("cannot get a token: %s answered with HTTP %d", apiOrigin, resp.Status)
	if oauthCode.MatchString(code) {
		e.Detail += " and " + code
	}
	switch resp.Status {
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		e.Party, e.Kinds = ucp.PartyCaller, []error{ucp.ErrUnauthorized}
		e.Detail += "; check the client's id and secret"
	case http.StatusTooManyRequests:
		e.Party, e.Kinds = ucp.PartyCaller, []error{ucp.ErrRateLimited}
	case http.StatusOK:
		e.Kinds = []error{ucp.ErrInvalidResponse}
		e.Detail += ", and no usable token"
	default:
		e.Kinds = []error{ucp.ErrUnavailable}
	}
	return e
}
