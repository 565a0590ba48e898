package ucptest

import (
	"crypto/ecdsa"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/ucp"
)

// The clients that are registered with the authorization server, and with the
// identity provider. Any redirect URL on loopback is accepted.
const (
	ClientID       = testserver.OAuthClientID
	ClientSecret   = testserver.OAuthClientSecret
	PublicClientID = testserver.OAuthPublicClientID
)

// OAuth adjusts the business's authorization server.
//
// The server shows no page. The account named by login_hint, or else "member",
// consents at once, except that "refuser" refuses. A member's checkouts get the
// email address account@example.com, and reading an order needs a link. Refresh
// tokens rotate, and one that is used twice ends its grant. For faults and
// exchanges, its operations are "oauth_authorize", "oauth_token" and
// "oauth_revoke", and the provider's "provider_token" and "provider_revoke".
type OAuth struct {
	// MembersOnly makes checkouts need a link.
	MembersOnly bool
	// TokenLifetime defaults to an hour.
	TokenLifetime time.Duration
	// ClientKey, on P-256, lets ClientID authenticate by private_key_jwt.
	ClientKey *ecdsa.PublicKey
	// ReplaceScopes makes a grant of more scopes drop the earlier ones.
	ReplaceScopes bool
}

// WithOAuth gives the business identity linking.
func WithOAuth(settings OAuth) Option { return set(testserver.WithOAuth(testserver.OAuth(settings))) }

// ProviderIssuer returns the identity provider that the business lists from
// release 2026-08-25.
func (b *Business) ProviderIssuer() string { return b.server.ProviderIssuer() }

// ProviderToken returns an account's access token at that provider.
func ProviderToken(account string) ucp.Secret {
	return ucp.NewSecret(testserver.OAuthProviderPrefix + account)
}

// ExpireTokens ends every access token early. Refresh tokens stay good.
func (b *Business) ExpireTokens() { b.server.ExpireTokens() }

// RevokeAccount ends an account's links, as its owner would on the business's
// site. It returns the signed security event to post to the platform, and
// panics without WithOAuth.
func (b *Business) RevokeAccount(account string) (event string) {
	event = b.server.RevokeAccount(account)
	must(event != "", "authorization server")
	return event
}
