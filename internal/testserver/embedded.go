package testserver

import "slices"

// embeddedSettings are how the business lets its pages be embedded.
type embeddedSettings struct {
	off      bool
	narrowed bool
	allowed  []string
	// authType, if set, is asked for in the handshake, and credential must come back.
	authType, credential string
}

// WithoutEmbedding leaves the embedded binding out.
func WithoutEmbedding() Option { return func(s *Server) { stateOf[embeddedSettings](s).off = true } }

// WithDelegations narrows the delegations that a checkout offers.
func WithDelegations(names []string) Option {
	return func(s *Server) {
		e := stateOf[embeddedSettings](s)
		e.narrowed, e.allowed = true, names
	}
}

// WithEmbeddedAuth makes an embedded page ask its host for a credential, from April on.
func WithEmbeddedAuth(authType, credential string) Option {
	return func(s *Server) {
		e := stateOf[embeddedSettings](s)
		e.authType, e.credential = authType, credential
	}
}

func init() {
	extend(extension{
		order: -70,
		profile: func(s *Server, release string, p *profileParts) {
			file := "embedded.openrpc.json"
			if release < february {
				file = "embedded.json"
			}
			if !stateOf[embeddedSettings](s).off {
				binding := obj{"transport": "embedded", "schema": site(release, "services/shopping/"+file)}
				p.services["dev.ucp.shopping"] = append(p.services["dev.ucp.shopping"], binding)
			}
		},
		render: func(r *request, _ *session, _ *quote, out obj) { r.offerEmbedding(out, r.embeddedDelegations()) },
	})
}

func (r *request) embeddedDelegations() []string {
	names := []string{"payment.instruments_change", "payment.credential"}
	if r.has(capFulfillment) {
		names = append(names, "fulfillment.address_change")
	}
	if r.release >= april {
		names = append(names, "window.open")
	}
	e := stateOf[embeddedSettings](r.s)
	return slices.DeleteFunc(names, func(name string) bool { return e.narrowed && !slices.Contains(e.allowed, name) })
}

// offerEmbedding adds the binding to a resource that has a page.
func (r *request) offerEmbedding(out obj, delegations []string) {
	if stateOf[embeddedSettings](r.s).off || r.release == jan11 || !out.has("continue_url") {
		return
	}
	config := obj{"delegate": delegations}
	if r.release >= april {
		config["color_scheme"] = []string{"light", "dark"}
	}
	out.obj("ucp")["services"] = obj{"dev.ucp.shopping": []obj{{"version": date(r.release), "transport": "embedded", "config": config}}}
}
