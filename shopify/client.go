package shopify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes a Client. Only Platform is required.
type Config struct {
	// Platform makes every request, the token's too. See Configure.
	Platform *negotiate.Platform

	// ClientID and ClientSecret are from Shopify's Dev Dashboard. Without them,
	// calls are signed if the platform has a key, and otherwise anonymous. Such
	// calls have lower limits, and can neither complete a checkout nor read an order.
	ClientID     string
	ClientSecret ucp.Secret
	// WebhookSecrets are accepted on webhooks beside ClientSecret. While you
	// rotate the secret, list the other one here.
	WebhookSecrets []ucp.Secret

	// TrialProfile names Shopify's ready-made profile to every business, so that
	// the platform's own need not be hosted. That profile has none of your keys
	// or payment handlers, so requests are not signed, even if the platform has keys.
	TrialProfile bool

	// CatalogOptions adjust the connection to the Global Catalog, such as its release.
	CatalogOptions []negotiate.ConnectOption
	// CatalogRate is how many requests a second this client makes to the Global
	// Catalog, retries included. Zero means 5, which is Shopify's limit for all
	// replicas together. A negative rate turns the pacing off.
	CatalogRate float64
	// OrderDelay is how long Shopify may take to make a new order readable. A read
	// that finds no order is repeated for this long. Zero means 10 seconds, and a
	// negative delay makes the first answer final.
	OrderDelay time.Duration
}

// A Client is a platform's access to Shopify. Make one and keep it: it holds
// the token and paces the catalog. It is safe for concurrent use, and the
// errors of its calls are *ucp.Error.
type Client struct {
	cfg    Config
	tokens *tokens // nil without credentials
	pace   *rate.Limiter
}

// NewClient checks the configuration. It uses no network.
func NewClient(cfg Config) (*Client, error) {
	if err := cfg.check(); err != nil {
		return nil, fmt.Errorf("shopify: Config.%w", err)
	}
	cfg.WebhookSecrets, cfg.CatalogOptions = slices.Clone(cfg.WebhookSecrets), slices.Clone(cfg.CatalogOptions)
	cfg.OrderDelay = cmp.Or(cfg.OrderDelay, 10*time.Second)
	limit := rate.Inf
	if cfg.CatalogRate >= 0 {
		// A shade under, or rounding would fit one request more into a second.
		limit = rate.Limit(cmp.Or(cfg.CatalogRate, 5) * 0.9999)
	}
	c := &Client{cfg: cfg, pace: rate.NewLimiter(limit, 1)}
	if cfg.ClientID != "" {
		c.tokens = newTokens(peer.PlatformOf(cfg.Platform), cfg.ClientID, cfg.ClientSecret)
	}
	return c, nil
}

func (cfg *Config) check() error {
	switch {
	case cfg.Platform == nil:
		return errors.New("Platform is nil")
	case cfg.ClientID != "" && cfg.ClientSecret.IsZero():
		return errors.New("ClientSecret is empty, and ClientID is not")
	case cfg.ClientID == "" && !cfg.ClientSecret.IsZero():
		return errors.New("ClientID is empty, and ClientSecret is not")
	case slices.ContainsFunc(cfg.WebhookSecrets, ucp.Secret.IsZero):
		return errors.New("WebhookSecrets has an empty secret, with which anyone could sign")
	}
	return nil
}

// Connect is Platform.Connect for any business, and like it makes no request
// while the profile is cached. A shop may be given by its own domain or by its
// myshopify.com host.
//
// Calls to an endpoint that Shopify runs carry the token, and at a shop they then
// need ucp.WithBuyerIP. No other endpoint is sent the token. A bearer token of
// your own, in an option of Connect or of a call, takes its place.
func (c *Client) Connect(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
	shop, err := c.cfg.Platform.Connect(ctx, withScheme(business), opts...)
	if err == nil && c.cfg.TrialProfile {
		shop, err = c.onTrial(ctx, shop, opts)
	}
	if err != nil {
		return nil, err
	}
	inner := peer.Of(shop)
	inner.Intercept = interceptor{c, inner.Origin, inner.Credentials}.intercept
	inner.Unsigned = c.cfg.TrialProfile
	return shop, nil
}

// onTrial connects again, now that the release, and so the profile, is known.
func (c *Client) onTrial(ctx context.Context, shop *negotiate.Business, opts []negotiate.ConnectOption) (*negotiate.Business, error) {
	v := shop.Version()
	profile := trialProfile(v)
	if profile == "" {
		e := failures.Invalid("Shopify has no trial profile for release %s, so host a profile of your own", v)
		e.Business, e.Operation = shop.Origin(), "discovery"
		return nil, e
	}
	opts = append(slices.Clip(opts), negotiate.WithVersion(v), negotiate.WithPlatformProfileURL(profile))
	return c.cfg.Platform.Connect(ctx, shop.Origin(), opts...)
}
