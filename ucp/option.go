package ucp

import (
	"context"
	"net/http"
	"net/netip"

	"github.com/ucpkit/ucpkit/internal/call"
)

// A CallOption adjusts a call. Given to a client's constructor it adjusts
// every call of that client, which makes a client for one buyer cheap. An
// option that does not concern a call is ignored.
type CallOption func(*call.Options)

// WithIdempotencyKey replaces the random key of a write. Store a key of your
// own, a UUID, before completing a checkout, and pass the same one after a
// crash. A client's constructor ignores this option.
func WithIdempotencyKey(key string) CallOption {
	return func(o *call.Options) { o.IdempotencyKey = key }
}

// WithHeader sets a request header. Those of the protocol cannot be replaced.
func WithHeader(name, value string) CallOption {
	return func(o *call.Options) {
		if o.Header == nil {
			o.Header = http.Header{}
		}
		o.Header.Set(name, value)
	}
}

// WithBearerToken authenticates with this token, such as one buyer's, instead
// of the business's own. It goes to the endpoint that the business names.
func WithBearerToken(token string) CallOption {
	return func(o *call.Options) {
		o.Token = func(context.Context) (string, error) { return token, nil }
		o.Buyer = nil
	}
}

// WithBuyerIP tells the business where the buyer is: as the dev.ucp.buyer_ip
// signal where a request has signals, and as the Shopify-Buyer-IP header,
// without which Shopify refuses a token.
func WithBuyerIP(ip netip.Addr) CallOption {
	return func(o *call.Options) { o.BuyerIP = ip }
}

// WithDryRun shows the exact request to inspect, credentials included, and
// does not send it. The call fails with ErrDryRun.
func WithDryRun(inspect func(*http.Request)) CallOption {
	return func(o *call.Options) { o.DryRun = inspect }
}
