package payment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes a wallet. The zero value pays with ready tokens and saved
// instruments only.
type Config struct {
	// Handlers are in the order of preference that applies where neither the
	// Source nor the business gives one.
	Handlers []Handler
	// AcquireTimeout bounds each call of a handler. Zero means 2 minutes, since
	// the buyer may be involved.
	AcquireTimeout time.Duration

	// Present shows a challenge, and returns nil once its surface has finished. It must
	// close the surface and return when ctx is done. Its error becomes part of Pay's as
	// it is, so leave the challenge's URL out of it. If it is nil, a challenge ends in
	// checkout.ErrNeedsBuyer.
	Present func(ctx context.Context, c *Challenge) error
	// ActionOrigins gives, by handler name, the origins that the handler's
	// specification lets 3-D Secure actions load from, such as
	// "https://3ds.psp.example" or BusinessOrigin. All others are declined.
	ActionOrigins map[string][]string
	// ChallengeTimeout bounds a challenge that the buyer sees. Zero means 10 minutes.
	ChallengeTimeout time.Duration
	// CollectionTimeout bounds hidden device data collection. Zero means 15 seconds.
	CollectionTimeout time.Duration
	// Store remembers which actions have been run. Nil means this process's
	// memory, and not the platform's store.
	Store store.Store
}

// BusinessOrigin stands, in Config.ActionOrigins, for the origin of the
// business that is being paid.
const BusinessOrigin = "business"

// A Wallet pays for checkouts with the platform's handlers. Make one, and share
// it among buyers and businesses; it is safe for concurrent use.
type Wallet struct {
	cfg      Config
	fallback *stores.Fallback
	names    []string
	handlers map[string]Handler
	sent     sentPayments
}

// NewWallet checks cfg and returns a wallet.
func NewWallet(cfg Config) (*Wallet, error) {
	if min(cfg.AcquireTimeout, cfg.ChallengeTimeout, cfg.CollectionTimeout) < 0 {
		return nil, errors.New("payment: a timeout is negative")
	}
	cfg.AcquireTimeout = cmp.Or(cfg.AcquireTimeout, 2*time.Minute)
	cfg.ChallengeTimeout = cmp.Or(cfg.ChallengeTimeout, 10*time.Minute)
	cfg.CollectionTimeout = cmp.Or(cfg.CollectionTimeout, 15*time.Second)
	var fallback *stores.Fallback
	cfg.Store, fallback = stores.OrMemory(cfg.Store, "payment.Config.Store")
	w := &Wallet{cfg: cfg, fallback: fallback, handlers: map[string]Handler{}}
	for i, h := range cfg.Handlers {
		if h == nil {
			return nil, fmt.Errorf("payment: Handlers[%d] is nil", i)
		}
		d := h.Declaration()
		if d.Name == "" || w.handlers[d.Name] != nil {
			return nil, fmt.Errorf("payment: Handlers[%d] has the name %q, which is empty or taken", i, d.Name)
		}
		if err := release.CheckBinding(d.Name, d.Schema); err != nil {
			return nil, fmt.Errorf("payment: the Schema of handler %s %w", d.Name, err)
		}
		w.names, w.handlers[d.Name] = append(w.names, d.Name), h
	}
	w.cfg.ActionOrigins = map[string][]string{}
	for name, origins := range cfg.ActionOrigins {
		for _, origin := range origins {
			if origin != BusinessOrigin {
				u, err := url.Parse(origin)
				if err != nil || !httpx.SafeLink(origin, true) || u.RequestURI() != "/" {
					return nil, fmt.Errorf("payment: ActionOrigins[%q] has %q, want an origin such as https://3ds.psp.example", name, origin)
				}
				origin = httpx.Origin(u)
			}
			w.cfg.ActionOrigins[name] = append(w.cfg.ActionOrigins[name], origin)
		}
	}
	return w, nil
}

// Declarations returns the value for negotiate.Config.PaymentHandlers.
func (w *Wallet) Declarations() ucp.PaymentHandlers {
	all := ucp.PaymentHandlers{}
	for name, h := range w.handlers {
		d := h.Declaration()
		all[name] = []ucp.PaymentHandler{{
			ID: cmp.Or(d.ID, name), Version: d.Version, Spec: d.Spec, Schema: d.Schema,
			AvailableInstruments: slices.Clone(d.AvailableInstruments), Config: slices.Clone(d.Config),
		}}
	}
	return all
}
