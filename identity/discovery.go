package identity

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	maxDocuments     = 512
	maxDocumentBytes = 64 << 10
	documentLifetime = 10 * time.Minute
	maxIssuers       = 4
)

// A Server is an authorization server's metadata (RFC 8414).
type Server struct {
	Issuer                string   `json:"issuer"`
	AuthorizationEndpoint string   `json:"authorization_endpoint,omitempty"`
	TokenEndpoint         string   `json:"token_endpoint"`
	RevocationEndpoint    string   `json:"revocation_endpoint,omitempty"`
	JWKSURI               string   `json:"jwks_uri,omitempty"`
	Scopes                []string `json:"scopes_supported,omitempty"`
	GrantTypes            []string `json:"grant_types_supported,omitempty"`
	AuthMethods           []string `json:"token_endpoint_auth_methods_supported,omitempty"`
	CodeChallengeMethods  []string `json:"code_challenge_methods_supported,omitempty"`
	// SendsIssuer says that callbacks have an "iss" parameter (RFC 9207).
	SendsIssuer bool `json:"authorization_response_iss_parameter_supported,omitempty"`
}

// Discover finds a business's authorization server by the rules of its release.
// A Linker does this by itself; call it to see where to register.
func Discover(ctx context.Context, shop *negotiate.Business) (_ *Server, err error) {
	defer name(&err, "oauth_discovery", shop.Origin())
	d := documents{http: peer.Of(shop).Platform.HTTP}
	return d.discover(ctx, shop, "", "")
}

// documents fetches metadata and keys. With no cache it keeps nothing.
type documents struct {
	http  *httpx.Client
	cache *lru.Cache[string, document]
}

type document struct {
	found   bool
	body    []byte
	fetched time.Time
}

// get decodes a document no older than maxAge. Only a 404 is "not found".
func (d *documents) get(ctx context.Context, target string, maxAge time.Duration, v any) (found bool, err error) {
	var doc document
	if d.cache != nil {
		doc, _ = d.cache.Get(target)
	}
	if time.Since(doc.fetched) >= maxAge {
		resp, err := d.http.Get(ctx, target, maxDocumentBytes)
		if err != nil {
			return false, failures.Network(err)
		}
		if resp.Status/100 != 2 && resp.Status != http.StatusNotFound {
			e := theirs(ucp.ErrInvalidResponse, "%.200q cannot be had", target)
			e.Status, e.RetryAfter = resp.Status, resp.RetryAfter
			switch {
			case resp.Status >= 500:
				e.Kinds = []error{ucp.ErrUnavailable}
			case resp.Status == http.StatusTooManyRequests:
				e.Party, e.Kinds = ucp.PartyCaller, []error{ucp.ErrRateLimited}
			}
			return false, e
		}
		if doc = (document{resp.Status != http.StatusNotFound, resp.Body, time.Now()}); d.cache != nil {
			d.cache.Add(target, doc)
		}
	}
	if !doc.found {
		return false, nil
	}
	if err := wire.Unmarshal(wire.TrimBOM(doc.body), v); err != nil {
		return false, theirs(ucp.ErrInvalidResponse, "%.200q is unusable: %v", target, err)
	}
	return true, nil
}

// discover returns the business's server. pinned is Registration.Issuer, and pointer
// is a challenge's resource_metadata.
func (d *documents) discover(ctx context.Context, shop *negotiate.Business, pinned, pointer string) (*Server, error) {
	release := peer.Of(shop).Release
	if pinned != "" {
		return d.server(ctx, pinned, true)
	}
	issuers := []string{shop.Origin()}
	if release.ResourceMetadata || pointer != "" {
		listed, err := d.issuers(ctx, shop, pointer)
		if err != nil {
			return nil, err
		}
		if len(listed) > 0 {
			issuers = listed[:min(len(listed), maxIssuers)]
		}
	}
	var first error
	for _, issuer := range issuers {
		// Shopify lists an alias first, whose metadata names the second entry.
		server, err := d.server(ctx, issuer, !release.BasicOAuth)
		if !errors.Is(err, ErrIssuerMismatch) {
			return server, err
		}
		if first == nil {
			first = err
		}
	}
	return nil, first
}

