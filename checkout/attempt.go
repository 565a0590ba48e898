package checkout

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// An attempt is one call of Complete or Wait. It makes the requests, and tells
// progress of each; the rules are those of package completion.
type attempt struct {
	client   *Client
	options  call.Options
	reviewed *Checkout
	agreed   ucp.Terms // what the newest checkout is compared with
	progress completion.Progress

	newest *Checkout
	fresh  bool // newest came from the business, after this call's last request

	ran     []completion.Demand // actions whose effect is awaited
	patient bool                // an open checkout is read for the whole timeout

	sent     *transport.Call // the newest completion request
	requests int             // completion requests that may have left
	warnings []ucp.Warning
}

func (c *Client) newAttempt(reviewed *Checkout, opts []ucp.CallOption) *attempt {
	a := &attempt{client: c, options: call.Collect(c.opts, opts), reviewed: reviewed, newest: reviewed}
	a.agreed = *cmp.Or(reviewed.remembered().Agreed, new(reviewed.Terms()))
	return a
}

func (c *Client) noCheckout(outcome error) error {
	return completion.WithOutcome(c.business.Error(opComplete, errors.New("the checkout is nil or has no id")), outcome)
}

func (a *attempt) read(ctx context.Context) error {
	o := a.options
	o.DryRun = nil // it is the completion that the caller wants to see
	co, err := a.client.do(ctx, &transport.Call{Op: opGet, ID: a.reviewed.ID, Options: o}, a.reviewed.remembered())
	if err != nil {
		return err
	}
	a.newest, a.fresh = co, true
	a.progress = a.progress.Read(co.reading())
	return nil
}

func (a *attempt) outcome() error { return a.progress.Outcome(a.newest.reading(), a.fresh) }

// result returns a copy of the newest checkout, and the outcome. Without a
// cause, that checkout's messages are the cause.
func (a *attempt) result(cause error) (*Checkout, error) {
	outcome := a.outcome()
	co, memory := *a.newest, a.newest.remembered()
	co.memory, co.Changes, memory.Agreed = &memory, nil, nil
	if errors.Is(cause, ErrTermsChanged) {
		co.Changes = a.agreed.Changes(co.Terms())
	}
	if !errors.Is(outcome, ErrNotPlaced) {
		co.Changes = changesOnOrder(a.agreed, co.Terms())
	}
	if a.warnings != nil {
		resp := *cmp.Or(co.Response, &ucp.Response{})
		resp.Warnings = slices.Concat(resp.Warnings, a.warnings)
		co.Response = &resp
	}
	if outcome == nil {
		return &co, nil
	}
	if !errors.Is(outcome, ErrNotPlaced) { // Wait will compare the order with these
		memory.Agreed = &a.agreed
	}
	if cause == nil {
		cause = a.explain()
	}
	e := completion.WithOutcome(a.client.business.Error(opComplete, cause), outcome)
	e.IdempotencyKey, e.Attempts = a.options.IdempotencyKey, a.requests
	completion.Mark(e, a.progress.State)
	return &co, e
}

func (a *attempt) explain() *ucp.Error {
	co := a.newest
	e := &ucp.Error{Messages: co.Messages}
	words := []string{"the checkout is " + string(co.Status)}
	for _, message := range co.Messages {
		if message.Type == ucp.MessageError && len(words) < 6 {
			e.Code = cmp.Or(e.Code, message.Code)
			words = append(words, message.Content)
		}
	}
	failures.Classify(e)
	about := cmp.Or(a.sent, &transport.Call{ID: co.ID})
	e.Detail, e.Code = about.Scrub(strings.Join(words, "; ")), about.Scrub(e.Code)
	if httpx.SafeLink(co.ContinueURL, a.client.business.HTTP().LoopbackOnly()) {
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
