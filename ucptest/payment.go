package ucptest

import (
	"encoding/base64"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/ucp"
)

// The names of the business's payment handlers. All but the first need their
// option, and take Visa and Mastercard only.
const (
	// HandlerName is the handler whose id is HandlerID.
	HandlerName          = "com.example.ucptest_pay"
	ProcessorHandlerName = testserver.PayProcessor
	PlatformHandlerName  = testserver.PayPlatform
	EncryptedHandlerName = testserver.PayEncrypted
	// HandlerSchema is their schema's URL, which SchemaMirror has.
	HandlerSchema = testserver.PaySchema
)

// What the business was given, and gave, when it was onboarded.
const (
	// PaymentIdentity is its identity with the processor and the platform.
	PaymentIdentity = testserver.PayIdentity
	// ProcessorKey is the bearer token that Business.TokenizeURL wants.
	ProcessorKey = testserver.PayProcessorKey
	// DetokenizeKey is the bearer token that it presents to the platform.
	DetokenizeKey = testserver.PayDetokenizeKey
)

// Card numbers for those handlers, and more for HandlerID.
const (
	CardSuccess = "4242424242424242"
	CardDecline = testserver.PayCardDecline
	// CardChallenge and TokenChallenge need 3-D Secure: through continue_url, or
	// through actions if WithThreeDS applies.
	CardChallenge  = testserver.PayCardChallenge
	TokenChallenge = testserver.PayTokenChallenge
	// SavedCardID is the id of the instrument of WithSavedCard.
	SavedCardID = testserver.PaySavedID
	// GiftCardBalance is what each gift card of a split payment holds.
	GiftCardBalance = testserver.PayGiftBalance
)

func pay(change func(*testserver.PaySettings)) Option { return set(testserver.Pay(change)) }

// WithProcessor adds a processor that tokenizes cards at Business.TokenizeURL.
// Its operation, in an Exchange or a Fault, is "tokenize".
func WithProcessor() Option { return pay(func(p *testserver.PaySettings) { p.Processor = true }) }

// WithPlatformTokenizer adds a handler that redeems the platform's tokens at this URL.
func WithPlatformTokenizer(detokenizeURL string) Option {
	return pay(func(p *testserver.PaySettings) { p.DetokenizeURL = detokenizeURL })
}

// WithEncryptedCredentials adds a handler for cards encrypted to Business.EncryptionKey.
func WithEncryptedCredentials() Option {
	return pay(func(p *testserver.PaySettings) { p.Encrypted = true })
}

// WithGooglePay adds com.google.pay, which takes any gateway token but
// TokenDecline. TokenChallenge works there too.
func WithGooglePay() Option { return pay(func(p *testserver.PaySettings) { p.Google = true }) }

// WithSavedCard lists a saved card on every open checkout.
func WithSavedCard() Option { return pay(func(p *testserver.PaySettings) { p.Saved = true }) }

// WithSplitPayments allows two cards, or a card and up to two tokens of type
// "gift_card" for HandlerID, in release 2026-08-25.
func WithSplitPayments() Option { return pay(func(p *testserver.PaySettings) { p.Split = true }) }

// WithPaymentTerms offers the terms "pay_now" and "half_now", in release 2026-08-25.
// Under either, the Charge has the order's whole total.
func WithPaymentTerms() Option { return pay(func(p *testserver.PaySettings) { p.Terms = true }) }

// WithThreeDS makes a challenge two actions on the business's origin, device
// data collection and then the challenge itself, in release 2026-08-25. They
// come while the completion is in progress.
func WithThreeDS() Option { return pay(func(p *testserver.PaySettings) { p.ThreeDS = true }) }

// WithThreeDSBeforeCompletion is WithThreeDS, except that the business accepts
// no completion until the actions have been run.
func WithThreeDSBeforeCompletion() Option {
	return pay(func(p *testserver.PaySettings) { p.ThreeDS, p.ThreeDSFirst = true, true })
}

// TokenizeURL returns the endpoint of WithProcessor.
func (b *Business) TokenizeURL() string { return b.URL + testserver.PayTokenizePath }

// EncryptionKey returns the public key of WithEncryptedCredentials.
func (b *Business) EncryptionKey() ucp.JWK {
	n := base64.RawURLEncoding.EncodeToString(testserver.PayKey().N.Bytes())
	return ucp.JWK{KeyID: testserver.PayKeyID, KeyType: "RSA", Use: "enc", N: n, E: "AQAB"}
}

// PassChallenge finishes the 3-D Secure surface at url as a genuine buyer
// would. It panics if no such challenge is outstanding.
func (b *Business) PassChallenge(url string) { must(b.server.FinishChallenge(url, true), "challenge") }

// FailChallenge is like PassChallenge, but the bank then declines. Device data
// collection cannot fail.
func (b *Business) FailChallenge(url string) { must(b.server.FinishChallenge(url, false), "challenge") }
