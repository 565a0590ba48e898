package testserver

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

const (
	capCheckout    = "dev.ucp.shopping.checkout"
	capFulfillment = "dev.ucp.shopping.fulfillment"
	capDiscount    = "dev.ucp.shopping.discount"
)

// HandlerID is the id of the payment handler that every test business has.
const HandlerID = "ucptest_pay"

// A capability is an entry of the business's profile.
type capability struct {
	name    string
	schema  string // under schemas/ on ucp.dev and without ".json", or a whole URL
	extends []string
	config  obj
}

type handler struct {
	name, id, schema string
	config           obj
	available        []obj // available_instruments, from April on
}

type profileParts struct {
	services map[string][]obj // each has transport, and endpoint, schema or config
	handlers []handler
	keys     []obj
}

func site(release, path string) string {
	if release == february {
		return "https://ucp.dev/" + path
	}
	return "https://ucp.dev/" + release + "/" + path
}

func (s *Server) capabilities(release string) (all []capability) {
	for _, e := range extensions {
		if e.capabilities != nil {
			all = append(all, e.capabilities(s, release)...)
		}
	}
	return slices.DeleteFunc(all, func(c capability) bool { return slices.Contains(s.Without, c.name) })
}

func (s *Server) endpoint(release, transport string) string {
	return s.url + "/" + release + "/" + transport
}

func (s *Server) parts(release string) *profileParts {
	p := &profileParts{services: map[string][]obj{}, handlers: []handler{{
		name: "com.example.ucptest_pay", id: HandlerID, schema: "https://example.com/ucptest/pay.json",
	}}}
	for _, transport := range s.Transports {
		binding := obj{"transport": transport, "endpoint": s.endpoint(release, transport)}
		if file := map[string]string{"rest": "openapi.json", "mcp": "openrpc.json"}[transport]; file != "" {
			if release >= february {
				file = transport + "." + file
			}
			binding["schema"] = site(release, "services/shopping/"+file)
		}
		p.services["dev.ucp.shopping"] = append(p.services["dev.ucp.shopping"], binding)
	}
	for _, e := range extensions {
		if e.profile != nil {
			e.profile(s, release, p)
		}
	}
	return p
}

func (s *Server) profile(release string) obj {
	p := s.parts(release)
	services := obj{}
	for name, bindings := range p.services {
		entity := obj{"version": date(release), "spec": site(release, "specification/overview")}
		var list []obj
		for _, b := range bindings {
			if release == jan11 {
				entity[b.str("transport")] = b.without("transport", "config")
			} else {
				b["version"], b["spec"] = entity["version"], entity["spec"]
				list = append(list, b)
			}
		}
		if services[name] = list; release == jan11 {
			services[name] = entity
		}
	}
	meta := obj{"version": date(release), "services": services, "capabilities": renderCapabilities(release, s.capabilities(release))}
	profile := obj{"ucp": meta}
	if release == jan11 {
		profile["payment"] = obj{"handlers": renderHandlers(release, p.handlers)}
	} else {
		meta["payment_handlers"] = renderHandlers(release, p.handlers)
	}
	if p.keys != nil {
		profile[map[bool]string{true: "keys", false: "signing_keys"}[release >= august]] = p.keys
	}
	if release == s.Releases[0] && len(s.Releases) > 1 {
		older := obj{}
		for _, r := range s.Releases[1:] {
			older[date(r)] = s.url + "/.well-known/ucp/" + r
		}
		meta["supported_versions"] = older
	}
	return profile
}

func renderCapabilities(release string, caps []capability) any {
	list, registry := []obj{}, obj{}
	for _, c := range caps {
		entry := obj{"version": date(release), "spec": c.schema, "schema": c.schema}
		if !strings.HasPrefix(c.schema, "https://") {
			entry["spec"], entry["schema"] = site(release, "specification/"+c.schema), site(release, "schemas/"+c.schema+".json")
		}
		if len(c.extends) > 1 && release >= february {
			entry["extends"] = c.extends
		} else if len(c.extends) > 0 {
			entry["extends"] = c.extends[0]
		}
		if c.config != nil {
			entry["config"] = c.config
		}
		if release == jan11 {
			entry["name"] = c.name
		}
		list, registry[c.name] = append(list, entry), []obj{entry}
	}
	if release == jan11 {
		return list
	}
	return registry
}

func renderHandlers(release string, handlers []handler) any {
	list, registry := []obj{}, map[string][]obj{}
	for _, h := range handlers {
		entry := obj{"id": h.id, "version": date(release), "spec": h.schema, "config": h.config.without()}
		if release == jan11 {
			entry["name"], entry["config_schema"], entry["instrument_schemas"] = h.name, h.schema, []string{}
		} else {
			entry["schema"] = h.schema
		}
		if h.available != nil && release >= april {
			entry["available_instruments"] = h.available
		}
		list, registry[h.name] = append(list, entry), append(registry[h.name], entry)
	}
	if release == jan11 {
		return list
	}
	return registry
}

func (s *Server) mountProfile(release string, primary bool) {
	path := "GET /.well-known/ucp"
	if !primary {
		path += "/" + release
	}
	s.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		s.exchange(w, r, "discovery", nil, func() output {
			s.mu.Lock()
			defer s.mu.Unlock()
			out := jsonOutput(http.StatusOK, s.profile(release))
			etag := fmt.Sprintf(`"%.8x"`, sha256.Sum256(out.body))
			out.header.Set("Cache-Control", "public, max-age=60")
			if out.header.Set("Etag", etag); r.Header.Get("If-None-Match") == etag {
				out.status, out.body = http.StatusNotModified, nil
			}
			return out
		})
	})
}
