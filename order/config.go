package order

import (
	"context"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
)

// WebhookConfig describes a Webhook or a Verifier. Platform, Connect, and
// Owns or References are required, and for a Webhook so is OnEvent.
type WebhookConfig struct {
	Platform *negotiate.Platform
	// URL is the public URL that businesses post to and sign. The default is the
	// platform's WebhookURL. Proxies may change the host and the path on the
	// way, but not the query or the body. If it ends in a slash, as in
	// /hooks/, the paths below it will do too, provided that they arrive whole.
	URL string

	// Connect returns the business of an origin, such as
	// "https://shop.example", or nil if you do not deal with it. The origin is
	// a stranger's claim, so look it up before you connect to it. For a fixed
	// list, use Businesses.
	Connect func(ctx context.Context, origin string) (*negotiate.Business, error)
	// Owns reports whether the order was placed with this business. Decide by
	// CheckoutID, since an event can arrive before Complete returns the order's
	// id. An error has the business try again.
	Owns func(ctx context.Context, shop *negotiate.Business, o *Order) (bool, error)
	// References opens what SealReference sealed. A reference that opens proves
	// ownership. Any other order is left to Owns, or refused if that is nil.
	References *store.Keyring

	// Scheme, if set, sees each delivery first, for businesses that sign in a
	// way of their own. It returns nil, nil to leave one to UCP's signatures,
	// and an error to refuse it.
	Scheme func(ctx context.Context, d Delivery) (*Sender, error)
	// AllowUnsignedAgent accepts signatures that do not cover UCP-Agent, like
	// the specification's own example, which its rules forbid.
	AllowUnsignedAgent bool

	// OnEvent accepts an event by returning nil, and only then is the business
	// told so. It should be quick: store or enqueue the event, and return.
	OnEvent func(ctx context.Context, e *Event) error
	// Timeout ends OnEvent's context. After one and a half times as long, its
	// replica counts as dead and a retry may run. Zero means 20 seconds.
	Timeout time.Duration
	// Store remembers accepted events. Replicas must share one. The default is
	// the platform's, or else a store.Memory.
	Store store.Store
	// Retention is how long an accepted event is remembered. Zero means 72 hours.
	Retention time.Duration
}

// Businesses returns a WebhookConfig.Connect that knows these and no others.
func Businesses(shops ...*negotiate.Business) func(context.Context, string) (*negotiate.Business, error) {
	byOrigin := map[string]*negotiate.Business{}
	for _, shop := range shops {
		byOrigin[shop.Origin()] = shop
	}
	return func(_ context.Context, origin string) (*negotiate.Business, error) { return byOrigin[origin], nil }
}

// A Delivery is a POST to the webhook, as it arrived.
type Delivery struct {
	// Target is the path and the query, still escaped, as in http.Request.RequestURI.
	Target string      `json:"target"`
	Header http.Header `json:"header"`
	Body   []byte      `json:"body"`
	// ReceivedAt is what a signature's age is measured from. Zero means now.
	ReceivedAt time.Time `json:"received_at,omitzero"`
}

// A Sender is what a WebhookConfig.Scheme has established about a delivery.
type Sender struct {
	// Business is a host or an origin. It must still be known, and own the order.
	Business string
	// The rest may be zero. What the signature does not cover can be changed by
	// anyone who replays a delivery.
	EventID    string
	OccurredAt time.Time
	Topic      string
	// TimeUnsigned must be set if the signature does not cover OccurredAt.
	TimeUnsigned bool
}

// An Event is a verified snapshot of an order that its sender owns. It can be
// put in a queue with encoding/json.
type Event struct {
	// ID is the same on each retry: the business's id for the event if that is
	// signed, and else a hash of the body. It is unique for one business and order:
	// a Webhook adds a suffix to the hash when an order returns to an earlier
	// state. A Verifier keeps no record, and gives the bare hash.
	ID string `json:"id"`
	// Business is the sender's origin. An order's id is unique only within it.
	Business string `json:"business"`
	// OccurredAt is zero unless the business signed it, or a Scheme gave it.
	OccurredAt time.Time `json:"occurred_at,omitzero"`
	Order      *Order    `json:"order"`
	// Reference is the value given to SealReference, or nil.
	Reference []byte `json:"reference,omitzero"`
	// Topic is the sender's name for what happened, if a Scheme gave one.
	Topic string `json:"topic,omitzero"`
	// TimeUnsigned says that a replay could have changed OccurredAt. Show such a
	// time, and do not let it decide which snapshot stands.
	TimeUnsigned bool `json:"time_unsigned,omitzero"`
}
