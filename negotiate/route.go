package negotiate

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// A route is how one service is reached.
type route struct {
	endpoint
	carrier transport.Transport
}

// route picks one endpoint for each service.
func (b *Business) route(pinned ucp.Transport) error {
	a := b.agreement.Load()
	var elsewhere *endpoint
	for _, kind := range transport.Kinds() {
		for _, e := range a.endpoints {
			if e.transport != kind || pinned != "" && kind != pinned || b.routeOf(e.service) != nil {
				continue
			}
			if !b.credentials.allow(e.origin) && isStandard(e.service) {
				elsewhere = cmp.Or(elsewhere, &e)
				continue
			}
			b.routes = append(b.routes, route{e, b.newTransport(e)})
		}
	}
	switch {
	case elsewhere != nil && b.routeOf(elsewhere.service) == nil:
		return b.checkOrigin(elsewhere.origin)
	case b.routes != nil, pinned == "" && b.Supports(ucp.CapabilityPermalink): // links need no endpoint
		return nil
	}
	e := badProfile("the profile has no usable endpoint")
	if pinned != "" {
		e = badProfile("the profile has no usable %s endpoint", pinned)
		e.Kinds = append(e.Kinds, ucp.ErrUnsupported)
	}
	var reasons []string
	for _, d := range a.drops {
		if d.Reason == DropUnusable || d.Name == ucp.ServiceShopping {
			reasons = append(reasons, fmt.Sprintf("%.80q: %s", d.Name, d.Detail))
		}
	}
	for _, w := range a.warnings {
		if strings.HasPrefix(w.Path, "$.ucp.services") {
			reasons = append(reasons, w.Path+": "+w.Text)
		}
	}
	if reasons == nil && a.endpoints == nil {
		reasons = []string{"ucp.services lists none"}
	}
	e.Detail = strings.Join(append([]string{e.Detail}, reasons[:min(len(reasons), 4)]...), "; ")
	return e
}

// checkOrigin refuses an endpoint that the credentials may not go to.
func (b *Business) checkOrigin(origin string) error {
	if b.credentials.allow(origin) {
		return nil
	}
	return invalid("the credentials are for %s, but the endpoint is on %s; if you trust it, add WithCredentialOrigins(%q)", b.origin, origin, origin)
}

func (b *Business) newTransport(e endpoint) transport.Transport {
	limits := &b.platform.cfg.Limits
	client := b.platform.http
	var allow func(string) error
	if b.credentials.allow(e.origin) {
		client, allow = b.platform.client(b.credentials), b.checkOrigin
	}
	return transport.New(e.transport, transport.Endpoint{
		URL: e.url, Business: b.origin, A2A: transport.A2AOptions(b.a2a), Allow: allow,
		ProfileURL: b.ownURL, Release: b.release, HTTP: client,
		MaxBytes: limits.ResponseBytes, MaxDepth: limits.Depth, Prepare: b.prepare, Verify: b.verifyResponse,
	})
}
