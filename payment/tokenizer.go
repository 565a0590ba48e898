package payment

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// TokenizerConfig describes the platform's own tokenizer.
type TokenizerConfig struct {
	// Declaration's Name is required. Tokens work only under that name.
	Declaration Declaration
	// Keyring encrypts card data in Store. It is required.
	Keyring *store.Keyring
	// Store holds the tokens. Nil means this process's memory, and not the
	// platform's store.
	Store store.Store
	// Authenticate says who is calling /detokenize, and is required. An error
	// gives a 401, or a 503 if it matches ucp.ErrUnavailable.
	Authenticate func(*http.Request) (Caller, error)
	// Card and Identity are required to use the tokenizer in a Wallet.
	Card     CardFunc
	Identity IdentityFunc
	// TTL is how long a token lasts, unless the business asks for less. Zero
	// means 15 minutes.
	TTL time.Duration
	// Logger gets each detokenization at debug level, and faults of the store.
	Logger *slog.Logger
}

// A Caller is an authenticated business or processor.
type Caller struct {
	// ID is the caller's own identity.
	ID string
	// ActsFor lists the businesses that a processor may detokenize for.
	ActsFor []string
}

// A Tokenizer is the Handler that issues the platform's own tokens, and the
// http.Handler of /detokenize, where each is exchanged once for its card. Serve
// it over TLS only.
type Tokenizer struct {
	cfg      TokenizerConfig
	fallback *stores.Fallback
}

// NewTokenizer checks cfg and returns the tokenizer.
func NewTokenizer(cfg TokenizerConfig) (_ *Tokenizer, err error) {
	switch {
	case cfg.Declaration.Name == "":
		return nil, errors.New("payment: Declaration.Name is empty")
	case cfg.Keyring == nil:
		return nil, errors.New("payment: Keyring is nil, and card data is stored only encrypted")
	case cfg.Authenticate == nil:
		return nil, errors.New("payment: Authenticate is nil")
	case (cfg.Card == nil) != (cfg.Identity == nil):
		return nil, errors.New("payment: Card and Identity must be set together")
	}
	if cfg.TTL, err = checkTTL(cfg.TTL, 15*time.Minute); err != nil {
		return nil, err
	}
	var fallback *stores.Fallback
	cfg.Store, fallback = stores.OrMemory(cfg.Store, "payment.TokenizerConfig.Store")
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	return &Tokenizer{cfg, fallback}, nil
}

// Declaration returns the configured declaration.
func (t *Tokenizer) Declaration() Declaration { return t.cfg.Declaration }

// Acquire issues a token for the buyer's card, this checkout and this business.
func (t *Tokenizer) Acquire(ctx context.Context, offer Offer) (*Acquired, error) {
	if t.cfg.Card == nil {
		return nil, errors.New("the tokenizer has no Card and Identity")
	}
	warnOfMemory(ctx, t.fallback, offer.Business)
	config, err := readCardConfig(offer, t.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	business, err := config.identify(ctx, offer, t.cfg.Identity)
	if err != nil {
		return nil, err
	}
	card, err := t.cfg.Card.fetch(ctx, offer, t.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	ttl := t.cfg.TTL
	if asked := config.TTLSeconds; asked > 0 && asked < int64(ttl/time.Second) {
		ttl = max(time.Duration(asked)*time.Second, minTTL)
	}
	return t.issue(ctx, card, Binding{business, offer.Checkout.ID, offer.Business.Version()}, ttl)
}

// A Binding is what a token is good for.
type Binding struct {
	// Business is the identity of the business.
	Business   string
	CheckoutID string
	// Version is the release in whose form the card is returned. It defaults to
	// the newest.
	Version ucp.Version
}

// Issue returns a card instrument with a new token. It is for a vault that runs
// apart from the application, whose own Handler asks the vault for tokens.
func (t *Tokenizer) Issue(ctx context.Context, card Card, b Binding) (*Acquired, error) {
	a, err := t.issue(ctx, card, b, t.cfg.TTL)
	if err != nil {
		return nil, fmt.Errorf("payment: %w", err)
	}
	return a, nil
}

// A tokenRecord is a stored format: the byte storeFormat, then this, sealed.
type tokenRecord struct {
	Business   string         `json:"business"`
	Capability string         `json:"type"`
	ID         string         `json:"id"`
	Expires    time.Time      `json:"expires_at"`
	Credential ucp.Credential `json:"credential"`
}

func (t *Tokenizer) issue(ctx context.Context, card Card, b Binding, ttl time.Duration) (*Acquired, error) {
	r := release.For(cmp.Or(b.Version, ucp.Versions()[0]))
	if r == nil || b.Business == "" || b.CheckoutID == "" {
		return nil, errors.New("a Binding needs a Business, a CheckoutID, and a Version that is empty or known")
	}
	if err := card.check(); err != nil {
		return nil, err
	}
	record := tokenRecord{b.Business, ucp.CapabilityCheckout, b.CheckoutID, time.Now().Add(ttl), card.credentialFor(r)}
	plain, err := wire.Marshal(&record)
	if err != nil {
		return nil, err
	}
	token := ucp.NewSecret("ptok_" + rand.Text()) // at least 128 bits
	key := t.key(token)
	sealed, err := t.cfg.Keyring.Seal(plain, key)
	if err == nil {
		err = stores.Set(ctx, t.cfg.Store, key, append([]byte{storeFormat}, sealed...), ttl)
	}
	if err != nil {
		return nil, fmt.Errorf("storing the token: %w", err)
	}
	in := card.instrument(ucp.Credential{Type: ucp.CredentialToken, Token: token})
	return &Acquired{Instrument: in, ExpiresAt: record.Expires, SingleUse: true}, nil
}

func (t *Tokenizer) key(token ucp.Secret) string {
	return storeKey("token", t.cfg.Declaration.Name, token.Reveal())
}

// redeem spends a token. Every mismatch is store.ErrNotFound, so that a caller
// learns nothing of others' tokens, and none spends the token.
func (t *Tokenizer) redeem(ctx context.Context, token ucp.Secret, business, capability, id string) ([]byte, error) {
	key := t.key(token)
	value, err := t.cfg.Store.Get(ctx, key)
	switch {
	case err != nil:
		return nil, err
	case len(value) == 0 || value[0] != storeFormat:
		return nil, errors.New("the stored token has an unknown format")
	case len(value) == 1, value[1] == markByte: // spent
		return nil, store.ErrNotFound
	}
	plain, err := t.cfg.Keyring.Open(value[1:], key)
	if err != nil {
		return nil, err
	}
	var record tokenRecord
	if err := wire.Unmarshal(plain, &record); err != nil {
		return nil, err
	}
	if record.Business != business || record.Capability != capability || record.ID != id || !time.Now().Before(record.Expires) {
		return nil, store.ErrNotFound
	}
	// One caller wins the swap, which also erases the card.
	won, err := stores.Swap(ctx, t.cfg.Store, key, value, newMark(), time.Minute)
	if !won {
		return nil, cmp.Or(err, store.ErrNotFound)
	}
	return wire.Marshal(&record.Credential)
}
