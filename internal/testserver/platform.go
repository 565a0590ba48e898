package testserver

import "net/http"

// PlatformPath is where the business hosts a platform's profile, under each
// release's name, for clients that cannot host their own.
const PlatformPath = "/platform/"

// guestProfile declares the capabilities of ordinary shopping, which need no
// key of a platform.
func (s *Server) guestProfile(release string) obj {
	var capabilities []capability
	for _, c := range s.capabilities(release) {
		switch c.name {
		case capCheckout, capOrder, capCart, capCatalogSearch, capCatalogLookup, capFulfillment, capDiscount, capLocationSearch, capLocationLookup, capAsk:
			capabilities = append(capabilities, capability{name: c.name, schema: c.schema, extends: c.extends})
		}
	}
	// Its services and handlers mirror the business's, so that all of them match.
	meta := s.profile(release).obj("ucp").without("supported_versions")
	meta["capabilities"] = renderCapabilities(release, capabilities)
	return obj{"ucp": meta}
}

func (s *Server) mountGuestProfile(release string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// It is known from the start, so the business never has to trust its own certificate.
	profile := encode(s.guestProfile(release))
	s.platforms[s.url+PlatformPath+release], _ = parse(profile)
	s.mux.HandleFunc("GET "+PlatformPath+release, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "public, max-age=60")
		_, _ = w.Write(profile)
	})
}
