package purchase

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A visit is one call of the ledger that talks to a purchase's business.
type visit struct {
	ledger *Ledger
	id     string
	terms  string // that purchase's digest
	entry  *entry

	shop     *negotiate.Business
	options  call.Options
	reviewed *checkout.Checkout
	givenIP  netip.Addr // by the application, and not by the record
	// forBuyer: it is a call to pay or to hand off, and not a check.
	forBuyer bool
	// secrets recognises the credentials in the headers of its requests.
	secrets checkouts.Fingerprints

	journal
}

// visit connects to the business of e's live purchase.
func (l *Ledger) visit(ctx context.Context, e *entry, opts []ucp.CallOption) (*visit, error) {
	p, err := l.snapshot(&e.record, e.Live.ID)
	if err != nil {
		return nil, err
	}
	v := &visit{ledger: l, id: p.ID, terms: e.Live.Terms, entry: e, reviewed: p.Reviewed}
	v.basis, v.readings = basisOf(&e.record), e.Readings
	if then, now := e.conversations(); now != then { // its task may have ended
		if v.reviewed, err = parseCheckout(checkouts.InConversation(e.Live.Reviewed, now)); err != nil {
			return nil, err
		}
	}

	var configured []ucp.CallOption
	if l.cfg.CallOptions != nil {
		if configured, err = l.cfg.CallOptions(ctx, p); err != nil {
			l.pause(ctx, e.Business.Origin, pauseFor(err)) // as from the business's token endpoint
			return nil, &ucp.Error{Party: ucp.PartyCaller, Detail: "Config.CallOptions failed", RetryAfter: failures.RetryAfter(err), Err: err}
		}
	}
	v.givenIP = call.Collect(configured, opts).BuyerIP
	if givesWay := e.BuyerIPInherited && v.givenIP.IsValid(); e.BuyerIP.IsValid() && !givesWay {
		configured = append(slices.Clip(configured), ucp.WithBuyerIP(e.BuyerIP))
	}
	v.options = call.Collect(configured, opts)
	v.options.Journal = v
	v.options.OnHeader = func(h http.Header) { v.secrets = v.secrets.WithHeader(h) }

	b := e.Business
	if v.shop, err = l.cfg.Connect(ctx, b.Origin, negotiate.WithVersion(b.Version), negotiate.WithTransport(b.Transport)); err != nil {
		l.pause(ctx, b.Origin, pauseFor(err))
		return nil, err
	}
	if v.shop == nil || peer.Of(v.shop) == nil {
		return nil, errors.New("Config.Connect returned no business")
	}
	l.pause(ctx, b.Origin, pauseOf(v.shop))
	return v, nil
}

func (v *visit) client() *checkout.Client { return checkout.NewClient(v.shop) }

// forOneRead returns the visit's options for a read that is not retried.
func (v *visit) forOneRead() ucp.CallOption {
	o := v.options
	o.Once, o.DryRun, o.IdempotencyKey = true, nil, ""
	return o.Set
}

// newest returns the newest checkout that is recorded.
func (v *visit) newest() (*checkout.Checkout, error) { return parseCheckout(v.entry.Newest) }

// look reads the checkout once, and records what that shows. A checkout that is
// gone is an answer, if it makes the purchase lost.
func (v *visit) look(ctx context.Context) error {
	co, err := v.newest()
	if err != nil {
		return err
	}
	_, _ = v.client().Wait(ctx, co, v.forOneRead(), checkouts.OneLook()) // the journal hears the result
	switch {
	case v.unrecorded != nil:
		return v.unrecorded.err
	case errors.Is(v.last.readErr, ucp.ErrNotFound) && v.entry.state() != StateOpen:
		return nil
	}
	return v.last.readErr
}

// lookIfPossible is look, unless the transport cannot read checkouts.
func (v *visit) lookIfPossible(ctx context.Context) error {
	if err := v.look(ctx); !isUnsupported(err) {
		return err
	}
	return nil
}

// isUnsupported reports whether a business has no such operation. An endpoint that is missing may come back.
func isUnsupported(err error) bool {
	e, ok := errors.AsType[*ucp.Error](err)
	return ok && errors.Is(e, ucp.ErrUnsupported) && e.Status < http.StatusBadRequest
}

// rememberBuyer keeps the buyer's address from the first call that gives one.
func (v *visit) rememberBuyer(r *record) {
	isFirst := !r.BuyerIP.IsValid() || r.BuyerIPInherited
	if !v.forBuyer || r.Live.ID != v.id { // the address may be that of a replaced id
		isFirst = !r.BuyerIP.IsValid() && r.counts()
	}
	if isFirst && v.givenIP.IsValid() {
		r.BuyerIP, r.BuyerIPInherited = v.givenIP, false
	}
}
