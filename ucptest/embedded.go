package ucptest

import "github.com/ucpkit/ucpkit/internal/testserver"

// WithoutEmbedding makes a business whose pages cannot be embedded. By default
// the page behind a continue_url works both on its own and inside a host that
// is on loopback or at the origin of the platform's profile.
func WithoutEmbedding() Option { return set(testserver.WithoutEmbedding()) }

// WithDelegations narrows what an embedded checkout leaves to its host, such
// as "payment.credential". The default is every delegation of the release.
func WithDelegations(names ...string) Option { return set(testserver.WithDelegations(names)) }

// WithEmbeddedAuth makes an embedded page ask its host for a credential of
// this type, and fail unless it gets this one. It needs release 2026-04-08 or later.
func WithEmbeddedAuth(authType, credential string) Option {
	return set(testserver.WithEmbeddedAuth(authType, credential))
}
