package ucp

// A Version names a release of the protocol, or of one capability. Versions
// are dates, so < and > order them.
type Version string

// The releases that this SDK speaks.
const (
	Version20260111 Version = "2026-01-11"
	Version20260123 Version = "2026-01-23"
	// VersionFebruaryDraft is the unreleased text of February 2026. On the wire
	// it calls itself 2026-01-11, and it is told apart by its shape.
	VersionFebruaryDraft Version = "2026-02-draft"
	Version20260408      Version = "2026-04-08"
	Version20260825      Version = "2026-08-25"
)

// Versions returns the releases that this SDK speaks, newest first.
func Versions() []Version {
	return []Version{Version20260825, Version20260408, VersionFebruaryDraft, Version20260123, Version20260111}
}

// A Transport is a way to reach a service.
type Transport string

// The transports of the specification.
const (
	TransportREST     Transport = "rest"
	TransportMCP      Transport = "mcp"
	TransportA2A      Transport = "a2a"
	TransportEmbedded Transport = "embedded"
)

// The names of services.
const (
	ServiceShopping = "dev.ucp.shopping"
	ServiceCommon   = "dev.ucp.common"
)

// The names of capabilities.
const (
	CapabilityCheckout              = "dev.ucp.shopping.checkout"
	CapabilityCart                  = "dev.ucp.shopping.cart"
	CapabilityOrder                 = "dev.ucp.shopping.order"
	CapabilityCatalogSearch         = "dev.ucp.shopping.catalog.search"
	CapabilityCatalogLookup         = "dev.ucp.shopping.catalog.lookup"
	CapabilityFulfillment           = "dev.ucp.shopping.fulfillment"
	CapabilityDiscount              = "dev.ucp.shopping.discount"
	CapabilityBuyerConsent          = "dev.ucp.shopping.buyer_consent"
	CapabilityPermalink             = "dev.ucp.shopping.permalink"
	CapabilityAffiliateAttribution  = "dev.ucp.shopping.affiliate_attribution"
	CapabilityLoyalty               = "dev.ucp.common.loyalty"
	CapabilityIdentityLinking       = "dev.ucp.common.identity_linking"
	CapabilityLocationSearch        = "dev.ucp.common.location.search"
	CapabilityLocationLookup        = "dev.ucp.common.location.lookup"
	CapabilityAsk                   = "dev.ucp.common.ask"
	CapabilitySplitPayments         = "dev.ucp.common.payment.split_payments"
	CapabilityPaymentTerms          = "dev.ucp.common.payment.terms"
	CapabilityPaymentAuthentication = "dev.ucp.common.payment.authentication"
	// CapabilityAP2Mandate also stands for the name that earlier releases use,
	// dev.ucp.shopping.ap2_mandate.
	CapabilityAP2Mandate = "dev.ucp.common.payment.ap2_mandate"
)
