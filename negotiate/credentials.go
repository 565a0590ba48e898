package negotiate

import (
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// credentials are the platform's for one business. A nil one has none.
type credentials struct {
	header      map[string]ucp.Secret
	tokens      oauth2.TokenSource
	tokensID    string // sources cannot be compared
	certificate *tls.Certificate
	origins     []string // where they may go
}

func (c *credentials) allow(origin string) bool {
	return c == nil || slices.Contains(c.origins, origin)
}

// fingerprint tells one set of credentials from another in a cache key.
func (c *credentials) fingerprint() string {
	if c == nil {
		return ""
	}
	h := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(c.header)) {
		_, _ = fmt.Fprintf(h, "%q%q", name, c.header[name].Reveal())
	}
	if c.certificate != nil {
		_, _ = h.Write(slices.Concat(c.certificate.Certificate...))
	}
	return fmt.Sprintf(" %x %s", h.Sum(nil), c.tokensID)
}

// mightOpen reports whether a profile that was refused might be served to them.
func (c *credentials) mightOpen(target string, refusal error) bool {
	u, err := url.Parse(target)
	if c == nil || err != nil || !c.allow(httpx.Origin(u)) {
		return false
	}
	return errors.Is(refusal, ucp.ErrUnauthorized) || errors.Is(refusal, ucp.ErrForbidden) ||
		c.certificate != nil && errors.Is(refusal, ucp.ErrUnavailable) // a handshake that failed
}

// apply adds the credentials that r does not have already, and tells secret of each.
func (c *credentials) apply(r *http.Request, secret func(string)) error {
	if c == nil || !c.allow(httpx.Origin(r.URL)) {
		return nil
	}
	if c.tokens != nil && r.Header.Get("Authorization") == "" {
		token, err := c.tokens.Token()
		if err != nil {
			return tokenError(err)
		}
		token.SetAuthHeader(r)
		secret(token.AccessToken)
	}
	for name, value := range c.header {
		if _, set := r.Header[name]; !set {
			r.Header[name] = []string{value.Reveal()}
			secret(strings.TrimPrefix(value.Reveal(), "Bearer "))
		}
	}
	return nil
}

func tokenError(err error) error {
	if own, ok := errors.AsType[*ucp.Error](err); ok {
		copied := *own
		return &copied
	}
	// Its text would hold the token endpoint's whole reply.
	if r, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		err = fmt.Errorf("the token endpoint refused with %.40q", r.ErrorCode)
	}
	return &ucp.Error{Party: ucp.PartyCaller, Detail: "cannot get a token", Kinds: []error{ucp.ErrUnauthorized}, Err: err}
}
