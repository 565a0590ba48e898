package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrInvalidCard marks card data that cannot be right, or a card that has expired.
var ErrInvalidCard = errors.New("invalid card")

// A Card is the data that a handler turns into a credential for one checkout.
// Its JSON holds the number in full.
type Card struct {
	// Credential has the type ucp.CredentialPAN or ucp.CredentialNetworkToken.
	Credential ucp.Credential
	// Brand, such as "visa", defaults to what the number shows.
	Brand string
	// LastDigits defaults to the number's. Set it for a network token, whose own
	// digits the buyer does not know.
	LastDigits     string
	BillingAddress *ucp.Address
	// Network is the buyer's choice for a co-badged card. Empty leaves it to the business.
	Network string
}

// NewCard returns a card from its number, which may have spaces and hyphens.
func NewCard(number string, expiryMonth, expiryYear int, cvc string) Card {
	return Card{Credential: ucp.Credential{
		Type: ucp.CredentialPAN, Number: ucp.NewSecret(strings.NewReplacer(" ", "", "-", "").Replace(number)),
		ExpiryMonth: expiryMonth, ExpiryYear: expiryYear, CVC: ucp.NewSecret(cvc),
	}}
}

// A CardFunc returns the card that offer.User pays with, or ErrNotApplicable
// if there is none. Offer.Accepts helps to choose among several.
type CardFunc func(ctx context.Context, offer Offer) (Card, error)

// An IdentityFunc returns the identity that the business at an origin was
// given when it was onboarded, or "" if it was not. It keeps a business from
// claiming another's identity in its config.
type IdentityFunc func(ctx context.Context, origin string) (string, error)

func (c Card) check() error {
	cr := c.Credential
	number, cvc := cr.Number.Reveal(), cr.CVC.Reveal()
	var problem string
	switch {
	case cr.Type != ucp.CredentialPAN && cr.Type != ucp.CredentialNetworkToken:
		problem = "its credential's type is neither pan nor network_token"
	case len(number) < 12 || len(number) > 19 || !isDigits(number):
		problem = "the number is not 12 to 19 digits"
	case !luhn(number) && c.brand() != "unionpay": // some of which have no check digit
		problem = "the number's check digit is wrong"
	case cr.ExpiryMonth < 1 || cr.ExpiryMonth > 12 || cr.ExpiryYear < 2000 || cr.ExpiryYear > 9999:
		problem = "the expiry is not a month and a four-digit year"
	case time.Now().After(time.Date(cr.ExpiryYear, time.Month(cr.ExpiryMonth+1), 1, 12, 0, 0, 0, time.UTC)): // in every time zone
		problem = "it has expired"
	case cvc != "" && (len(cvc) < 3 || len(cvc) > 4 || !isDigits(cvc)):
		problem = "the CVC is not 3 or 4 digits"
	case cr.Type == ucp.CredentialNetworkToken && cr.Cryptogram.IsZero():
		problem = "a network token needs a cryptogram"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrInvalidCard, problem)
}

func isDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }

func luhn(number string) bool {
	sum := 0
	for i := range len(number) {
		d := int(number[len(number)-1-i]-'0') << (i % 2)
		sum += d/10 + d%10
	}
	return sum%10 == 0
}

// brandRanges are inclusive ranges of leading digits.
var brandRanges = []struct{ from, to, brand string }{
	{"4", "4", "visa"}, {"51", "55", "mastercard"}, {"2221", "2720", "mastercard"}, {"34", "34", "amex"}, {"37", "37", "amex"},
	{"6011", "6011", "discover"}, {"644", "659", "discover"}, {"3528", "3589", "jcb"}, {"62", "62", "unionpay"},
	{"300", "305", "diners"}, {"36", "36", "diners"}, {"38", "39", "diners"},
}

func (c Card) brand() string {
	number := c.Credential.Number.Reveal()
	for _, r := range brandRanges {
		if lead := number[:min(len(number), len(r.from))]; lead >= r.from && lead <= r.to {
			return cmp.Or(c.Brand, r.brand)
		}
	}
	return c.Brand
}

// instrument describes a checked card, and pays with credential.
func (c Card) instrument(credential ucp.Credential) ucp.Instrument {
	number := c.Credential.Number.Reveal()
	return ucp.Instrument{
		Type: "card", Credential: &credential, BillingAddress: c.BillingAddress, Network: c.Network,
		Display: &ucp.InstrumentDisplay{
			Brand: c.brand(), LastDigits: cmp.Or(c.LastDigits, number[len(number)-4:]),
			ExpiryMonth: c.Credential.ExpiryMonth, ExpiryYear: c.Credential.ExpiryYear,
		},
	}
}

// credentialFor returns the card's data in a release's form.
func (c Card) credentialFor(r *release.Release) ucp.Credential {
	credential := c.Credential
	credential.Extra = maps.Clone(credential.Extra)
	r.WriteCredential(&credential)
	return credential
}

// cardConfig is what the specification's three patterns put in a business's
// config, under the names of every release.
type cardConfig struct {
	Environment string   `json:"environment"`
	Identity    identity `json:"identity"`
	BusinessID  string   `json:"business_id"`
	MerchantID  string   `json:"merchant_id"`
	Endpoint    string   `json:"endpoint"`
	TokenURL    string   `json:"token_url"`
	TTLSeconds  int64    `json:"token_ttl_seconds"`
	KeyID       string   `json:"key_id"`
	PublicKeyID string   `json:"public_key_id"`
	Algorithm   string   `json:"encryption_algorithm"`
}

func readCardConfig(offer Offer, d Declaration) (theirs cardConfig, _ error) {
	if offer.Business == nil || offer.Checkout == nil || offer.Checkout.ID == "" {
		return theirs, errors.New("the offer has no business or no checkout id")
	}
	if offer.Handler.Config != nil {
		if err := wire.Unmarshal(offer.Handler.Config, &theirs); err != nil {
			return theirs, notApplicable("the business's config: %w", err)
		}
	}
	var ours cardConfig
	_ = wire.Unmarshal(d.Config, &ours) // it need not have this shape
	if ours.Environment != "" && theirs.Environment != "" && !strings.EqualFold(ours.Environment, theirs.Environment) {
		return theirs, notApplicable("the business's environment is %.24q, not %q", theirs.Environment, ours.Environment)
	}
	return theirs, nil
}

// identify returns the business's identity. With no lookup, its claim stands.
func (c cardConfig) identify(ctx context.Context, offer Offer, lookup IdentityFunc) (string, error) {
	claimed := cmp.Or(c.Identity.AccessToken, c.BusinessID, c.MerchantID)
	if lookup == nil {
		return claimed, nil
	}
	id, err := lookup(ctx, offer.Business.Origin())
	switch {
	case err != nil:
		return "", err
	case id == "":
		return "", notApplicable("the business has not been onboarded")
	case claimed != "" && claimed != id:
		return "", notApplicable("the business's config claims another identity than it was onboarded with")
	}
	return id, nil
}

// fetch returns a valid card that both sides take.
func (f CardFunc) fetch(ctx context.Context, offer Offer, d Declaration) (Card, error) {
	if !offer.Accepts("card", "") {
		return Card{}, notApplicable("a card is not wanted")
	}
	card, err := f(ctx, offer)
	if err = cmp.Or(err, card.check()); err != nil {
		return Card{}, err
	}
	if brand := card.brand(); !offer.Accepts("card", brand) || !available(d.AvailableInstruments, "card", brand) {
		return Card{}, notApplicable("%s cards are not taken", brand)
	}
	return card, nil
}
