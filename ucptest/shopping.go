package ucptest

import "github.com/ucpkit/ucpkit/internal/testserver"

// The business's loyalty programme, from the February draft on. Claiming it in
// a context's Eligibility takes 5% off and forecasts a point for every 1.00.
// The claim is provisional, and fails at completion, unless the buyer is linked
// or has MemberEmail.
const (
	LoyaltyProgram = testserver.LoyaltyProgram
	MemberEmail    = testserver.MemberEmail
)

// WithBuyerConsent offers buyer consent. In release 2026-08-25 the business
// asks about analytics, granted by default, and marketing, which is not but has
// the segments dev.ucp.consent.marketing.email (granted) and .sms.
func WithBuyerConsent() Option { return set(testserver.OfferConsent) }

// WithAffiliateAttribution offers the affiliate attribution proposal. The
// business refuses with pii_not_allowed an attribution that holds "@" or "birth".
func WithAffiliateAttribution() Option { return set(testserver.OfferAffiliateAttribution) }

// ExpireCart makes a cart expire now. It panics if there is no such cart.
func (b *Business) ExpireCart(id string) { must(b.server.ExpireCart(id), "cart") }
