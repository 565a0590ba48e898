package release

import "github.com/ucpkit/ucpkit/ucp"

// A Release says how one release behaves. Each flag is one behaviour, and
// describe says which releases have it.
type Release struct {
	Version ucp.Version
	// Date is what the release calls itself on the wire.
	Date ucp.Version

	// Profiles and negotiation.
	ListedProfile         bool // capabilities are a list, and handlers sit under "payment"
	MultiParent           bool // "extends" may be a list
	AcceptsOlderPlatforms bool // any platform version up to the business's own will do
	MatchByName           bool // capabilities match whatever their versions
	Requirements          bool // an extension may require versions of others
	UniformVersions       bool // every standard entry has the profile's own version
	StrictBinding         bool // services, handlers and standard capabilities must pass authority binding
	BindsSpecURL          bool // the spec URL is bound, as well as the schema URL
	KeysMember            bool // keys are under "keys", not "signing_keys"
	CommonAP2Name         bool // AP2 is dev.ucp.common.payment.ap2_mandate

	// What ucp.dev publishes.
	GroupedSite        bool // pages are grouped by domain, and the profile's schema is at the top
	CommonService      bool // there is a service dev.ucp.common
	CartSchema         bool
	IdentitySchema     bool // without one, businesses that link accounts leave the capability out
	LoyaltySchema      bool
	PermalinkSchema    bool
	RequestConstraints bool

	// Carts and checkouts.
	PositiveDiscounts  bool // and refunds
	CheckoutIDInBody   bool // an update carries its id
	CartIDInBody       bool
	CurrencyInRequest  bool // a request may have to name its currency
	Signals            bool // and attribution; without them a completion takes "risk_signals"
	QuantityUnits      bool
	TaggedDestinations bool
	MethodIDs          bool // each fulfillment method of an update needs an id
	ConsentByPurpose   bool // consent answers what the business asked, and may come with a completion

	// Payment.
	PaymentData         bool // a completion takes one instrument, as "payment_data"
	FlatCards           bool // a card's display is among its own members
	CardTypes           bool // a credential is "pan" or "network_token", not "card"
	TypedBinding        bool // a token's binding has a type and an id
	EveryInstrumentPays bool // selected or not
	EmptyHandlerList    bool // a checkout's empty list of handlers stands for the profile's

	// Transports and signatures.
	ProfileInParams bool // MCP names the platform in params._meta
	BareMethods     bool // an MCP method may be the operation's name, and the key is an argument
	DetachedJWS     bool // signatures are detached JWS, not RFC 9421
	KeyOnEveryPOST  bool // a signature covers an idempotency key on reads too
	Ed25519         bool

	// Orders.
	OrdersByWebhookOnly bool // an order cannot be read
	AnonymousWebhooks   bool // a delivery need not name its sender
	RemovedLineStatus   bool // a line that is gone has a status of its own

	// Embedding.
	EmbeddedInProfile bool // the profile offers every delegation, and the handshake narrows them
	EmbeddedCarts     bool
	EmbeddedEnvelope  bool // replies have "ucp", and a refusal is a result
	EmbeddedAuth      bool
	EmbeddedWindows   bool // a page may ask to open a window
	EmbeddedColors    bool

	// Identity linking.
	BasicOAuth        bool // one scope, HTTP Basic, no OpenID discovery, and no issuer in the redirect
	ResourceMetadata  bool // RFC 9728 leads to the authorization server
	IdentityProviders bool

	// contextMembers is how many of the groups in WriteContext the release has.
	contextMembers int
}

func describe(v, date ucp.Version) *Release {
	isFirst, beforeApril, beforeAugust := v == first, v < april, v < august
	fromApril, fromAugust := !beforeApril, !beforeAugust
	return &Release{
		Version: v,
		Date:    date,

		ListedProfile:         isFirst,
		MultiParent:           v >= february,
		AcceptsOlderPlatforms: beforeApril,
		MatchByName:           beforeApril,
		Requirements:          fromApril,
		UniformVersions:       fromAugust,
		StrictBinding:         fromAugust,
		BindsSpecURL:          beforeAugust,
		KeysMember:            fromAugust,
		CommonAP2Name:         fromAugust,

		GroupedSite:        fromAugust,
		CommonService:      fromAugust,
		CartSchema:         fromApril,
		IdentitySchema:     fromApril,
		LoyaltySchema:      fromAugust,
		PermalinkSchema:    fromAugust,
		RequestConstraints: fromAugust,

		PositiveDiscounts:  beforeApril,
		CheckoutIDInBody:   beforeApril,
		CartIDInBody:       beforeAugust,
		CurrencyInRequest:  beforeApril,
		Signals:            fromApril,
		QuantityUnits:      fromAugust,
		TaggedDestinations: fromAugust,
		MethodIDs:          beforeApril,
		ConsentByPurpose:   fromAugust,

		PaymentData:         isFirst,
		FlatCards:           isFirst,
		CardTypes:           fromAugust,
		TypedBinding:        fromAugust,
		EveryInstrumentPays: fromAugust,
		EmptyHandlerList:    beforeAugust,

		ProfileInParams: isFirst,
		BareMethods:     beforeApril,
		DetachedJWS:     beforeApril,
		KeyOnEveryPOST:  beforeAugust,
		Ed25519:         fromAugust,

		OrdersByWebhookOnly: beforeApril,
		AnonymousWebhooks:   beforeApril,
		RemovedLineStatus:   fromApril,

		EmbeddedInProfile: isFirst,
		EmbeddedCarts:     fromApril,
		EmbeddedEnvelope:  fromApril,
		EmbeddedAuth:      fromApril,
		EmbeddedWindows:   fromApril,
		EmbeddedColors:    fromApril,

		BasicOAuth:        beforeApril,
		ResourceMetadata:  fromAugust,
		IdentityProviders: fromApril, // August specified them, and Shopify listed one before

		contextMembers: map[ucp.Version]int{ucp.Version20260123: 1, february: 2, april: 3, august: 4}[v],
	}
}
