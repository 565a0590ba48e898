package purchase

import (
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

var (
	// ErrNotFound says that no purchase has that id. It was never opened, or has expired
	// or been erased.
	ErrNotFound = errors.New("no such purchase")
	// ErrConflict says that the id names other terms, or the state of the purchase or of
	// its checkout does not allow the call.
	ErrConflict = errors.New("conflict")
)

// A State says whether a purchase has been paid, or may be.
type State string

// The states. A purchase counts against its budgets unless it is open or closed.
const (
	// StateOpen: nothing was sent, or the last attempt definitely failed.
	StateOpen State = "open"
	// StateUnsettled: a completion was, or may have been, sent.
	StateUnsettled State = "unsettled"
	// StateHandedOff: the buyer has a link or a challenge, and can pay without us.
	StateHandedOff State = "handed_off"
	// StatePlaced: an order exists.
	StatePlaced State = "placed"
	// StateClosed: there is no order and will be none, or another purchase has
	// taken the checkout over.
	StateClosed State = "closed"
	// StateLost: it may have been paid, and the business can no longer say.
	StateLost State = "lost"
)

// holds reports whether the outcome is still to be learned.
func (s State) holds() bool { return s == StateUnsettled || s == StateHandedOff || s == StateLost }

// A Purchase is a snapshot of one set of terms, and of what became of paying them.
type Purchase struct {
	ID    string `json:"id"`
	State State  `json:"state"`
	// Version rises with each recorded change of State, and can skip numbers.
	Version int64 `json:"version"`
	// Business is the business's origin.
	Business string `json:"business"`
	// Checkout is the newest one known, and its Changes says how it differs from
	// Reviewed. Once the purchase is placed, it has the Order. If the order was
	// learned from an event or a person, Checkout is made from what they said.
	Checkout *checkout.Checkout `json:"checkout"`
	// Reviewed is the checkout that was given to Open. It is nil once ReplacedBy is set.
	Reviewed *checkout.Checkout `json:"reviewed,omitzero"`
	// URL is where the buyer finishes, while the purchase is handed off. It can hold a
	// secret. It is empty if the business gave no link. It is empty too while the buyer
	// has only a challenge in a frame, which Pay is presenting or a check has found:
	// call Pay to present that, or HandOff to get the link.
	URL string `json:"url,omitzero"`
	// Amount is the order's total once the purchase is placed, and until then the most
	// that it could cost. Its budgets count that much, unless it is open. For a closed
	// purchase it is zero, with no currency. Its currency is XXX if the business has
	// shown more than one.
	Amount ucp.Money `json:"amount,omitzero"`
	// ReplacedBy is the id of the purchase that took over the checkout.
	ReplacedBy string `json:"replaced_by,omitzero"`
	// Metadata is as it was given to Open.
	Metadata map[string]string `json:"metadata,omitzero"`

	OpenedAt  time.Time `json:"opened_at"`
	ChangedAt time.Time `json:"changed_at"`
	// CheckAfter is when to call Check next, for a program that does not use Run. From
	// Check, or from a call to the business that has failed, it allows for any
	// Retry-After, if the next check would call the business. It is zero if nothing
	// remains to be learned or told.
	CheckAfter time.Duration `json:"check_after,omitzero"`

	paymentBar
}
