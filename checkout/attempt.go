package checkout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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

	journal  journal // may be nil
	name     completion.Name
	turn     *completion.Turn // nil for Wait
	overlaps bool             // another call's request answers for this one, which sends nothing

	newest  *Checkout
	fresh   bool  // newest came from the business, after this call's last request
	readErr error // of the last read

	ran     []completion.Demand // actions whose effect is awaited
	patient bool                // an open checkout is read for the whole timeout

	sent        *transport.Call // the newest completion request
	replied     bool            // a reply shows that it has arrived, or never will
	answered    bool            // its own reply settled it
	reread      bool            // it was refused with no checkout, and a read followed
	declined    bool            // its own reply declined the payment
	blamesOther bool            // it was refused for no reason but another payment
	stripped    bool            // the affiliate attribution was refused, and is left out
	requests    int             // completion requests that may have left
	wasAccepted bool            // the call has known it to be in progress
	hasSighting bool            // it has seen that anew, and its journal has not heard
	warnings    []ucp.Warning
}

func (c *Client) newAttempt(reviewed *Checkout, opts []ucp.CallOption) *attempt {
	a := &attempt{client: c, options: call.Collect(c.opts, opts), reviewed: reviewed, newest: reviewed}
	a.name = c.business.Checkout(reviewed.ID, cmp.Or(reviewed.Conversation().ContextID, a.options.Conversation.ContextID))
	a.agreed = *cmp.Or(reviewed.remembered().Agreed, new(reviewed.Terms()))
	if a.options.DryRun == nil {
		a.journal, _ = a.options.Journal.(journal)
	}
	return a
}

// begin takes up where earlier calls left off. It returns what the platform
// knew, and when it learnt that.
func (a *attempt) begin() (known completion.Progress, learnt completion.Moment) {
	known, learnt = a.client.guard().Look(a.name)
	if a.journal != nil {
		a.progress, a.agreed = a.journal.Recorded()
		a.progress = completion.BeginJournaled(a.progress, known).Knowing(completion.Reading{}, a.client.guard().OldErrors(a.name))
		return known, learnt
	}
	own := a.reviewed.remembered().Progress.With(a.options.Unanswered)
	if r := a.reviewed.reading(); r.Begun() && own.State != completion.Accepted {
		own = own.Read(r)
	}
	a.progress = completion.Begin(own, known).Knowing(a.reviewed.reading(), a.client.guard().OldErrors(a.name))
	return known, learnt
}

// advance moves on, and tells other calls what is new.
func (a *attempt) advance(next completion.Progress) {
	if a.turn != nil {
		next = a.turn.Informed(next)
	}
	news := next.State != a.progress.State || next.State.Unsettled() && a.sent != nil
	a.hasSighting = a.hasSighting || next.State == completion.Accepted && a.progress.State != completion.Accepted
	a.progress, a.wasAccepted = next, a.wasAccepted || next.State == completion.Accepted
	if a.turn != nil && news {
		a.turn.Note(next)
	}
}

func (c *Client) noCheckout(outcome error) error {
	return completion.WithOutcome(c.business.Error(opComplete, errors.New("the checkout is nil or has no id")), outcome)
}

func (a *attempt) get(ctx context.Context) (*Checkout, error) {
	o := a.options
	o.DryRun = nil // it is the completion that the caller wants to see
	request := &transport.Call{Op: opGet, ID: a.reviewed.ID, Options: o}
	a.newest.conceal(request)
	a.reviewed.conceal(request)
	return a.client.do(ctx, request, a.reviewed.remembered())
}

