package ucptest

import "github.com/ucpkit/ucpkit/internal/testserver"

// RotateKey makes the business sign with a new key, and returns its id. The
// old keys stay in its profile.
func (b *Business) RotateKey() (keyID string) { return b.server.RotateKey() }

// WithRequiredSignatures refuses requests that are not signed. Those that are
// signed are verified against the platform's profile in any case.
func WithRequiredSignatures() Option { return set(testserver.RequireSignatures) }

// WithSignedResponses signs the reply to every operation.
func WithSignedResponses() Option { return set(testserver.SignResponses) }
