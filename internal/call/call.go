// Package call holds what call options set. It is internal so that any
// package of the SDK can define an option while the set stays closed.
package call

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"time"
)

// Options are the settings of one call.
type Options struct {
	IdempotencyKey string
	Header         http.Header
	BuyerIP        netip.Addr
	// Token gives the bearer token, which replaces the business's own.
	Token func(context.Context) (string, error)
	// Buyer is set if Token gives the token of a linked account, which can take a request.
	Buyer *Buyer
	// DryRun is shown the request, which is then not sent.
	DryRun func(*http.Request)
	// Once allows another send only after a definite refusal.
	Once bool
	// Conversation is the one that a call over A2A continues.
	Conversation Conversation

	// The rest concern a checkout's completion.
	Limits      []Limit // all must hold
	CardNumber  bool
	SkipRecheck bool
	Resend      bool
	PollTimeout time.Duration
	Steering
}

// Steering is how the packages that are built on Complete and Wait direct them.
type Steering struct {
	// Began is the moment, by the platform's guard, at which the caller set out
	// to pay. Zero means now.
	Began uint64
	// Withhold makes Complete read the checkout, and then refuse to send for this reason.
	Withhold error
	// BeforeRepeat, if set, can keep back a call's second and later requests.
	BeforeRepeat func() error
	// OnSend, if set, is shown each checkout.CompleteRequest that is about to leave.
	OnSend func(request any)
	// OnHeader, if set, is shown the header of each request that is about to leave.
	OnHeader func(http.Header)
	// PageShown: the buyer has been on the business's page, and may yet pay there.
	PageShown bool
	// Credentials are those of the caller's completions, to keep out of errors.
	Credentials []string
	// IsNewest tells a ledger's Open that its checkout has just come from the business.
	IsNewest bool
	// OneLook makes Wait read once.
	OneLook bool
	// Seen, if not nil, names the demands that the buyer has dealt with.
	Seen       []string
	Unanswered Unanswered
	// Journal is a completion.Journal, which this package lies too low to name.
	Journal any
}

// Unanswered is a request that the caller's records show to have left, and not
// to have been answered. It is zero if there is none.
type Unanswered struct {
	Key    string
	Resent bool
	// Foreign: the business's page sent it, with a credential of ours.
	Foreign bool
}

// A Buyer is a user's account at one business.
type Buyer struct {
	User     string
	Business string // the origin that the token is for
	// Renew replaces a token that the business has rejected.
	Renew func(ctx context.Context, rejected string) (string, error)
}

// A Conversation is a place in a dialogue with an A2A agent. Its JSON is a
// stored format.
type Conversation struct {
	ContextID string `json:"context_id,omitzero"`
	TaskID    string `json:"task_id,omitzero"`
}

// A Limit is the most that may be spent.
type Limit struct {
	Amount   int64
	Currency string
}

// Collect applies a client's options and then a call's. A client's
// idempotency key is ignored, since no two requests may share one.
func Collect[O ~func(*Options)](client, call []O) Options {
	var o Options
	for i, list := range [][]O{client, call} {
		for _, apply := range list {
			if apply != nil {
				apply(&o)
			}
		}
		if i == 0 {
			o.IdempotencyKey = ""
		}
	}
	return o
}

// Set is the option that passes collected options on.
func (o Options) Set(to *Options) {
	limits := slices.Concat(to.Limits, o.Limits)
	*to = o
	to.Limits = limits
	to.Header = o.Header.Clone()
}
