// Package ledgers gives packages agent and ucpotel the parts of a
// purchase.Ledger that users do not need.
package ledgers

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
)

// Parts are a ledger's settings, and what it does for those packages alone.
type Parts struct {
	Store     store.Store
	Keyring   *store.Keyring
	Connect   func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error)
	Retention time.Duration
	// HandOffAt records that the buyer is being sent to url, if the budgets allow
	// it. Unlike HandOff it reads no checkout, and takes an unsettled purchase.
	HandOffAt func(ctx context.Context, id, url string, isPermalink bool) error
	// Replace gives a purchase that could still be paid a new id, with the same terms
	// and budgets, so that no call under the old one can send. It calls no business.
	Replace func(ctx context.Context, id, newID string) error

	Observer atomic.Pointer[observe.Observer]
	// Count reads every purchase whose outcome is still to be learned, and groups
	// them by state. It needs a Store that is a store.Scheduler.
	Count func(context.Context) (map[string]Group, error)
}

// ErrLeftToBuyer is what the command's agent.Config.Approve returns when the buyer
// will pay outside the toolset. The result matches it once the limit counts the checkout.
var ErrLeftToBuyer = errors.New("the buyer pays outside the toolset")

// Unreadable is the state under which Count puts a record that does not open.
const Unreadable = "unreadable"

// A Group is the purchases in one state. Its JSON is a stored format.
type Group struct {
	Count int64 `json:"count"`
	// Since is when the oldest of them entered the state.
	Since time.Time `json:"since,omitzero"`
}

// A Handle leads from a ledger to its parts. Its method is unexported, so
// embedding it adds nothing to the API.
type Handle struct{ p *Parts }

func (h *Handle) parts() *Parts { return h.p }

// Handle returns what a purchase.Ledger embeds.
func (p *Parts) Handle() Handle { return Handle{p} }

// Of returns the parts of a *purchase.Ledger, or nil if NewLedger did not make it.
func Of(ledger interface{ parts() *Parts }) *Parts { return ledger.parts() }

// A Bar says whether the ledger would refuse to pay because the buyer has a link.
// A purchase.Purchase embeds one.
type Bar struct{ isSet bool }

// NewBar returns a bar that is set, or not.
func NewBar(isSet bool) Bar { return Bar{isSet} }

func (b *Bar) bar() bool { return b.isSet }

// IsLeftToBuyer reports whether only the buyer may pay for a *purchase.Purchase.
func IsLeftToBuyer(p interface{ bar() bool }) bool { return p.bar() }

// ConversationKey is where a purchase's metadata names its conversation.
const ConversationKey = "ucpkit.conversation"

// ErrOtherLink refuses a second link where one of the two is a permalink.
var ErrOtherLink = errors.New("the buyer has another link for it, which leads to a different checkout")
