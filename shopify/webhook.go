package shopify

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

// The values of order.Event.Topic. Every event has the whole order, so a
// deletion shows only in its topic.
const (
	TopicOrderCreated = "orders/create"
	TopicOrderUpdated = "orders/updated"
	TopicOrderDeleted = "orders/delete"
)

const (
	signatureHeader = "X-Shopify-Hmac-Sha256"
	// Of Shopify's five seconds, four are for the event, half a second is for
	// recording how that ended, and the rest is for the network.
	handleWithin = 4 * time.Second
	answerWithin = 4500 * time.Millisecond
	// clockSkew is how far in the future an event's time may be.
	clockSkew = 5 * time.Minute
)

// A Webhook is an order.Webhook that also takes Shopify's deliveries.
type Webhook struct{ inner *order.Webhook }

// NewWebhook returns the handler for order events. Of cfg it needs only Owns and
// OnEvent, such as a purchase.Ledger's.
//
// One secret signs for all shops, and it covers only the body. The shop's name
// and the event's ID, OccurredAt and Topic come from headers, so Owns decides
// whose an order is. Shopify waits five seconds, so the contexts of Connect, Owns
// and OnEvent end four seconds after one of its deliveries arrives.
//
// Owns and OnEvent know a shop by its myshopify.com host. If cfg.Connect is nil,
// any of Shopify's shops may send. Set it to narrow that, or to take other
// businesses' signed events, which need cfg.URL or the platform's WebhookURL. See
// Businesses.
func (c *Client) NewWebhook(cfg order.WebhookConfig) (*Webhook, error) {
	secrets := slices.DeleteFunc(append([]ucp.Secret{c.cfg.ClientSecret}, c.cfg.WebhookSecrets...), ucp.Secret.IsZero)
	if len(secrets) == 0 {
		return nil, errors.New("shopify: a webhook needs Config.ClientSecret, with which Shopify signs")
	}
	cfg.Platform = cmp.Or(cfg.Platform, c.cfg.Platform)
	// Only UCP's own signatures cover the URL, so Shopify's deliveries need none.
	cfg.URL = cmp.Or(cfg.URL, cfg.Platform.WebhookURL(), "https://unused.invalid/")
	cfg.Scheme, cfg.Connect = scheme(secrets, cfg.Scheme), c.findSender(cfg.Connect)
	inner, err := order.NewWebhook(cfg)
	if err != nil {
		return nil, err
	}
	return &Webhook{inner}, nil
}

// ServeHTTP receives one delivery.
func (w *Webhook) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	ctx, cancel := deliveryContext(r.Context(), r.Header)
	defer cancel()
	w.inner.ServeHTTP(rw, r.WithContext(ctx))
}

// Receive is ServeHTTP for other frameworks, as order.Webhook.Receive is.
func (w *Webhook) Receive(ctx context.Context, d order.Delivery) error {
	ctx, cancel := deliveryContext(ctx, d.Header)
	defer cancel()
	return w.inner.Receive(ctx, d)
}

// fromShopify marks the context of a delivery that has Shopify's signature header.
// Such a delivery gets past the scheme only if the signature is good.
type fromShopify struct{}

func deliveryContext(ctx context.Context, h http.Header) (context.Context, context.CancelFunc) {
	for name := range h {
		if http.CanonicalHeaderKey(name) == signatureHeader {
			ctx, lift := stores.WithCutoff(context.WithValue(ctx, fromShopify{}, true), answerWithin)
			ctx, cancel := context.WithTimeout(ctx, handleWithin)
			return ctx, func() { cancel(); lift() }
		}
	}
	return ctx, func() {}
}

type (
	schemeFunc  = func(context.Context, order.Delivery) (*order.Sender, error)
	connectFunc = func(context.Context, string) (*negotiate.Business, error)
)

// headerWord is what an unsigned header must be before it reaches a store or a log.
var headerWord = regexp.MustCompile(`^[\w/.:-]{1,100}$`)

func scheme(secrets []ucp.Secret, other schemeFunc) schemeFunc {
	return func(ctx context.Context, d order.Delivery) (*order.Sender, error) {
		switch {
		case ctx.Value(fromShopify{}) != nil:
		case other != nil:
			return other(ctx, d)
		default:
			return nil, nil //nolint:nilnil // leaves the delivery to UCP's signatures
		}
		if !signedByOneOf(secrets, d) {
			return nil, errors.New("the HMAC matches neither ClientSecret nor any of WebhookSecrets")
		}
		sender := &order.Sender{
			Business: withScheme(d.Header.Get("X-Shopify-Shop-Domain")),
			EventID:  headerWord.FindString(d.Header.Get("X-Shopify-Webhook-Id")),
			Topic:    headerWord.FindString(d.Header.Get("X-Shopify-Topic")),
		}
		latest := cmp.Or(d.ReceivedAt, time.Now()).Add(clockSkew)
		if at, err := time.Parse(time.RFC3339Nano, d.Header.Get("X-Shopify-Triggered-At")); err == nil && at.Before(latest) && at.Unix() > 0 {
			sender.OccurredAt, sender.TimeUnsigned = at.UTC(), true
		}
		return sender, nil
	}
}

func signedByOneOf(secrets []ucp.Secret, d order.Delivery) bool {
	stated, err := base64.StdEncoding.DecodeString(d.Header.Get(signatureHeader))
	return err == nil && slices.ContainsFunc(secrets, func(secret ucp.Secret) bool {
		mac := hmac.New(sha256.New, []byte(secret.Reveal()))
		mac.Write(d.Body)
		return hmac.Equal(mac.Sum(nil), stated)
	})
}

// findSender returns the webhook's Connect. known is the user's, and may be nil.
func (c *Client) findSender(known connectFunc) connectFunc {
	return func(ctx context.Context, origin string) (*negotiate.Business, error) {
		signedByShopify := ctx.Value(fromShopify{}) != nil
		switch {
		case known != nil:
			shop, err := known(ctx, origin)
			if err != nil || shop == nil || !signedByShopify {
				return shop, err
			}
			return c.atHome(ctx, shop)
		case !signedByShopify: // nothing has been verified, so nothing is fetched
			return nil, nil //nolint:nilnil // an unknown business
		}
		shop, err := c.Connect(ctx, origin)
		if err != nil || homeOf(shop) == "" { // Shopify signs only for its own shops
			return nil, err
		}
		return c.atHome(ctx, shop)
	}
}

// atHome returns a shop under its myshopify.com host, if it has one. Only under
// that name is it known to own what was bought under any of them.
func (c *Client) atHome(ctx context.Context, shop *negotiate.Business) (*negotiate.Business, error) {
	home := homeOf(shop)
	if home == "" || home == shop.Origin() {
		return shop, nil
	}
	return c.Connect(ctx, home, negotiate.WithVersion(shop.Version()))
}

// Businesses is order.Businesses for a list with Shopify's shops in it. It knows
// a shop that was connected by its own domain by its myshopify.com host too,
// which is what a delivery names.
func Businesses(shops ...*negotiate.Business) func(context.Context, string) (*negotiate.Business, error) {
	byOrigin := map[string]*negotiate.Business{}
	for _, shop := range shops {
		if home := homeOf(shop); home != "" && byOrigin[home] == nil {
			byOrigin[home] = shop
		}
		byOrigin[shop.Origin()] = shop // it outranks another profile's claim to the host
	}
	return func(_ context.Context, origin string) (*negotiate.Business, error) { return byOrigin[origin], nil }
}
