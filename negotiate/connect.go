package negotiate

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

const wellKnown = "/.well-known/ucp"

// Connect discovers a business, given as a host or as any URL on its origin,
// and negotiates with it. While the profile is cached it makes no request.
// Its error is a *ucp.Error.
func (p *Platform) Connect(ctx context.Context, business string, opts ...ConnectOption) (*Business, error) {
	var o connectOptions
	for _, apply := range opts {
		if apply != nil {
			apply(&o)
		}
	}
	origin, err := p.inner.Origin(business)
	var b *Business
	if err == nil {
		b, err = p.connect(ctx, origin, &o)
	}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		e.Business, e.Operation = origin, "discovery"
	}
	return b, err
}

func (p *Platform) checkOptions(o *connectOptions, origin string) error {
	if o.version != "" && p.own[o.version] == nil {
		return failures.Invalid("WithVersion(%q): the platform speaks %v", o.version, p.cfg.Versions)
	}
	if o.transport != "" && !slices.Contains(transport.Kinds(), o.transport) {
		return failures.Invalid("WithTransport(%q): want one of %v", o.transport, transport.Kinds())
	}
	if o.platformProfileURL != "" {
		if err := p.cfg.checkOwnURL(o.platformProfileURL); err != nil {
			return failures.Invalid("WithPlatformProfileURL: %v", err)
		}
	}
	return o.credentials.Bind(p.inner, origin)
}

func (p *Platform) connect(ctx context.Context, origin string, o *connectOptions) (_ *Business, err error) {
	if err := p.checkOptions(o, origin); err != nil {
		return nil, err
	}
	src := source{platform: p, credentials: o.credentials}
	root := choice{url: cmp.Or(o.profileURL, origin+wellKnown), pinned: o.profile != nil}
	if root.pinned {
		root.doc, err = p.readDocument(o.profile)
	} else {
		root.doc, err = src.load(ctx, root.url, false)
	}
	if err != nil {
		return nil, err
	}
	wanted := p.cfg.Versions
	if o.version != "" {
		wanted = []ucp.Version{o.version}
	}
	chosen, err := src.choose(ctx, root, wanted)
	if err != nil {
		return nil, err
	}

	rootDoc := root.doc
	b := &Business{platform: p, choice: chosen, warnings: src.warnings}
	agreement := chosen.doc.agreement
	if chosen.release != chosen.doc.release {
		agreement = p.agree(p.readProfile(b.doc), chosen.release)
	}
	b.inner = &peer.Business{
		Platform: p.inner, Origin: origin, Release: chosen.release, Credentials: o.credentials,
		OwnProfileURL: cmp.Or(o.platformProfileURL, p.profileURLFor(chosen.release, origin)),
		A2A:           transport.A2AOptions(o.a2a), PublicKey: b.PublicKey, HasKeys: len(chosen.doc.keys) > 0,
		RootServices: func() ucp.Services { return p.readProfile(rootDoc).UCP.Services }, QuietUntil: src.quietUntil,
	}
	b.businessHandle = b.inner.Handle()
	if err := b.inner.Open(agreement, o.transport); err != nil {
		return nil, err
	}
	return b, nil
}

// readProfile reads a document again, which cannot fail a second time.
func (p *Platform) readProfile(doc *document) *release.Profile {
	profile, _ := release.ReadProfile(doc.raw.unpack(), p.cfg.Limits.Depth)
	return profile
}

func (p *Platform) agree(profile *release.Profile, r *release.Release) *peer.Agreement {
	return p.inner.Agree(profile, p.own[r.Version].capabilities, r)
}
