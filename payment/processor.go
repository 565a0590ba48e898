package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ProcessorConfig describes a processor's tokenizer. Declaration, Endpoint and
// Card are required.
type ProcessorConfig struct {
	Declaration Declaration
	// Endpoint is the whole URL of /tokenize, and the only place that card data
	// is sent. A business whose config names another origin is passed over.
	Endpoint string
	Card     CardFunc
	// BearerToken authenticates the platform. For any other scheme, Authorize
	// is called before each attempt.
	BearerToken ucp.Secret
	Authorize   func(*http.Request) error
	// Identity, if set, limits the handler to businesses that you know.
	// Otherwise a token is bound to the identity in the business's config.
	Identity IdentityFunc
	// Version is the release that the processor speaks. It defaults to that of
	// each business.
	Version ucp.Version
	// TTL is how long the processor's tokens last. Zero means 5 minutes.
	TTL time.Duration
	// Reusable says that a token still works after a completion has used it.
	// Otherwise a completion that follows a challenge gets a new one.
	Reusable bool
}

// A Processor is the Handler that exchanges a card for a token with the
// business's processor. It uses the platform's guarded HTTP client.
type Processor struct {
	cfg    ProcessorConfig
	origin string
}

// NewProcessor checks cfg and returns the handler.
func NewProcessor(cfg ProcessorConfig) (*Processor, error) {
	u, err := url.Parse(cfg.Endpoint)
	switch {
	case err != nil || !httpx.SafeLink(cfg.Endpoint, true):
		return nil, errors.New("payment: Endpoint must be an HTTPS URL with no user name")
	case cfg.Card == nil:
		return nil, errors.New("payment: Card is nil")
	case cfg.Version != "" && release.For(cfg.Version) == nil:
		return nil, fmt.Errorf("payment: Version %q is not one of ucp.Versions", cfg.Version)
	}
	if cfg.TTL, err = checkTTL(cfg.TTL, 5*time.Minute); err != nil {
		return nil, err
	}
	return &Processor{cfg, httpx.Origin(u)}, nil
}

const minTTL = 2 * expiryMargin

func checkTTL(ttl, standard time.Duration) (time.Duration, error) {
	if ttl = cmp.Or(ttl, standard); ttl < minTTL {
		return 0, fmt.Errorf("payment: TTL is %v, want at least %v", ttl, minTTL)
	}
	return ttl, nil
}

// Declaration returns the configured declaration.
func (p *Processor) Declaration() Declaration { return p.cfg.Declaration }

// Acquire has the buyer's card tokenized for this checkout and business.
func (p *Processor) Acquire(ctx context.Context, offer Offer) (*Acquired, error) {
	config, err := readCardConfig(offer, p.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	if named := cmp.Or(config.Endpoint, config.TokenURL); named != "" {
		if u, err := url.Parse(named); err != nil || httpx.Origin(u) != p.origin {
			return nil, notApplicable("the business names a tokenizer that is not at %s", p.origin)
		}
	}
	business, err := config.identify(ctx, offer, p.cfg.Identity)
	if err != nil {
		return nil, err
	}
	card, err := p.cfg.Card.fetch(ctx, offer, p.cfg.Declaration)
	if err != nil {
		return nil, err
	}
	body, err := wire.Marshal(bind(release.For(cmp.Or(p.cfg.Version, offer.Business.Version())), card, offer.Checkout.ID, business))
	if err != nil {
		return nil, err
	}
	expires := time.Now().Add(p.cfg.TTL)
	token, e := p.tokenize(ctx, peer.Of(offer.Business).Platform.HTTP, body)
	if e != nil {
		e.Business, e.Operation = p.origin, "tokenize"
		return nil, e
	}
	in := card.instrument(ucp.Credential{Type: ucp.CredentialToken, Token: token})
	return &Acquired{Instrument: in, ExpiresAt: expires, SingleUse: !p.cfg.Reusable}, nil
}

// tokenize keeps nothing of a refusal's body, which may quote the card.
func (p *Processor) tokenize(ctx context.Context, client *httpx.Client, body []byte) (ucp.Secret, *ucp.Error) {
	req := &httpx.Request{
		Method: http.MethodPost, URL: p.cfg.Endpoint, Body: body, Limit: 64 << 10,
		Header: http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}},
	}
	if !p.cfg.BearerToken.IsZero() {
		req.Header.Set("Authorization", "Bearer "+p.cfg.BearerToken.Reveal())
	}
	if p.cfg.Authorize != nil {
		req.Prepare = func(r *http.Request, _ []byte) error { return p.cfg.Authorize(r) }
	}
	resp, err := client.Do(ctx, req)
	if err != nil {
		return ucp.Secret{}, failures.Network(err)
	}
	if resp.Status/100 != 2 {
		e := &ucp.Error{Status: resp.Status, RetryAfter: resp.RetryAfter, Attempts: resp.Attempts, Detail: "the tokenizer refused"}
		failures.Classify(e)
		return ucp.Secret{}, e
	}
	var reply struct {
		Token ucp.Secret `json:"token"`
	}
	if wire.Unmarshal(wire.TrimBOM(resp.Body), &reply) != nil || reply.Token.IsZero() {
		return ucp.Secret{}, &ucp.Error{
			Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrInvalidResponse}, Detail: "the tokenizer's reply has no token",
			Status: resp.Status, Attempts: resp.Attempts,
		}
	}
	return reply.Token, nil
}
