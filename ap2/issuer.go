package ap2

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	typeRoot        = "dc+sd-jwt"
	defaultLifetime = 5 * time.Minute
)

// IssuerConfig describes a platform that vouches for its buyers' consent.
type IssuerConfig struct {
	// Key signs mandates. It is required, and must be ECDSA; P-256 is the most
	// widely accepted. Publish [Issuer.PublicKey] in the platform's profile.
	// No language model may be able to reach it.
	Key ucp.Key

	// Consent shows a purchase to the buyer, and reports whether they agreed.
	// It must be ordinary code and a real person's answer, never a model's.
	// Authorize needs it.
	Consent func(context.Context, Proposal) (bool, error)
	// OpenConsent is the same for an open mandate. Open needs it.
	OpenConsent func(context.Context, Intent) (bool, error)

	// Name is the iss claim. The default is the platform's profile URL, and for
	// an open mandate none.
	Name string
	// Lifetime is how long Authorize's mandates are valid. Zero means 5 minutes.
	Lifetime time.Duration
	// HolderKey signs Authorize's key bindings. The default is Key.
	HolderKey ucp.Key
	// OmitKeyBinding makes Authorize write bare SD-JWTs, as AP2's samples do.
	// UCP asks for key binding.
	OmitKeyBinding bool
}

// A Proposal is a purchase for the buyer to agree to. All but the choice of
// merchant and instruments is read from bytes that the business signed.
type Proposal struct {
	// Business is the business's origin.
	Business   string
	Merchant   Merchant
	CheckoutID string
	Terms      ucp.Terms
	Totals     ucp.Totals
	Payments   []Payment
}

// An Issuer signs mandates as the platform. It is safe for concurrent use.
type Issuer struct {
	cfg            IssuerConfig
	public, holder ucp.JWK
}

// NewIssuer checks cfg and returns an issuer.
func NewIssuer(cfg IssuerConfig) (_ *Issuer, err error) {
	if cfg.HolderKey.Signer == nil {
		cfg.HolderKey = cfg.Key
	}
	cfg.Lifetime = cmp.Or(cfg.Lifetime, defaultLifetime)
	i := &Issuer{cfg: cfg}
	if i.public, err = publicKey(cfg.Key); err != nil {
		return nil, fmt.Errorf("ap2: IssuerConfig.Key %w", err)
	}
	if i.holder, err = publicKey(cfg.HolderKey); err != nil {
		return nil, fmt.Errorf("ap2: IssuerConfig.HolderKey %w", err)
	}
	switch {
	case cfg.Consent == nil && cfg.OpenConsent == nil:
		return nil, errors.New("ap2: IssuerConfig needs Consent or OpenConsent")
	case cfg.Lifetime < 0:
		return nil, errors.New("ap2: IssuerConfig.Lifetime is negative")
	}
	return i, nil
}

// PublicKey returns the key to put in negotiate.Config.Signing.PublicKeys.
func (i *Issuer) PublicKey() ucp.JWK { return i.public }

// Authorize verifies the checkout again, asks the buyer through Consent, and
// only then signs. Pass the result to Complete as CompleteRequest.AP2.
func (i *Issuer) Authorize(ctx context.Context, p Purchase) (*ucp.AP2, error) {
	d, err := p.draft(ctx)
	if err != nil {
		return nil, err
	}
	proposal := Proposal{p.Business.Origin(), d.merchant, d.id, d.terms, d.totals, d.payments}
	if err := ask(ctx, i.cfg.Consent, "Consent", proposal); err != nil {
		return nil, err
	}
	now := time.Now()
	d.stamp(now, now.Add(i.cfg.Lifetime))
	var tokens []ucp.Secret
	for _, content := range append([]sdjwt.Object{d.checkoutContent}, d.paymentContents...) {
		token, err := i.present(content, cmp.Or(i.cfg.Name, p.Business.PlatformProfileURL()), d.presentation)
		if err != nil {
			return nil, failed("signing a mandate", err)
		}
		tokens = append(tokens, ucp.NewSecret(token))
	}
	return &ucp.AP2{CheckoutMandate: tokens[0], PaymentMandates: tokens[1:]}, nil
}

func ask[T any](ctx context.Context, consent func(context.Context, T) (bool, error), name string, question T) error {
	if consent == nil {
		return refuse(ErrNoConsent, "IssuerConfig.%s is not set", name)
	}
	agreed, err := consent(ctx, question)
	switch err = cmp.Or(err, ctx.Err()); {
	case err != nil:
		return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ErrNoConsent}, Detail: "asking the buyer", Err: err}
	case !agreed:
		return refuse(ErrNoConsent, "nothing was signed")
	}
	return nil
}

// root returns the claims around a mandate's content.
func root(content sdjwt.Object, issuer string) sdjwt.Object {
	claims := sdjwt.Object{
		"vct": content["vct"], "iat": content["iat"], "exp": content["exp"], "delegate_payload": []any{sdjwt.Hidden{Value: content}},
	}
	if issuer != "" {
		claims["iss"] = issuer
	}
	return claims
}

func (i *Issuer) present(content sdjwt.Object, issuer string, p sdjwt.Presentation) (string, error) {
	claims := root(content, issuer)
	if i.cfg.OmitKeyBinding {
		return sdjwt.Issue(i.cfg.Key, typeRoot, claims)
	}
	claims["cnf"] = confirmation(i.holder)
	token, err := sdjwt.Issue(i.cfg.Key, typeRoot, claims)
	if err != nil {
		return "", err
	}
	binding, err := p.KeyBinding(i.cfg.HolderKey, token)
	return token + binding, err
}
