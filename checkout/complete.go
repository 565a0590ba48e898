package checkout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Complete pays for the checkout that the buyer reviewed, and places the order.
//
// A nil error means that an order exists. Any other result is the newest
// checkout known, and a *ucp.Error that matches exactly one of [ErrNotPlaced],
// [ErrNeedsBuyer], [ErrPending] and [ErrOutcomeUnknown].
//
// Complete reads the checkout again first. It sends nothing if an order exists
// or is in progress, or if the terms differ from those reviewed. It then sends
// once, and again only after a definite refusal such as a 429. After an unknown
// outcome call [Client.Wait]: calling Complete again may send again. To survive
// a crash, store a key beforehand and pass it with ucp.WithIdempotencyKey.
func (c *Client) Complete(ctx context.Context, reviewed *Checkout, req CompleteRequest, opts ...ucp.CallOption) (*Checkout, error) {
	m := c.newCompletion(reviewed, opts)
	if m.options.IdempotencyKey == "" {
		m.options.IdempotencyKey = uuid.NewString()
	}
	if reviewed == nil || reviewed.ID == "" {
		return reviewed, m.fail(ErrNotPlaced, errors.New("the checkout is nil or has no id"))
	}
	if m.agreed = reviewed.remembered().Agreed; m.agreed == nil || !reviewed.begun() {
		m.agreed = new(reviewed.Terms())
	}
	return m.result(m.run(ctx, req))
}

// A completion is the state of one call to Complete or Wait.
type completion struct {
	client   *Client
	options  call.Options
	reviewed *Checkout
	agreed   *ucp.Terms // what an order is compared with
	newest   *Checkout
	sent     *transport.Call // the newest completion request
	attempts int
	changes  ucp.Changes
	warnings []ucp.Warning
}

func (c *Client) newCompletion(reviewed *Checkout, opts []ucp.CallOption) *completion {
	return &completion{client: c, options: call.Collect(c.opts, opts), reviewed: reviewed, newest: reviewed}
}

func (m *completion) run(ctx context.Context, req CompleteRequest) error {
	if problem := m.client.affiliateProblem(req.AffiliateAttribution); problem != "" {
		m.dropAffiliate(&req, problem)
	}
	var throttled *ucp.Error // the last send's 429
	key, again := m.options.IdempotencyKey, true
	for tries := 1; ; tries++ {
		// After a 429 too: time has passed, and some gateways throttle a reply
		// when the work is already done.
		if !m.options.SkipRecheck && m.client.business.Carries(opGet) {
			if err := m.read(ctx); throttled != nil && errors.Is(err, ucp.ErrRateLimited) {
				return m.fail(ErrNotPlaced, throttled)
			} else if err != nil {
				return m.fail(ErrOutcomeUnknown, err) // an earlier attempt may have succeeded
			}
		}
		if m.newest.begun() || m.newest.Status == StatusCanceled || m.mayHaveBegun() {
			return m.follow(ctx, watch{accepted: m.newest.Status == StatusCompleteInProgress})
		}
		if !again {
			return m.fail(ErrNotPlaced, throttled)
		}
		checked := req // checkMandates may place them
		if err := cmp.Or(m.checkTerms(), m.client.checkMandates(ctx, m.newest, &checked)); err != nil {
			return m.fail(ErrNotPlaced, err)
		}

		err := m.send(ctx, checked, key)
		if req.AffiliateAttribution != nil && m.refusedForPII(err) {
			m.dropAffiliate(&req, "the business refused it with "+codePII)
			key, throttled = transport.DeriveKey(key, codePII), nil
			continue
		}
		if throttled, _ = errors.AsType[*ucp.Error](err); throttled == nil || throttled.Status != http.StatusTooManyRequests {
			return m.conclude(ctx, checked, key, err)
		}
		var wait time.Duration
		wait, again = m.client.business.HTTP().Backoff(ctx, tries, throttled.RetryAfter)
		again = again && httpx.Sleep(ctx, wait) == nil
	}
}

