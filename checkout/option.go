package checkout

import (
	"time"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/ucp"
)

// WithSpendingLimit makes Complete refuse a checkout whose total, or whose payment
// schedules together, come to more than limit. It also refuses one whose total is
// missing or in another currency. If a client and a call both have a limit, both
// apply.
func WithSpendingLimit(limit ucp.Money) ucp.CallOption {
	return func(o *call.Options) {
		o.Limits = append(o.Limits, call.Limit{Amount: limit.Amount, Currency: limit.Currency})
	}
}

// WithoutRecheck makes Complete send without reading the checkout first. It
// saves a request, and gives up the check for changed terms and for an order
// that an earlier attempt placed.
func WithoutRecheck() ucp.CallOption { return func(o *call.Options) { o.SkipRecheck = true } }

// WithResend lets Complete send the same bytes under the same key once more
// when reading has left the outcome unknown. It checks the terms again first,
// and sends nothing if that read fails. Use it only with a business that is
// known to honour idempotency keys: any other may charge twice.
func WithResend() ucp.CallOption { return func(o *call.Options) { o.Resend = true } }

// WithCardNumber lets a request carry a card's own number to the business,
// which the specification forbids. Without it, Create, Update and Complete
// refuse such a request. Use it only with a business that you know to be
// certified for card data; package payment tokenizes or encrypts a card instead.
func WithCardNumber() ucp.CallOption { return func(o *call.Options) { o.CardNumber = true } }

// WithPollTimeout bounds how long Complete and Wait read a checkout whose completion
// is in progress. The default is 30 seconds. After a lost reply, Complete reads an
// open checkout for at most 5 of them. No read begins after that time, or after the
// checkout's ExpiresAt, but only the context cuts a slow one short.
func WithPollTimeout(d time.Duration) ucp.CallOption {
	return func(o *call.Options) { o.PollTimeout = max(d, time.Nanosecond) }
}
