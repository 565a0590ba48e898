package identity

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	grantExchange  = "urn:ietf:params:oauth:grant-type:token-exchange"
	grantAssertion = "urn:ietf:params:oauth:grant-type:jwt-bearer"
	typeJWT        = "urn:ietf:params:oauth:token-type:jwt"
	typeAccess     = "urn:ietf:params:oauth:token-type:access_token"
)

// A ProviderOffer is an identity provider that both the business and the platform trust.
type ProviderOffer struct {
	// Name is the business's label for it, such as "app.shop.accounts". Only
	// Issuer says who it is.
	Name   string
	Issuer string
	// RequiredClaims are what the business will learn of the user, at least.
	RequiredClaims []string
}

// Providers returns the identity providers through which a user can link
// without a browser. Let the user choose. If there is none, use Start.
func (l *Linker) Providers(ctx context.Context, shop *negotiate.Business) (_ []ProviderOffer, err error) {
	defer name(&err, "link", shop.Origin())
	e, err := l.registration(ctx, shop, "")
	if err != nil {
		return nil, err
	}
	return l.offers(shop, e.server), nil
}

func (l *Linker) offers(shop *negotiate.Business, own *Server) (offers []ProviderOffer) {
	if !peer.Of(shop).Release.IdentityProviders {
		return nil
	}
	listed := config(shop, "providers")
	for _, name := range slices.Sorted(maps.Keys(listed)) {
		var mechanisms []ucp.Extra
		wire.Take(&listed, name, &mechanisms)
		for _, m := range mechanisms {
			var kind string
			offer := ProviderOffer{Name: name}
			wire.Take(&m, "type", &kind)
			wire.Take(&m, "auth_url", &offer.Issuer)
			wire.Take(&m, "required_claims", &offer.RequiredClaims)
			p := l.provider(offer.Issuer)
			if kind == "oauth2" && p != nil && p.Issuer != own.Issuer && (p.Claims == nil || len(without(offer.RequiredClaims, p.Claims)) == 0) {
				offers = append(offers, offer)
			}
		}
	}
	return offers
}

func (l *Linker) provider(issuer string) *Provider {
	if i := slices.IndexFunc(l.cfg.Providers, func(p Provider) bool { return p.Issuer == issuer }); i >= 0 {
		return &l.cfg.Providers[i]
	}
	return nil
}

// Chain links an account through one of [Linker.Providers], given by its
// issuer: it exchanges the user's token there for a grant, and redeems that at
// the business. After ErrDenied or ucp.ErrUnsupported, fall back on Start.
func (l *Linker) Chain(ctx context.Context, shop *negotiate.Business, user, provider string, req Request) (_ *Link, err error) {
	defer name(&err, "link", shop.Origin())
	if err := checkUser(user); err != nil {
		return nil, err
	}
	e, err := l.registration(ctx, shop, req.ResourceMetadata)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(l.offers(shop, e.server), func(o ProviderOffer) bool { return o.Issuer == provider }) {
		return nil, ours(ucp.ErrUnsupported, "%q is not a provider that both the business and Config.Providers have", provider)
	}
	r := &record{grantor: grantor{Business: shop.Origin(), Issuer: e.server.Issuer}, User: user, Provider: provider}
	if r.Scopes, err = e.wanted(shop, req.Scopes); err != nil {
		return nil, err
	}
	if held, err := l.linked(ctx, user, r.Business); err == nil && held.Issuer == r.Issuer { // establish reports a failing store
		r.Scopes = union(r.Scopes, held.Scopes)
	}
	grant, err := l.chainedGrant(ctx, r, e.client.GrantAudience)
	if err != nil {
		return nil, err
	}
	if err := l.establish(ctx, e, r, nil, grant); err != nil {
		return nil, err
	}
	return r.link(), nil
}

// atProvider returns a link's provider, and the user's token there.
func (l *Linker) atProvider(ctx context.Context, r *record) (*endpoint, ucp.Secret, error) {
	p := l.provider(r.Provider)
	if p == nil {
		return nil, ucp.Secret{}, ours(ErrNotRegistered, "Config.Providers no longer has %q", r.Provider)
	}
	token, err := p.Token(ctx, r.User)
	if err != nil {
		return nil, token, &ucp.Error{Party: ucp.PartyCaller, Detail: "Provider.Token", Err: err}
	}
	server, err := l.documents.server(ctx, p.Issuer, true)
	return &endpoint{http: l.platform.HTTP, server: server, client: p.Registration}, token, err
}

// chainedGrant gets a grant for the link's business (RFC 8693), as the request
// that redeems it (RFC 7523).
func (l *Linker) chainedGrant(ctx context.Context, r *record, audience string) (url.Values, error) {
	e, subject, err := l.atProvider(ctx, r)
	if err != nil {
		return nil, err
	}
	if subject.IsZero() {
		return nil, ours(ErrDenied, "the user has no token at %q", r.Provider)
	}
	exchange := url.Values{
		"grant_type": {grantExchange}, "subject_token": {subject.Reveal()}, "subject_token_type": {typeAccess},
		"requested_token_type": {typeJWT},
	}
	if audience == "" {
		audience = r.Issuer
		exchange.Set("resource", r.Issuer)
	}
	exchange.Set("audience", audience)
	reply, err := e.token(ctx, exchange)
	if err != nil {
		return nil, err
	}
	// Anything else may be good at the provider itself, and must not reach a business.
	named := unverifiedClaims(reply.AccessToken).audiences()
	forBusiness := len(named) == 1 && (named[0] == audience || named[0] == r.Issuer)
	if reply.Extra("issued_token_type") != typeJWT || reply.AccessToken == subject.Reveal() || !forBusiness {
		return nil, theirs(ucp.ErrInvalidResponse, "%q did not issue a JWT grant for this business alone", r.Provider)
	}
	grant := url.Values{"grant_type": {grantAssertion}, "assertion": {reply.AccessToken}}
	if len(r.Scopes) > 0 {
		grant.Set("scope", strings.Join(r.Scopes, " "))
	}
	return grant, nil
}

func (l *Linker) revokeAtProvider(ctx context.Context, r *record) error {
	if p := l.provider(r.Provider); p == nil || !p.RevokeOnUnlink {
		return nil
	}
	e, token, err := l.atProvider(ctx, r)
	if err != nil || token.IsZero() {
		return err
	}
	return e.revoke(ctx, token, "access_token")
}
