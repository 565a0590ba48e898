package checkout

import "github.com/ucpkit/ucpkit/internal/completion"

// An error from Complete or Wait matches exactly one of these four outcomes.
var (
	// ErrNotPlaced: this call placed no order and never will. It is safe to
	// complete the same checkout again, with a new idempotency key.
	ErrNotPlaced = completion.ErrNotPlaced
	// ErrNeedsBuyer: the buyer must act, and may finish the purchase elsewhere.
	// Triage the checkout for the URL or the action.
	ErrNeedsBuyer = completion.ErrNeedsBuyer
	// ErrPending: the business accepted the completion and is still at it. Call Wait.
	ErrPending = completion.ErrPending
	// ErrOutcomeUnknown: the buyer may have been charged. Do not pay another
	// way. Call Wait, or await the order's webhook.
	ErrOutcomeUnknown = completion.ErrOutcomeUnknown
)

// These say why Complete refused to send. They come with ErrNotPlaced.
var (
	// ErrTermsChanged: the result's Changes lists how. Show it to the buyer again.
	ErrTermsChanged = completion.ErrTermsChanged
	// ErrTotalsMismatch: the totals are missing or do not add up. Hand off.
	ErrTotalsMismatch = completion.ErrTotalsMismatch
	// ErrOverLimit: the total is above WithSpendingLimit, or cannot be compared with it.
	ErrOverLimit = completion.ErrOverLimit
)
