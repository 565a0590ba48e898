package payment

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// EncrypterConfig describes a handler of encrypted credentials. Declaration,
// Card and Keys are required.
type EncrypterConfig struct {
	Declaration Declaration
	Card        CardFunc
	// Keys returns the RSA or EC public keys that the business at an origin
	// registered, newest first, or none. Its config may choose among them by
	// id, and can never supply one: the holder of the key reads the card.
	Keys func(ctx context.Context, origin string) ([]ucp.JWK, error)
	// TTL sets the payload's "exp". Zero means 15 minutes.
	TTL time.Duration
}

// An Encrypter is the Handler that encrypts a card to the business's key. The
// credential's encrypted_data is a compact JWE under A256GCM. Its payload is the
// release's /tokenize request, and "exp" in seconds since 1970.
type Encrypter struct{ cfg EncrypterConfig }

// NewEncrypter checks cfg and returns the handler.
func NewEncrypter(cfg EncrypterConfig) (_ *Encrypter, err error) {
	if cfg.Card == nil || cfg.Keys == nil {
		return nil, errors.New("payment: Card or Keys is nil")
	}
	if cfg.TTL, err = checkTTL(cfg.TTL, 15*time.Minute); err != nil {
		return nil, err
	}
	return &Encrypter{cfg}, nil
}

// Declaration returns the configured declaration.
func (e *Encrypter) Declaration() Declaration { return e.cfg.Declaration }

// Acquire encrypts the buyer's card together with its binding to this checkout.
func (e *Encrypter) Acquire(ctx context.Context, offer Offer) (*Acquired, error) {
	config, err := readCardConfig(offer, e.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	keys, err := e.cfg.Keys(ctx, offer.Business.Origin())
	if err != nil {
		return nil, err
	}
	recipient, err := chooseKey(keys, config)
	if err != nil {
		return nil, notApplicable("%w", err)
	}
	card, err := e.cfg.Card.fetch(ctx, offer, e.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	business, _ := config.identify(ctx, offer, nil) // the key is what vouches for it
	payload := bind(release.For(offer.Business.Version()), card, offer.Checkout.ID, business)
	payload.Expires = time.Now().Add(e.cfg.TTL).Unix()
	plain, err := wire.Marshal(payload)
	if err != nil {
		return nil, err
	}
	compact, err := recipient.Encrypt(plain)
	if err != nil {
		return nil, err
	}
	in := card.instrument(ucp.Credential{Type: ucp.CredentialEncrypted, EncryptedData: ucp.NewSecret(compact)})
	return &Acquired{Instrument: in, ExpiresAt: time.Unix(payload.Expires, 0)}, nil
}

func chooseKey(keys []ucp.JWK, config cardConfig) (r jose.Recipient, err error) {
	err = errors.New("the business has registered no key that its config allows")
	for _, key := range keys {
		if id := cmp.Or(config.KeyID, config.PublicKeyID); id == "" || id == key.KeyID {
			if r, err = jose.ParseRecipient(key, config.Algorithm); err == nil {
				break
			}
		}
	}
	return r, err
}
