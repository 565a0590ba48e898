package peer

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// A route is how one service is reached.
type route struct {
	endpoint
	carrier transport.Transport
}

// Open readies the business for calls: it picks one endpoint for each service.
func (b *Business) Open(a *Agreement, pinned ucp.Transport) error {
	b.agreement.Store(a)
	var elsewhere *endpoint
	routed := map[string]bool{}
	for _, kind := range transport.Kinds() {
		for _, e := range a.endpoints {
			if e.transport != kind || pinned != "" && kind != pinned || routed[e.service] {
				continue
			}
			if !b.Credentials.allow(e.origin) && release.IsStandard(e.service) {
				elsewhere = cmp.Or(elsewhere, &e)
				continue
			}
			routed[e.service] = true
			b.routes = append(b.routes, route{e, b.newTransport(e)})
		}
	}
	switch {
	case elsewhere != nil && b.routeOf(elsewhere.service) == nil:
		return b.checkOrigin(elsewhere.origin)
	case b.routes != nil, pinned == "" && b.Supports(ucp.CapabilityPermalink): // links need no endpoint
		return nil
	}
	e := failures.BadProfile("the profile has no usable endpoint")
	if pinned != "" {
		e = failures.BadProfile("the profile has no usable %s endpoint", pinned)
		e.Kinds = append(e.Kinds, ucp.ErrUnsupported)
	}
	reasons := a.serviceFaults(ucp.ServiceShopping)
	if reasons == nil && a.endpoints == nil {
		reasons = []string{"ucp.services lists none"}
	}
	e.Detail = withReasons(e.Detail, reasons)
	return e
}

// serviceFaults lists what may have cost a service its endpoint.
func (a *Agreement) serviceFaults(service string) (reasons []string) {
	for _, d := range a.drops {
		relevant := d.Reason == dropUnusable || d.Name == service
		if relevant && d.Reason != dropMalformed { // the warnings have those
			reasons = append(reasons, fmt.Sprintf("%.80q: %s", d.Name, d.Detail))
		}
	}
	for _, w := range a.warnings {
		if strings.HasPrefix(w.Path, "$.ucp.services") {
			reasons = append(reasons, w.Path+": "+w.Text)
		}
	}
	return reasons
}

func withReasons(detail string, reasons []string) string {
	return strings.Join(append([]string{detail}, reasons[:min(len(reasons), 4)]...), "; ")
}

// whyNoRoute explains an operation for which routeFor finds nothing.
func (b *Business) whyNoRoute(op ucp.Operation) string {
	service := cmp.Or(op.Service, ucp.ServiceShopping)
	reasons := b.Agreement().serviceFaults(service)
	if b.routeOf(op.Capability) != nil {
		reasons = append(reasons, "ucp.services lists one under the capability's name instead")
	}
	return withReasons("the profile has no endpoint for the service "+service, reasons)
}

// checkOrigin refuses an endpoint that the credentials may not go to.
func (b *Business) checkOrigin(origin string) error {
	if b.Credentials.allow(origin) {
		return nil
	}
	return failures.Invalid("the credentials are for %s, but the endpoint is on %s; if you trust it, add WithCredentialOrigins(%q)", b.Origin, origin, origin)
}

func (b *Business) newTransport(e endpoint) transport.Transport {
	client := b.Platform.HTTP
	var allow func(string) error
	if b.Credentials.allow(e.origin) {
		client, allow = b.Platform.Client(b.Credentials), b.checkOrigin
	}
	return transport.New(e.transport, transport.Endpoint{
		URL: e.url, Business: b.Origin, A2A: b.A2A, Allow: allow,
		ProfileURL: b.OwnProfileURL, Release: b.Release, HTTP: client,
		MaxBytes: b.Platform.MaxResponseBytes, MaxDepth: b.Platform.MaxDepth, MaxElements: b.Platform.MaxElements,
		Prepare: b.prepare, Verify: b.verifyResponse,
	})
}

func (b *Business) routeOf(service string) *route {
	for i := range b.routes {
		if b.routes[i].service == service {
			return &b.routes[i]
		}
	}
	return nil
}

// routeFor returns the route of the most specific service that fits, or nil.
func (b *Business) routeFor(op ucp.Operation) *route {
	if op.Service != "" {
		return b.routeOf(op.Service)
	}
	for name := op.Capability; ; {
		if r := b.routeOf(name); r != nil {
			return r
		}
		dot := strings.LastIndexByte(name, '.')
		if dot < 0 {
			return b.routeOf(ucp.ServiceShopping)
		}
		name = name[:dot]
	}
}

// Carries reports whether the transport defines the operation.
func (b *Business) Carries(op ucp.Operation) bool {
	r := b.routeFor(op)
	return r != nil && r.carrier.Carries(op)
}

// Shopping returns the transport and the URL of the shopping service. Both are
// empty if the business has none.
func (b *Business) Shopping() (ucp.Transport, string) {
	if r := b.routeOf(ucp.ServiceShopping); r != nil {
		return r.transport, r.url
	}
	return "", ""
}
