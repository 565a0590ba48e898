package market

import (
	"io"
	"net/http"
	"strings"
)

// mountDocs serves the profiles that Shopify keeps for trials, and stand-ins for its schemas.
func (m *Market) mountDocs() {
	for _, release := range releases {
		folder, all := "GET /ucp/agent-profiles/"+release+"/", inRelease(release)
		profile := func(declared obj) obj {
			return obj{"ucp": obj{
				"version": release, "services": obj{"dev.ucp.shopping": []obj{service(release, "mcp")}},
				"capabilities": declared, "payment_handlers": obj{},
			}}
		}
		declared := registry(all, release)
		delete(declared, capIdentity)
		m.route(docsHost, folder+"valid-with-capabilities.json", document(profile(declared)))
		m.route(docsHost, folder+"checkout-only.json", document(profile(registry(all[:1], release))))
		m.route(docsHost, folder+"capability-version-mismatch.json", document(profile(registry(all[:1], "2099-01-01"))))
		m.route(docsHost, folder+"malformed.json", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"ucp": {`) })
		m.route(docsHost, folder+"too-large.json", func(w http.ResponseWriter, _ *http.Request) {
			large := profile(declared)
			large["padding"] = strings.Repeat("x", maxProfile)
			writeJSON(w, http.StatusOK, large)
		})
		for _, c := range all {
			if path, ours := strings.CutPrefix(c.schemaURL(release), "https://"+docsHost); ours {
				m.route(docsHost, "GET "+path, document(obj{"name": c.name, "version": release, "$defs": obj{capSearch: obj{}, capLookup: obj{}}}))
			}
		}
	}
	for _, folder := range []string{"shop-pay-handler/" + april, "card-payment-handler/2026-01-15"} {
		m.route(docsHost, "GET /ucp/"+folder+"/schema.json", document(obj{"type": "object"}))
	}
}
