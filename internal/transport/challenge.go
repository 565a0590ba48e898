package transport

import (
	"context"
	"net/http"
	"regexp"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// authPart matches a scheme, or a parameter and its value (RFC 9110, 11.2).
var authPart = regexp.MustCompile(`([\w!#$%&'*+.^|~-]+)(\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?`)

var quotedPair = regexp.MustCompile(`\\(.)`)

// readChallenge returns the Bearer challenge of a 401 or 403, or nil.
func readChallenge(resp *httpx.Response) *ucp.Challenge {
	if resp.Status != http.StatusUnauthorized && resp.Status != http.StatusForbidden {
		return nil
	}
	var c *ucp.Challenge
	for _, part := range authPart.FindAllStringSubmatch(strings.Join(resp.Header.Values("Www-Authenticate"), ", "), 64) {
		name, isScheme := strings.ToLower(part[1]), part[2] == ""
		value := quotedPair.ReplaceAllString(part[3], "$1") + part[4]
		switch {
		case isScheme && c != nil:
			return c
		case isScheme && name == "bearer":
			c = &ucp.Challenge{}
		case c == nil:
		case name == "error":
			c.Code = strings.ToLower(value)
		case name == "scope":
			c.Scopes = strings.Fields(value)
		case name == "realm":
			c.Realm = value
		case name == "resource_metadata":
			c.ResourceMetadata = value
		}
	}
	return c
}

// renewToken replaces a linked buyer's token that resp rejects, and reports
// whether it did. If it cannot, the business's challenge is the better error.
func (c *Call) renewToken(ctx context.Context, resp *httpx.Response) bool {
	if c.Buyer == nil || resp.Status != http.StatusUnauthorized {
		return false
	}
	if challenge := readChallenge(resp); challenge == nil || challenge.Code != "invalid_token" {
		return false
	}
	token, err := c.Buyer.Renew(ctx, c.Bearer)
	if err != nil {
		resp.RetryAfter = max(resp.RetryAfter, failures.RetryAfter(err)) // no call can succeed before then
		return false
	}
	c.Bearer = token
	c.AddSecret(token)
	return true
}
