package checkout

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// result returns the newest checkout, and leaves the caller's untouched.
func (m *completion) result(err error) (*Checkout, error) {
	co, memory := *m.newest, m.newest.remembered()
	co.memory, co.Changes, memory.Agreed = &memory, m.changes, nil
	if !errors.Is(err, ErrNotPlaced) {
		co.Changes = changesOnOrder(*m.agreed, co.Terms())
		if err != nil { // Wait will compare the order with these
			memory.Agreed = m.agreed
		}
	}
	if m.warnings != nil {
		resp := *cmp.Or(co.Response, &ucp.Response{})
		resp.Warnings = slices.Concat(resp.Warnings, m.warnings)
		co.Response = &resp
	}
	return &co, err
}

// fail returns the error for an outcome. Without a cause, the newest
// checkout's messages are the cause.
func (m *completion) fail(outcome, cause error) error {
	var e *ucp.Error
	if cause != nil {
		copied := *m.client.business.Error(opComplete, cause)
		e = &copied
	} else {
		e = m.client.business.Error(opComplete, m.explain())
	}
	e.Kinds = slices.Concat([]error{outcome}, e.Kinds)
	e.Detail = strings.TrimSuffix(outcome.Error()+": "+e.Detail, ": ")
	e.IdempotencyKey, e.Attempts = m.options.IdempotencyKey, m.attempts
	return e
}

func (m *completion) explain() *ucp.Error {
	co := m.newest
	e := &ucp.Error{Messages: co.Messages}
	words := []string{"the checkout is " + string(co.Status)}
	for _, message := range co.Messages {
		if message.Type == ucp.MessageError && len(words) < 6 {
			e.Code = cmp.Or(e.Code, message.Code)
			words = append(words, message.Content)
		}
	}
	failures.Classify(e)
	about := cmp.Or(m.sent, &transport.Call{ID: co.ID})
	e.Detail, e.Code = about.Scrub(strings.Join(words, "; ")), about.Scrub(e.Code)
	if httpx.SafeLink(co.ContinueURL, m.client.business.HTTP().LoopbackOnly()) {
		e.ContinueURL = co.ContinueURL
	}
	if resp := co.Response; resp != nil {
		e.Status, e.Header, e.RequestID = resp.Status, resp.Header, resp.RequestID
	}
	return e
}

// personalDetails lists what a business might quote about the buyer.
func (co *Checkout) personalDetails() (details []string) {
	if b := co.Buyer; b != nil {
		details = append(details, b.FirstName, b.LastName, b.Email, b.PhoneNumber)
	}
	for _, d := range co.deliveries() {
		if d.Destination != nil {
			a := d.Destination.Address
			details = append(details, a.FirstName, a.LastName, a.StreetAddress, a.ExtendedAddress, a.PostalCode, a.PhoneNumber)
		}
	}
	return details
}
