package negotiate

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/link"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

func init() {
	link.ToBusiness = func(b any) link.Business { return businessLink{b.(*Business)} }
	link.ToPlatform = func(p any) link.Platform { return platformLink{p.(*Platform)} }
}

type platformLink struct{ p *Platform }

func (l platformLink) HTTP() *httpx.Client             { return l.p.http }
func (l platformLink) Logger() *slog.Logger            { return l.p.cfg.Logger }
func (l platformLink) Store() store.Store              { return l.p.cfg.Store }
func (l platformLink) MaxDepth() int                   { return l.p.cfg.Limits.Depth }
func (l platformLink) MaxWebhookBytes() int64          { return l.p.cfg.Limits.WebhookBytes }
func (l platformLink) Origin(s string) (string, error) { return l.p.origin(s) }

type businessLink struct{ b *Business }

func (l businessLink) Platform() link.Platform                      { return platformLink{l.b.platform} }
func (l businessLink) Release() *release.Release                    { return l.b.release }
func (l businessLink) HTTP() *httpx.Client                          { return l.b.platform.client(l.b.credentials) }
func (l businessLink) Require(capability, what string) error        { return l.b.require(capability, what) }
func (l businessLink) Error(op ucp.Operation, err error) *ucp.Error { return l.b.name(op, err) }

func (l businessLink) Call(ctx context.Context, c *transport.Call, read func(*ucp.Response) error) (*ucp.Response, error) {
	return l.b.call(ctx, c, read)
}

func (l businessLink) Carries(op ucp.Operation) bool {
	r := l.b.routeFor(op)
	return r != nil && r.carrier.Carries(op)
}

func (l businessLink) Context(c *ucp.Context) *ucp.Context {
	if l.b.platform.cfg.Context == nil {
		return c
	}
	d, _ := wire.CloneRequest(l.b.platform.cfg.Context) // NewPlatform has done this once
	if c == nil {
		return d
	}
	// A place is taken whole: one country's postal code means nothing in another.
	if c.Country == "" && c.Region == "" && c.PostalCode == "" {
		c.Country, c.Region, c.PostalCode = d.Country, d.Region, d.PostalCode
	} else if c.Country == "" {
		c.Country = d.Country
	}
	c.Location, c.Intent = cmp.Or(c.Location, d.Location), cmp.Or(c.Intent, d.Intent)
	c.Language, c.Currency = cmp.Or(c.Language, d.Language), cmp.Or(c.Currency, d.Currency)
	if c.Eligibility == nil {
		c.Eligibility = d.Eligibility
	}
	if c.Payment == nil {
		c.Payment = d.Payment
	}
	for name, value := range d.Extra {
		if c.Extra[name] == nil {
			wire.Put(&c.Extra, name, value)
		}
	}
	return c
}

// RequireParent is Require for an extension that must extend parent.
func (l businessLink) RequireParent(parent, capability, what string) error {
	if c := l.b.active(capability); c != nil && len(c.Extends) > 0 && !slices.Contains(c.Extends, parent) {
		return &ucp.Error{
			Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrNotNegotiated},
			Detail: fmt.Sprintf("%s needs %s, which the business does not offer for %s", what, capability, parent),
		}
	}
	return l.Require(capability, what)
}