// read gets the checkout, and moves on as it says.
func (a *attempt) read(ctx context.Context) error {
	asked := a.client.guard().Now()
	co, err := a.get(ctx)
	if a.readErr = err; err != nil {
		return err
	}
	if a.missesChallenge(co, asked) {
		return a.read(ctx)
	}
	a.newest, a.fresh = co, true
	a.hasSighting = a.hasSighting || co.reading().Begun()
	before := a.progress.State
	a.advance(a.progress)
	// What another call saw meanwhile may be newer than this reading.
	if a.progress.State == before || co.reading().Closed() {
		a.advance(a.progress.Read(co.reading()))
	}
	if a.turn == nil && a.journal == nil && a.progress.State != completion.Canceled {
		// What failed may not be the newest request: another call can have sent since.
		known, _ := a.client.guard().Look(a.name)
		a.progress = a.progress.Join(known)
	}
	return nil
}

// missesChallenge reports whether another call's payment has asked for the buyer
// since a read left, and its checkout does not show that.
func (a *attempt) missesChallenge(co *Checkout, asked completion.Moment) bool {
	known, learnt := a.client.guard().Look(a.name)
	r := co.reading()
	return a.turn == nil && known.State == completion.WithBuyer && learnt > asked && r.Open() && !r.NeedsBuyer()
}

func (a *attempt) outcome() error { return a.progress.Outcome(a.newest.reading(), a.fresh) }

// result returns a copy of the newest checkout, and the outcome.
func (a *attempt) result(cause error) (*Checkout, error) {
	outcome := a.outcome()
	co, memory := *a.newest, a.newest.remembered()
	co.memory, co.Changes = &memory, co.changesSince(a.agreed)
	memory.Agreed, memory.Progress = nil, completion.Progress{}
	if a.warnings != nil {
		resp := *cmp.Or(co.Response, &ucp.Response{})
		resp.Warnings = slices.Concat(resp.Warnings, a.warnings)
		co.Response = &resp
	}
	if outcome == nil {
		return &co, nil
	}
	if !errors.Is(outcome, ErrNotPlaced) || a.options.PageShown { // Wait will compare the order with these
		memory.Agreed = &a.agreed
	}
	if a.progress.State.Paying() { // an order too, which reads do not show yet
		memory.Progress = a.progress
	}
	memory.Progress.Held = a.progress.Held
	memory.Progress.Unread = !a.fresh && errors.Is(outcome, ErrOutcomeUnknown)
	return &co, a.failure(outcome, cause, co.Changes)
}

// failure returns the error for an outcome. Without a cause, the newest
// checkout's messages are the cause.
func (a *attempt) failure(outcome, cause error, changes ucp.Changes) error {
	if cause == nil {
		cause = a.explain()
	}
	if own, isOurs := cause.(*ucp.Error); isOurs { //nolint:errorlint // a journal is to have the error of a read as it was
		cause = new(*own)
	}
	e := completion.WithOutcome(a.client.business.Error(opComplete, cause), outcome)
	if a.progress.State == completion.Failed && changes != nil && !errors.Is(e, ErrTermsChanged) {
		e.Kinds = append(e.Kinds, ErrTermsChanged)
		e.Detail += fmt.Sprintf("; %v: %v", ErrTermsChanged, changes)
	}
	e.IdempotencyKey, e.Attempts = a.options.IdempotencyKey, a.requests
	if a.progress.State == completion.InDoubt && a.sent == nil {
		e.IdempotencyKey = a.progress.Key
		e.Detail += "; an earlier completion may still arrive"
	}
	completion.Mark(e, a.progress)
	return e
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
	about := *cmp.Or(a.sent, &transport.Call{ID: co.ID, Options: a.options})
	co.conceal(&about)
	a.reviewed.conceal(&about)
	e.Detail, e.Code = about.Scrub(strings.Join(words, "; ")), about.ScrubCode(e.Code)
	if httpx.SafeLink(co.ContinueURL, a.client.business.HTTP().LoopbackOnly()) {
		e.ContinueURL = co.ContinueURL
	}
	if resp := co.Response; resp != nil {
		e.Status, e.Header, e.RequestID = resp.Status, resp.Header, resp.RequestID
	}
	return e
}
