package failures

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// JSON-RPC's codes, and the two that UCP adds.
const (
	RPCParse          = -32700
	RPCInvalidRequest = -32600
	RPCMethodNotFound = -32601
	RPCInvalidParams  = -32602
	RPCInternal       = -32603
	RPCServer         = -32000
	RPCDiscovery      = -32001
)

// A class is what a status or a code means.
type class struct {
	party ucp.Party
	kinds []error
}

func classOf(party ucp.Party, kinds ...error) class { return class{party, kinds} }

var (
	ourProfile = classOf(ucp.PartyPlatformProfile, ucp.ErrInvalidProfile)
	ourInput   = classOf(ucp.PartyCaller, ucp.ErrInvalidRequest)
	ourKey     = classOf(ucp.PartyCaller, ucp.ErrUnauthorized, ucp.ErrSignature)
	declined   = classOf(ucp.PartyCaller, ucp.ErrPaymentDeclined)
	soldOut    = classOf(ucp.PartyCaller, ucp.ErrOutOfStock)
	notFound   = classOf(ucp.PartyCaller, ucp.ErrNotFound)
	conflict   = classOf(ucp.PartyCaller, ucp.ErrConflict)
	anonymous  = classOf(ucp.PartyCaller, ucp.ErrUnauthorized)
	forbidden  = classOf(ucp.PartyCaller, ucp.ErrForbidden)
	throttled  = classOf(ucp.PartyCaller, ucp.ErrRateLimited)
	broken     = classOf(ucp.PartyBusiness, ucp.ErrUnavailable)
)

var byCode = map[string]class{
	"invalid_profile_url": ourProfile, "profile_unreachable": ourProfile, "profile_malformed": ourProfile,
	"profile_not_trusted":       classOf(ucp.PartyPlatformProfile, ucp.ErrForbidden),
	"version_unsupported":       classOf(ucp.PartyPlatformProfile, ucp.ErrVersionUnsupported),
	"capabilities_incompatible": classOf(ucp.PartyPlatformProfile, ucp.ErrNotNegotiated),
	"identity_required":         classOf(ucp.PartyCaller, ucp.ErrIdentityRequired, ucp.ErrUnauthorized),
	"insufficient_scope":        classOf(ucp.PartyCaller, ucp.ErrInsufficientScope, ucp.ErrForbidden),

	"signature_missing": ourKey, "signature_invalid": ourKey, "key_not_found": ourKey,
	"unauthorized": anonymous, "invalid_token": anonymous, "forbidden": forbidden, "rate_limited": throttled,
	"not_found": notFound, "resource_not_found": notFound,
	"conflict": conflict, "idempotency_conflict": conflict, "idempotency_key_conflict": conflict,
	"out_of_stock": soldOut, "insufficient_stock": soldOut, "item_unavailable": soldOut, "merchandise_not_available": soldOut,
	"payment_failed": declined, "payment_declined": declined, "card_declined": declined, "insufficient_funds": declined,
	"invalid": ourInput, "invalid_request": ourInput, "missing": ourInput,
}

// byShopifyCode is not applied to the answer to a completion. Placing an order
// uses up its cart and its checkout, and the order cannot be read at once, so
// there these codes do not show that nothing was placed.
var byShopifyCode = map[string]class{
	"cart_not_found": notFound, "checkout_not_found": notFound, "order_not_found": notFound,
	"invalid_cart_id": ourInput, "invalid_checkout_id": ourInput, "invalid_order_id": ourInput,
	"orders_not_allowed": forbidden, "profile_too_large": ourProfile,
}

func (r Request) classOfCode(code string) class {
	if c, ok := byShopifyCode[code]; ok && !r.Completes {
		return c
	}
	return byCode[code]
}

// Knows reports whether an error code has a meaning of its own in answer to r.
func (r Request) Knows(code string) bool { return r.classOfCode(code).party != "" }

func isKnown(code string) bool { return Request{}.Knows(code) }

var byStatus = map[int]class{
	http.StatusBadRequest: ourInput, http.StatusUnprocessableEntity: ourInput,
	http.StatusUnauthorized: anonymous, http.StatusForbidden: forbidden, http.StatusPaymentRequired: declined,
	http.StatusNotFound: notFound, http.StatusGone: notFound, http.StatusConflict: conflict,
	http.StatusRequestTimeout: broken, http.StatusTooManyRequests: throttled, http.StatusFailedDependency: ourProfile,
	http.StatusMethodNotAllowed: classOf(ucp.PartyBusiness, ucp.ErrUnsupported),
	http.StatusNotImplemented:   classOf(ucp.PartyBusiness, ucp.ErrUnsupported),
}

var byRPCCode = map[int]class{
	RPCParse: ourInput, RPCInvalidRequest: ourInput, RPCInvalidParams: ourInput,
	RPCMethodNotFound: classOf(ucp.PartyBusiness, ucp.ErrUnsupported),
	RPCDiscovery:      ourProfile,
}

// Classify sets an error's party and kinds from its codes and its status.
// The most specific sign decides the party.
func Classify(f *ucp.Error) { classify(f, Request{}, byStatus[f.Status]) }

// classify is Classify, given what was asked and what the status means for that.
func classify(f *ucp.Error, asked Request, ofStatus class) {
	found := false
	add := func(c class) {
		found = found || c.party != ""
		f.Party = cmp.Or(f.Party, c.party)
		for _, kind := range c.kinds {
			if !slices.Contains(f.Kinds, kind) {
				f.Kinds = append(f.Kinds, kind)
			}
		}
	}
	if refusesArguments(f) {
		add(classOf(ucp.PartyCaller, ucp.ErrInvalidRequest, ErrArguments))
	}
	add(asked.classOfCode(f.Code))
	for _, m := range f.Messages {
		if m.Type == ucp.MessageError {
			add(asked.classOfCode(m.Code))
		}
	}
	if f.Challenge != nil {
		add(byCode[f.Challenge.Code])
	}
	if f.Party != ucp.PartyPlatformProfile || f.Status == http.StatusUnauthorized {
		add(ofStatus)
	}
	if f.Status >= 500 {
		add(broken)
	}
	if !found { // the HTTP status outranks JSON-RPC's code
		add(byRPC(f))
	}
	f.Party = cmp.Or(f.Party, ucp.PartyBusiness)
}

func byRPC(f *ucp.Error) class {
	// One code covers authentication, conflict, throttling and unavailability.
	switch text := strings.ToLower(f.Detail); {
	case f.RPCCode == RPCInternal && f.Messages == nil:
		return broken
	case f.RPCCode == RPCDiscovery && strings.Contains(text, "request timed out"): // as MCP's libraries use it
		return broken
	case f.RPCCode != RPCServer:
		return byRPCCode[f.RPCCode]
	case strings.HasPrefix(text, "authentication"), strings.HasPrefix(text, "unauthorized"):
		return anonymous
	case strings.HasPrefix(text, "forbidden"):
		return forbidden
	case strings.HasPrefix(text, "rate limit"), strings.HasPrefix(text, "too many requests"):
		return throttled
	case f.RetryAfter > 0:
		return broken
	}
	return class{}
}
