package checkout

import "github.com/ucpkit/ucpkit/internal/completion"

// An error from Complete or Wait matches exactly one of these four outcomes.
var (
	// ErrNotPlaced: no order was placed, and no request that is known of can
	// still place one. Unless the checkout is canceled, it can be completed
	// again under a new idempotency key. Look at the result's Changes first.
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

// These come with ErrNotPlaced. A wallet's Pay gives them with ErrNeedsBuyer if the
// business has its own page open for the buyer.
var (
	// ErrTermsChanged: the result's Changes lists how. Show it to the buyer again.
	// It also comes with a decline, if the terms changed meanwhile.
	ErrTermsChanged = completion.ErrTermsChanged
	// ErrTotalsMismatch: the totals are missing or do not add up. Hand off.
	ErrTotalsMismatch = completion.ErrTotalsMismatch
	// ErrOverLimit: the checkout could cost more than WithSpendingLimit, or cannot be compared with it.
	ErrOverLimit = completion.ErrOverLimit
)
