package negotiate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/net/idna"

	"github.com/ucpkit/ucpkit/internal/httpx"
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
	origin, err := p.origin(business)
	var b *Business
	if err == nil {
		b, err = p.connect(ctx, origin, &o)
	}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		e.Business, e.Operation = origin, "discovery"
	}
	return b, err
}

func invalid(format string, args ...any) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Detail: fmt.Sprintf(format, args...)}
}

// origin returns the origin of a host or URL as a person would type it.
func (p *Platform) origin(business string) (string, error) {
	business = strings.TrimSpace(business)
	if !strings.Contains(business, "://") {
		if p.cfg.LoopbackOnly {
			business = "http://" + business
		} else {
			business = "https://" + business
		}
	}
	u, err := p.http.CheckURL(business)
	if err != nil {
		return "", &ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest, ucp.ErrBlocked},
			Detail: "want a host such as shop.example, or its URL", Err: err,
		}
	}
	if strings.ContainsFunc(u.Host, func(r rune) bool { return r > 0x7f }) {
		host, err := idna.Lookup.ToASCII(u.Hostname())
		if err != nil {
			return "", invalid("%q is not a valid host name", u.Hostname())
		}
		u.Host = strings.TrimSuffix(host+":"+u.Port(), ":")
	}
	return httpx.Origin(u), nil
}

func (p *Platform) checkOptions(o *connectOptions, origin string) error {
	if o.version != "" && p.own[o.version] == nil {
		return invalid("WithVersion(%q): the platform speaks %v", o.version, p.cfg.Versions)
	}
	if o.transport != "" && !slices.Contains(transport.Kinds(), o.transport) {
		return invalid("WithTransport(%q): want one of %v", o.transport, transport.Kinds())
	}
	if o.platformProfileURL != "" {
		if err := p.cfg.checkOwnURL(o.platformProfileURL); err != nil {
			return invalid("WithPlatformProfileURL: %v", err)
		}
	}
	c := o.credentials
	if c == nil {
		return nil
	}
	for name, value := range c.header {
		if err := checkHeader(name, value.Reveal()); err != nil {
			return err
		}
	}
	for i, given := range c.origins {
		var err error
		if c.origins[i], err = p.origin(given); err != nil {
			return invalid("WithCredentialOrigins: entry %d is not a host or an allowed origin", i)
		}
	}
	c.origins = append(c.origins, origin)
	return nil
}

func checkHeader(name, value string) error {
	if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
		return invalid("header %q has a character that HTTP forbids, such as a line break", name)
	}
	return nil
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

	b := &Business{
		platform: p, origin: origin, choice: chosen, credentials: o.credentials, warnings: src.warnings, a2a: o.a2a,
		ownURL: cmp.Or(o.platformProfileURL, p.profileURLFor(chosen.release, origin)),
	}
	a := chosen.doc.agreement
	if chosen.release != chosen.doc.release {
		a = p.agree(b.readProfile(), chosen.release)
	}
	b.agreement.Store(a)
	if err := b.route(o.transport); err != nil {
		return nil, err
	}
	return b, nil
}

// readProfile reads the document again, which cannot fail a second time.
func (b *Business) readProfile() *release.Profile {
	profile, _ := release.ReadProfile(b.doc.raw, b.platform.cfg.Limits.Depth)
	return profile
}
