package release

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// AP2MandateBeforeAugust is what ucp.CapabilityAP2Mandate was called until the
// August release renamed it.
const AP2MandateBeforeAugust = "dev.ucp.shopping.ap2_mandate"

// affiliateVersion is the only version that the affiliate proposal gives itself.
const affiliateVersion = ucp.Version20260111

// A parent is a capability that an extension extends from some release on.
type parent struct {
	name  string
	since ucp.Version
}

// A standard is one dev.ucp capability.
type standard struct {
	name             string
	since            ucp.Version
	schema           string // under schemas/
	spec, augustSpec string // under specification/
	extends          []parent
}

const (
	first    = ucp.Version20260111
	february = ucp.VersionFebruaryDraft
	april    = ucp.Version20260408
	august   = ucp.Version20260825
)

var (
	onCheckout = []parent{{ucp.CapabilityCheckout, first}}
	onAll      = []parent{
		{ucp.CapabilityCheckout, first}, {ucp.CapabilityCart, april},
		{ucp.CapabilityCatalogSearch, april}, {ucp.CapabilityCatalogLookup, april},
	}
)

var standards = []standard{
	{ucp.CapabilityCheckout, first, "shopping/checkout", "checkout", "shopping/checkout", nil},
	{ucp.CapabilityOrder, first, "shopping/order", "order", "shopping/order", nil},
	{ucp.CapabilityCart, february, "shopping/cart", "cart", "shopping/cart", nil},
	{ucp.CapabilityCatalogSearch, april, "shopping/catalog_search", "catalog/search", "shopping/catalog/search", nil},
	{ucp.CapabilityCatalogLookup, april, "shopping/catalog_lookup", "catalog/lookup", "shopping/catalog/lookup", nil},
	{ucp.CapabilityIdentityLinking, first, "common/identity_linking", "identity-linking", "common/identity-linking", nil},
	{ucp.CapabilityLocationSearch, august, "common/location_search", "", "common/location/search", nil},
	{ucp.CapabilityLocationLookup, august, "common/location_lookup", "", "common/location/lookup", nil},
	{ucp.CapabilityAsk, august, "common/ask", "", "common/ask", nil},
	{ucp.CapabilityFulfillment, first, "shopping/fulfillment", "fulfillment", "shopping/extensions/fulfillment", []parent{
		{ucp.CapabilityCheckout, first}, {ucp.CapabilityCatalogSearch, august}, {ucp.CapabilityCatalogLookup, august},
	}},
	{ucp.CapabilityDiscount, first, "shopping/discount", "discount", "shopping/extensions/discount", []parent{
		{ucp.CapabilityCheckout, first}, {ucp.CapabilityCart, april},
	}},
	{ucp.CapabilityBuyerConsent, first, "shopping/buyer_consent", "buyer-consent", "shopping/extensions/buyer-consent", []parent{
		{ucp.CapabilityCheckout, first}, {ucp.CapabilityCart, august},
	}},
	{AP2MandateBeforeAugust, first, "shopping/ap2_mandate", "ap2-mandates", "payment/extensions/ap2-mandates", onCheckout},
	{ucp.CapabilityAP2Mandate, august, "common/payment_ap2_mandate", "", "payment/extensions/ap2-mandates", onCheckout},
	{ucp.CapabilitySplitPayments, august, "common/payment_split_payments", "", "payment/extensions/split-payments", onCheckout},
	{ucp.CapabilityPaymentAuthentication, august, "common/payment_authentication", "", "payment/extensions/authentication", onCheckout},
	{ucp.CapabilityPaymentTerms, august, "common/payment_terms", "", "payment/extensions/terms", []parent{
		{ucp.CapabilityCheckout, august}, {ucp.CapabilityOrder, august},
	}},
	// Businesses took these up as proposals, so they are offered in every release.
	{ucp.CapabilityLoyalty, first, "common/loyalty", "loyalty", "common/extensions/loyalty", onAll},
	{ucp.CapabilityPermalink, first, "shopping/permalink", "permalink", "permalink", nil},
	{ucp.CapabilityAffiliateAttribution, first, "shopping/affiliate_attribution", "affiliate-attribution", "affiliate-attribution", onCheckout},
}

// Capabilities returns the release's standard capabilities.
func (r *Release) Capabilities() ucp.Capabilities {
	caps := ucp.Capabilities{}
	for _, s := range standards {
		if c, ok := r.Capability(s.name); ok {
			caps[s.name] = []ucp.Capability{c}
		}
	}
	if !r.MatchByName && !r.UniformVersions { // a capability can have a version of its own
		proposal := caps[ucp.CapabilityAffiliateAttribution][0]
		proposal.Version = affiliateVersion
		caps[ucp.CapabilityAffiliateAttribution] = append(caps[ucp.CapabilityAffiliateAttribution], proposal)
	}
	return caps
}

// Capability returns a standard capability with ucp.dev's own URLs.
func (r *Release) Capability(name string) (ucp.Capability, bool) {
	i := slices.IndexFunc(standards, func(s standard) bool { return s.name == name })
	if i < 0 || r.Version < standards[i].since {
		return ucp.Capability{}, false
	}
	s := standards[i]
	spec := s.spec
	if r.GroupedSite {
		spec = s.augustSpec
	}
	c := ucp.Capability{Version: r.Date, Spec: r.site("specification/" + spec), Schema: r.site("schemas/" + s.schema + ".json")}
	for _, p := range s.extends {
		if r.Version >= p.since {
			c.Extends = append(c.Extends, p.name)
		}
	}
	return c, true
}

// site returns a URL on ucp.dev. The February draft was never published under
// a date, and its own text cites undated URLs.
func (r *Release) site(path string) string {
	if r.Version == february {
		return "https://ucp.dev/" + path
	}
	return "https://ucp.dev/" + string(r.Version) + "/" + path
}

// Services returns the bindings that a platform declares. The January schemas,
// and some servers of any release, demand an endpoint even of a platform, so own
// is put there.
func (r *Release) Services(own string) ucp.Services {
	files := map[ucp.Transport]string{
		ucp.TransportREST: "rest.openapi.json", ucp.TransportMCP: "mcp.openrpc.json", ucp.TransportEmbedded: "embedded.openrpc.json",
	}
	if r.Version < february {
		files = map[ucp.Transport]string{
			ucp.TransportREST: "openapi.json", ucp.TransportMCP: "openrpc.json", ucp.TransportEmbedded: "embedded.json",
		}
	}
	bind := func(folder string, transports ...ucp.Transport) (list []ucp.Service) {
		for _, t := range transports {
			s := ucp.Service{Version: r.Date, Spec: r.site("specification/overview"), Transport: t, Endpoint: own}
			if files[t] != "" {
				s.Schema = r.site("services/" + folder + "/" + files[t])
			}
			list = append(list, s)
		}
		return list
	}
	services := ucp.Services{
		ucp.ServiceShopping: bind("shopping", ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A, ucp.TransportEmbedded),
	}
	if r.CommonService {
		services[ucp.ServiceCommon] = bind("common", ucp.TransportREST, ucp.TransportMCP)
	}
	return services
}

// IsStandard reports whether a capability or a service is the specification's own.
func IsStandard(name string) bool { return strings.HasPrefix(name, "dev.ucp.") }
