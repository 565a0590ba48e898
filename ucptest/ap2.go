package ucptest

import (
	"crypto/ecdsa"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// WithAP2 makes the business offer AP2 mandates. With a platform that has them
// too, it signs every checkout, and verifies the mandates of each completion
// against the P-256 keys in the platform's profile. It demands key binding, and
// its URL as the audience, the merchant's id and the payee's id.
//
// An instrument's token is then its mandate, so its ID chooses the outcome: an
// instrument whose ID is TokenDecline is declined. The business checks every
// constraint but budgets and recurrence, and at most 12 item requirements.
func WithAP2() Option { return set((*testserver.Server).EnableAP2) }

// WithAP2Issuer makes the business trust one more issuer of mandates, such as
// that of a wallet's credential.
func WithAP2Issuer(keyID string, key *ecdsa.PublicKey) Option {
	return set(func(s *testserver.Server) { s.TrustAP2Issuer(keyID, key) })
}
