package completion

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/ucp"
)

// A Journal keeps a completion's progress where other processes see it. Package
// purchase passes one as an option, so that whatever is built on Complete and
// Wait comes under its guard. Checkout is a type that this package lies too low to name.
type Journal[Checkout any] interface {
	// Recorded returns where earlier calls left off, and the terms that were agreed.
	Recorded() (Progress, ucp.Terms)
	// BeforeSend records a request, which is not sent if that fails.
	BeforeSend(ctx context.Context, claim Claim) error
	// BeforeChallenge returns an error if a wallet must not present a challenge.
	BeforeChallenge(ctx context.Context) error
	// AfterFailure hears at once why any request, a read too, has no checkout in reply.
	AfterFailure(ctx context.Context, err error)
	// AfterSighting hears of a payment in progress, before the call reads again. If
	// others have overtaken the call, it goes on from Recorded. After an error, it tells again.
	AfterSighting(ctx context.Context, report Report, newest Checkout) (isOvertaken bool, _ error)
	// AfterRead hears of a read that no result will carry, such as one made outside Complete and Wait.
	AfterRead(ctx context.Context, read Checkout)
	// AfterCall records the result. An error withdraws a hand-off to the buyer.
	AfterCall(ctx context.Context, report Report, newest Checkout) error
}

// ErrReadFirst is how BeforeSend asks for the read that a call has skipped.
var ErrReadFirst = errors.New("the checkout must be read first")

// A Claim is a request that is about to leave.
type Claim struct {
	Progress Progress
	Cost     ucp.Money
	// Fresh: the checkout has just been read. SkippedRead: it could have been, and was not.
	Fresh, SkippedRead bool
	// Credentials are those that the business may quote from now on.
	Credentials []string
}

// A Report is where a call of Complete or Wait stands, for its journal.
type Report struct {
	Progress Progress
	// Fresh: the call's checkout came from the business, after its last request.
	Fresh bool
	// Replied: a reply shows that the request is no longer on its way.
	// Answered: that reply settled it, and not later reads.
	Replied, Answered bool
	// Reread: it was refused with no checkout, and the call's is from a read after that.
	Reread bool
	// BlamesOther: it was refused for no reason but another payment.
	BlamesOther bool
	// Ended: the call saw a payment end, in a decline or a demand for the buyer.
	// Any other refusal may have another payment for its reason.
	Ended bool
	// Declined: it was declined, with no checkout in reply or after a challenge.
	Declined bool
	// ContinueURL is the link in the call's error, if it has one.
	ContinueURL string
	// ReadErr is why the last read failed, if it did.
	ReadErr error
}

// AsksForBuyer reports whether the call tells its caller that the buyer is needed. newest is its checkout.
func (r Report) AsksForBuyer(newest Reading) bool {
	return errors.Is(r.Progress.Outcome(newest, r.Fresh), ErrNeedsBuyer)
}
