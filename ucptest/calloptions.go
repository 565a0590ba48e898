package ucptest

import (
	"context"
	"net/http"
	"net/netip"
	"time"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/ucp"
)

// CallOptions is what a list of ucp.CallOption asks for. A field is zero if no option set it.
type CallOptions struct {
	IdempotencyKey string
	Header         http.Header
	BuyerIP        netip.Addr
	// Token gives the bearer token. It is nil if the call has none of its own.
	// For a linked account, calling it may read a store or renew the token.
	Token func(context.Context) (ucp.Secret, error)
	// User is the user whose linked account the token is for.
	User string
	// DryRun is the function that was given to ucp.WithDryRun.
	DryRun func(*http.Request)
	// ContextID and TaskID are those of checkout.WithConversation.
	ContextID, TaskID string

	// SpendingLimits must all hold.
	SpendingLimits []ucp.Money
	PollTimeout    time.Duration
	// WithoutRecheck, Resend and CardNumber report checkout's options of those names.
	WithoutRecheck, Resend, CardNumber bool
}

// ReadCallOptions lets a mock of a client see the options that it was given.
func ReadCallOptions(opts ...ucp.CallOption) CallOptions {
	o := call.Collect(nil, opts)
	read := CallOptions{
		IdempotencyKey: o.IdempotencyKey, Header: o.Header, BuyerIP: o.BuyerIP, DryRun: o.DryRun,
		ContextID: o.Conversation.ContextID, TaskID: o.Conversation.TaskID,
		PollTimeout: o.PollTimeout, WithoutRecheck: o.SkipRecheck, Resend: o.Resend, CardNumber: o.CardNumber,
	}
	if o.Token != nil {
		read.Token = func(ctx context.Context) (ucp.Secret, error) {
			token, err := o.Token(ctx)
			return ucp.NewSecret(token), err
		}
	}
	if o.Buyer != nil {
		read.User = o.Buyer.User
	}
	for _, limit := range o.Limits {
		read.SpendingLimits = append(read.SpendingLimits, ucp.Money{Amount: limit.Amount, Currency: limit.Currency})
	}
	return read
}
