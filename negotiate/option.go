package negotiate

import (
	"crypto/tls"
	"net/http"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

// A ConnectOption adjusts the connection to one business.
type ConnectOption func(*connectOptions)

type connectOptions struct {
	version            ucp.Version
	transport          ucp.Transport
	profileURL         string
	platformProfileURL string
	profile            []byte
	credentials        *peer.Credentials
	a2a                A2A
}

func (o *connectOptions) auth() *peer.Credentials {
	if o.credentials == nil {
		o.credentials = &peer.Credentials{Header: map[string]ucp.Secret{}}
	}
	return o.credentials
}

// WithVersion speaks this release or fails.
func WithVersion(v ucp.Version) ConnectOption { return func(o *connectOptions) { o.version = v } }

// WithTransport uses this transport or fails. The default order is REST, MCP, A2A.
func WithTransport(t ucp.Transport) ConnectOption { return func(o *connectOptions) { o.transport = t } }

// WithProfileURL fetches the business's profile from here, and not from /.well-known/ucp.
func WithProfileURL(url string) ConnectOption { return func(o *connectOptions) { o.profileURL = url } }

// WithProfile pins the business's profile, in any release's shape, so that it
// is never fetched. If the SDK has to follow its supported_versions, that
// profile still is.
func WithProfile(document []byte) ConnectOption {
	return func(o *connectOptions) { o.profile = append([]byte{}, document...) }
}

// WithPlatformProfileURL names another profile of ours to this business, such
// as the one registered with it. It must list what Config does, for the
// release that is negotiated, so combine it with WithVersion.
func WithPlatformProfileURL(url string) ConnectOption {
	return func(o *connectOptions) { o.platformProfileURL = url }
}

// WithAPIKey sends the key as X-API-Key.
func WithAPIKey(key string) ConnectOption { return WithHeader("X-API-Key", key) }

// WithBearerToken sends the platform's own token. For a buyer's, see ucp.WithBearerToken.
func WithBearerToken(token string) ConnectOption { return WithHeader("Authorization", "Bearer "+token) }

// WithHeader sends a header with every call. It is treated as a credential.
func WithHeader(name, value string) ConnectOption {
	return func(o *connectOptions) { o.auth().Header[http.CanonicalHeaderKey(name)] = ucp.NewSecret(value) }
}

// WithTokenSource gets the platform's token from ts, and reuses it until it
// expires. A call waits for ts no longer than its deadline or Network.Timeout,
// and then fails unsent with ucp.ErrUnavailable. A source cannot be canceled,
// and is not asked again until it returns, so give its HTTP client a timeout.
func WithTokenSource(ts oauth2.TokenSource) ConnectOption {
	tokens := peer.NewTokens(ts)
	return func(o *connectOptions) { o.auth().Tokens = tokens }
}

// WithClientCertificate presents a certificate for mutual TLS.
func WithClientCertificate(cert tls.Certificate) ConnectOption {
	return func(o *connectOptions) { o.auth().Certificate = &cert }
}

// WithCredentialOrigins lets the credentials go to these hosts or origins as
// well. By default they go only to the origin given to Connect, and Connect
// fails if the profile puts the endpoint elsewhere, as Shopify's do on
// myshopify.com.
func WithCredentialOrigins(origins ...string) ConnectOption {
	return func(o *connectOptions) { o.auth().Origins = append(o.auth().Origins, origins...) }
}
