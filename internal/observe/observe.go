// Package observe is where the SDK says what it is doing, for package ucpotel
// to turn into spans and metrics. With no Observer, each hook costs one comparison.
package observe

import (
	"context"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/ucp"
)

// An Observer is shown requests and errors whole, and must keep their secrets.
// The work that a method begins runs under the context that it returns.
type Observer interface {
	BeginOperation(context.Context, Event) context.Context
	// EndOperation is given the context that BeginOperation returned.
	EndOperation(context.Context, Event)
	// BeginAttempt may add headers to r, which is signed and about to leave.
	BeginAttempt(r *http.Request, resends int) (_ context.Context, end func(status int, err error))
	BeginCompletion(context.Context, Call) (context.Context, End)
	BeginDelivery(context.Context) (context.Context, End)
	// Changed says that this process has moved a purchase into a state.
	Changed(ctx context.Context, business, state string)
}

// An End takes the business's origin, if it is known, and the call's error.
type End func(business string, err error)

// An Event has the fields of negotiate.OperationEvent.
type Event struct {
	Business  string
	Operation string
	Version   ucp.Version
	Transport ucp.Transport
	RequestID string
	Attempts  int
	Duration  time.Duration
	Status    int
	Warnings  []ucp.Warning
	Err       error
}

// A Call is a method whose result is one of a completion's outcomes.
type Call string

// The calls. Each may make those of the packages above it in this list.
const (
	CheckoutComplete Call = "checkout.Complete"
	CheckoutWait     Call = "checkout.Wait"
	WalletPay        Call = "payment.Pay"
	WalletResume     Call = "payment.Resume"
	LedgerComplete   Call = "purchase.Complete"
	LedgerPay        Call = "purchase.Pay"
)

// Completion begins a call. o may be nil.
func Completion(ctx context.Context, o Observer, call Call) (context.Context, End) {
	if o == nil {
		return ctx, func(string, error) {}
	}
	return o.BeginCompletion(ctx, call)
}
