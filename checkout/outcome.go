package checkout

import (
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// An error from Complete or Wait matches exactly one of these four outcomes.
var (
	// ErrNotPlaced: this call placed no order and never will. It is safe to
	// complete the same checkout again, with a new idempotency key.
	ErrNotPlaced = errors.New("the order was not placed")
	// ErrNeedsBuyer: the buyer must act, and may finish the purchase elsewhere.
	// Triage the checkout for the URL or the action.
	ErrNeedsBuyer = errors.New("the buyer must act")
	// ErrPending: the business accepted the completion and is still at it. Call Wait.
	ErrPending = errors.New("the completion is still in progress")
	// ErrOutcomeUnknown: the buyer may have been charged. Do not pay another
	// way. Call Wait, or await the order's webhook.
	ErrOutcomeUnknown = errors.New("the outcome is unknown")
)

// These say why Complete refused to send. They come with ErrNotPlaced.
var (
	// ErrTermsChanged: the result's Changes lists how. Show it to the buyer again.
	ErrTermsChanged = errors.New("the terms changed since the buyer reviewed them")
	// ErrTotalsMismatch: the totals are missing or do not add up. Hand off.
	ErrTotalsMismatch = errors.New("the totals do not add up")
	// ErrOverLimit: the total is above WithSpendingLimit, or cannot be compared with it.
	ErrOverLimit = errors.New("the total is not within the spending limit")
)

// A phase is what a checkout says about its completion.
type phase int

const (
	phaseOpen phase = iota
	phasePlaced
	phaseCanceled
	phaseNeedsBuyer
	phaseInProgress
	phaseUnclear // an unknown status, or half an order
)

func (co *Checkout) phase() phase {
	switch {
	case co.placed():
		return phasePlaced
	case co.Status == StatusCompleteInProgress && co.Actions.Outstanding():
		return phaseNeedsBuyer
	case co.Status == StatusCompleteInProgress:
		return phaseInProgress
	case co.Status == StatusCompleted || co.Order != nil && co.Order.ID != "":
		return phaseUnclear
	case co.Status == StatusCanceled:
		return phaseCanceled
	case co.Status == StatusRequiresEscalation:
		return phaseNeedsBuyer
	case co.Status != StatusIncomplete && co.Status != StatusReadyForComplete:
		return phaseUnclear
	case co.Actions.Outstanding() || escalates(co.Messages):
		return phaseNeedsBuyer
	}
	return phaseOpen
}

// begun reports whether some completion has been accepted, so that none may be sent.
func (co *Checkout) begun() bool {
	return co.Status == StatusCompleteInProgress || co.Status == StatusCompleted || co.Order != nil && co.Order.ID != ""
}

func escalates(messages []ucp.Message) bool {
	return slices.ContainsFunc(messages, func(m ucp.Message) bool {
		return m.Type == ucp.MessageError &&
			(m.Severity == ucp.SeverityRequiresBuyerInput || m.Severity == ucp.SeverityRequiresBuyerReview)
	})
}

// JSON-RPC's counterparts of a 4xx: unparsable, invalid, no such method, bad
// arguments, and UCP's failed discovery.
var rpcRefusals = []int{-32700, -32600, -32601, -32602, -32001}

// judge returns the outcome of a completion that got no checkout in reply.
func judge(e *ucp.Error) error {
	switch {
	case e.Attempts == 0:
		return ErrNotPlaced
	case errors.Is(e, ucp.ErrUnavailable), errors.Is(e, ucp.ErrInvalidResponse), errors.Is(e, ucp.ErrConflict), e.RPCCode == -32603:
		return ErrOutcomeUnknown
	}
	refused := e.Status/100 == 4
	if e.Status/100 == 2 {
		// With no status to go by, only a code that means "no" will do.
		refused = slices.Contains(rpcRefusals, e.RPCCode) || e.Code == codePII || escalates(e.Messages) ||
			slices.ContainsFunc([]error{
				ucp.ErrPaymentDeclined, ucp.ErrOutOfStock, ucp.ErrUnauthorized, ucp.ErrForbidden, ucp.ErrRateLimited, ucp.ErrNotFound,
			}, func(kind error) bool { return errors.Is(e, kind) })
	}
	switch {
	case !refused:
		return ErrOutcomeUnknown
	case escalates(e.Messages):
		return ErrNeedsBuyer
	}
	return ErrNotPlaced
}