// issuers reads the protected resource's metadata (RFC 9728).
func (d *documents) issuers(ctx context.Context, shop *negotiate.Business, pointer string) ([]string, error) {
	isBusiness := func(raw string) bool {
		return slices.Contains([]string{shop.Origin(), httpx.OriginOf(shop.Endpoint())}, httpx.OriginOf(raw)) && httpx.OriginOf(raw) != ""
	}
	if !isBusiness(pointer) {
		pointer = shop.Origin() + "/.well-known/oauth-protected-resource"
	}
	var resource struct {
		Resource string   `json:"resource"`
		Servers  []string `json:"authorization_servers"`
	}
	found, err := d.get(ctx, pointer, documentLifetime, &resource)
	if found && !isBusiness(resource.Resource) {
		return nil, theirs(ucp.ErrInvalidResponse, "the protected resource metadata is about %.200q, and not this business", resource.Resource)
	}
	return resource.Servers, err
}

// wellKnown puts the well-known segment before an issuer's path.
func wellKnown(issuer, suffix string) (string, error) {
	u, err := url.Parse(issuer)
	if err != nil || u.Host == "" || u.User != nil || strings.ContainsAny(issuer, "?#") {
		return "", theirs(ucp.ErrInvalidResponse, "%.200q is not an issuer's URL", issuer)
	}
	return u.Scheme + "://" + u.Host + "/.well-known/" + suffix + strings.TrimSuffix(u.EscapedPath(), "/"), nil
}

// server reads an issuer's metadata. With oidc, a 404 leads on to OpenID's.
func (d *documents) server(ctx context.Context, issuer string, oidc bool) (*Server, error) {
	target, err := wellKnown(issuer, "oauth-authorization-server")
	if err != nil {
		return nil, err
	}
	var s Server
	found, err := d.get(ctx, target, documentLifetime, &s)
	if err == nil && !found && oidc {
		found, err = d.get(ctx, strings.TrimSuffix(issuer, "/")+"/.well-known/openid-configuration", documentLifetime, &s)
	}
	switch loopback := d.http.LoopbackOnly(); {
	case err != nil:
		return nil, err
	case !found:
		return nil, theirs(ucp.ErrUnsupported, "%.200q publishes no authorization server metadata", issuer)
	case s.Issuer != issuer:
		return nil, theirs(ErrIssuerMismatch, "the metadata of %.200q names the issuer %.200q", issuer, s.Issuer)
	case !httpx.SafeLink(s.TokenEndpoint, loopback), s.AuthorizationEndpoint != "" && !httpx.SafeLink(s.AuthorizationEndpoint, loopback):
		return nil, theirs(ucp.ErrInvalidResponse, "the token or authorization endpoint of %.200q is not an HTTPS URL", issuer)
	}
	return &s, nil
}

// registration returns the business's server, and the platform's client there.
func (l *Linker) registration(ctx context.Context, shop *negotiate.Business, pointer string) (*endpoint, error) {
	// Before April the capability had no schema, and businesses with OAuth leave it out.
	b := peer.Of(shop)
	if b.Release.IdentitySchema {
		if err := b.Require(ucp.CapabilityIdentityLinking, "linking an account"); err != nil {
			return nil, err
		}
	}
	client, err := l.client(ctx, shop.Origin())
	if err != nil {
		return nil, err
	}
	server, err := l.documents.discover(ctx, shop, client.Issuer, pointer)
	if err != nil {
		return nil, err
	}
	if client.Issuer == "" && httpx.OriginOf(server.Issuer) != shop.Origin() {
		return nil, ours(ErrIssuerMismatch, "the business's authorization server is %.200q, on another origin; if you registered there for this business, set Registration.Issuer", server.Issuer)
	}
	return &endpoint{l.platform.HTTP, server, client, b.Release.BasicOAuth}, nil
}

// endpointOf returns the server that made a grant. Tokens never go to another.
func (l *Linker) endpointOf(ctx context.Context, g grantor) (*endpoint, error) {
	client, err := l.client(ctx, g.Business)
	if err != nil {
		return nil, err
	}
	server, err := l.documents.server(ctx, g.Issuer, true)
	if err != nil {
		return nil, err
	}
	return &endpoint{l.platform.HTTP, server, client, g.BasicOAuth}, nil
}