// mayHaveBegun reports an unknown status that could be an earlier completion's
// doing. One that the caller saw beforehand, and chose to complete, is not.
func (m *completion) mayHaveBegun() bool {
	return m.newest.phase() == phaseUnclear && (m.newest.Status != m.reviewed.Status || m.reviewed.remembered().Agreed != nil)
}

// conclude settles the last send, and repeats it if the caller allowed that.
func (m *completion) conclude(ctx context.Context, req CompleteRequest, key string, err error) error {
	err = m.settle(ctx, err, false)
	if m.options.Resend && errors.Is(err, ErrOutcomeUnknown) && !m.newest.begun() && ctx.Err() == nil && m.checkTerms() == nil {
		err = m.settle(ctx, m.send(ctx, req, key), true)
	}
	return err
}

// checkTerms is the last check before money moves.
func (m *completion) checkTerms() error {
	refuse := func(party ucp.Party, kind error, detail string) error {
		return &ucp.Error{Party: party, Kinds: []error{kind}, Detail: kind.Error() + ": " + detail}
	}
	co := m.newest
	if m.changes = m.reviewed.Terms().Changes(co.Terms()); m.changes != nil {
		return refuse(ucp.PartyCaller, ErrTermsChanged, fmt.Sprint(m.changes))
	}
	total, hasTotal := co.Total()
	if l := m.options.Limit; l != nil {
		limit := ucp.Money{Amount: l.Amount, Currency: l.Currency}
		switch {
		case !hasTotal:
			return refuse(ucp.PartyCaller, ErrOverLimit, "the checkout has no total")
		case limit.Currency == "" || !strings.EqualFold(total.Currency, limit.Currency):
			return refuse(ucp.PartyCaller, ErrOverLimit, fmt.Sprintf("the total is in %.8q, and the limit in %q", total.Currency, limit.Currency))
		case total.Amount > limit.Amount:
			return refuse(ucp.PartyCaller, ErrOverLimit, fmt.Sprintf("%v is above %v", total, limit))
		}
	}
	if err := co.Totals.Check(); err != nil {
		return refuse(ucp.PartyBusiness, ErrTotalsMismatch, err.Error())
	}
	return nil
}

// send makes one completion request. With a nil error, newest is its reply.
func (m *completion) send(ctx context.Context, req CompleteRequest, key string) error {
	o := m.options
	o.IdempotencyKey = key
	request, err := m.client.encodeComplete(m.reviewed, req, o)
	if err != nil {
		return m.client.business.Error(opComplete, err)
	}
	m.sent = request
	for _, private := range m.newest.personalDetails() {
		request.AddSecret(private)
	}
	co, err := m.client.do(ctx, request, m.reviewed.remembered())
	m.attempts += request.Attempts()
	if err == nil {
		m.newest = co
	}
	return err
}

// settle turns the result of send into an outcome. After a resend, a refusal
// proves nothing, since the first request may still be in flight.
func (m *completion) settle(ctx context.Context, err error, resent bool) error {
	if err == nil {
		if m.newest.phase() == phaseOpen && !resent {
			return m.fail(ErrNotPlaced, nil)
		}
		return m.follow(ctx, watch{accepted: m.newest.Status == StatusCompleteInProgress && !resent})
	}
	if outcome := judge(m.client.business.Error(opComplete, err)); !errors.Is(outcome, ErrOutcomeUnknown) && !resent {
		return m.fail(outcome, err)
	}
	return m.follow(ctx, watch{lost: err})
}

func (m *completion) read(ctx context.Context) error {
	o := m.options
	o.DryRun = nil // it is the completion that the caller wants to see
	co, err := m.client.do(ctx, &transport.Call{Op: opGet, ID: m.reviewed.ID, Options: o}, m.reviewed.remembered())
	if err == nil {
		m.newest = co
	}
	return err
}
