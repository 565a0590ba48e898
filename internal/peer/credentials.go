package peer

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

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// Credentials are the platform's for one business. A nil one has none.
type Credentials struct {
	Header      map[string]ucp.Secret
	Tokens      *Tokens
	Certificate *tls.Certificate
	Origins     []string // where they may go
}

func (c *Credentials) allow(origin string) bool {
	return c == nil || slices.Contains(c.Origins, origin)
}

// Sets reports whether the credentials have a value for a header.
func (c *Credentials) Sets(header string) bool {
	return c != nil && (!c.Header[header].IsZero() || header == "Authorization" && c.Tokens != nil)
}

// AtHand returns the credentials as a header, with the last token that was fetched.
func (c *Credentials) AtHand() http.Header {
	h := http.Header{}
	if c == nil {
		return h
	}
	for name, value := range c.Header {
		h.Add(name, value.Reveal())
	}
	if c.Tokens != nil {
		h.Add("Authorization", c.Tokens.last())
	}
	return h
}

// Fingerprint tells one set of credentials from another in a cache key.
func (c *Credentials) Fingerprint() string {
	if c == nil {
		return ""
	}
	h := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(c.Header)) {
		_, _ = fmt.Fprintf(h, "%q%q", name, c.Header[name].Reveal())
	}
	if c.Certificate != nil {
		_, _ = h.Write(slices.Concat(c.Certificate.Certificate...))
	}
	if c.Tokens != nil {
		_, _ = fmt.Fprintf(h, " %s", c.Tokens.id)
	}
	return fmt.Sprintf(" %x", h.Sum(nil))
}

// MightOpen reports whether a profile that was refused might be served to them.
func (c *Credentials) MightOpen(target string, refusal error) bool {
	u, err := url.Parse(target)
	if c == nil || err != nil || !c.allow(httpx.Origin(u)) {
		return false
	}
	return errors.Is(refusal, ucp.ErrUnauthorized) || errors.Is(refusal, ucp.ErrForbidden) ||
		c.Certificate != nil && errors.Is(refusal, ucp.ErrUnavailable) // a handshake that failed
}

// Apply adds the credentials that r does not have already, and tells secret of each.
func (c *Credentials) Apply(r *http.Request, secret func(string)) error {
	if c == nil || !c.allow(httpx.Origin(r.URL)) {
		return nil
	}
	if c.Tokens != nil && r.Header.Get("Authorization") == "" {
		token, err := c.Tokens.get(r.Context())
		if err != nil {
			return tokenError(err)
		}
		token.SetAuthHeader(r)
		secret(token.AccessToken)
	}
	for name, value := range c.Header {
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
	e := &ucp.Error{Party: ucp.PartyCaller, Detail: "cannot get a token", Kinds: []error{ucp.ErrUnauthorized}, Err: err}
	if r, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		e.Err = fmt.Errorf("the token endpoint refused with %.40q", r.ErrorCode) // its own text has the whole reply
		if r.Response != nil {
			e.RetryAfter = httpx.RetryAfter(r.Response.Header)
		}
	}
	return e
}

// Bind checks the credentials, and lets them go to a business's origin.
func (c *Credentials) Bind(p *Platform, origin string) error {
	if c == nil {
		return nil
	}
	for name, value := range c.Header {
		if err := checkHeader(name, value.Reveal()); err != nil {
			return err
		}
	}
	for i, given := range c.Origins {
		var err error
		if c.Origins[i], err = p.Origin(given); err != nil {
			return failures.Invalid("WithCredentialOrigins: entry %d is not a host or an allowed origin", i)
		}
	}
	c.Origins = append(c.Origins, origin)
	return nil
}
