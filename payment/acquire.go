package payment

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// idPrefix begins the id of each instrument that a wallet makes.
const idPrefix = "ucpkit_"

var errNoCheckout = errors.New("the business or the checkout is nil")

// failure makes err the *ucp.Error of a step that sent the business nothing.
func failure(shop *negotiate.Business, err error) *ucp.Error {
	e := &ucp.Error{Party: ucp.PartyCaller, Err: err}
	if own, ok := err.(*ucp.Error); ok { //nolint:errorlint // a wrapper's words must be kept
		*e = *own
	} else if inner, ok := errors.AsType[*ucp.Error](err); ok {
		e.Party, e.RetryAfter = inner.Party, inner.RetryAfter
	}
	if e.Operation = cmp.Or(e.Operation, "payment"); shop != nil {
		e.Business = cmp.Or(e.Business, shop.Origin())
	}
	return e
}

// Acquire gets one instrument for a checkout, from the first handler that can
// serve the source. It checks that handler's config against its schema first,
// as negotiate.Config.Validation says. Every error is a *ucp.Error.
//
// [Wallet.Pay] does this itself. Call Acquire to show the buyer the instrument
// before paying, or to complete with a checkout.Client.
func (w *Wallet) Acquire(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, src Source) (*Acquired, error) {
	if shop == nil || co == nil {
		return nil, failure(shop, errNoCheckout)
	}
	a, err := w.acquireUnnamed(ctx, shop, co, src)
	if err == nil {
		a.Instrument.ID = cmp.Or(a.Instrument.ID, idPrefix+rand.Text())
	}
	return a, err
}

// acquireUnnamed is Acquire, but gives no id to an instrument that has none.
func (w *Wallet) acquireUnnamed(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, src Source) (*Acquired, error) {
	a, err := w.acquire(ctx, shop, co, src)
	if err != nil {
		return nil, failure(shop, err)
	}
	a.Instrument.Selected, a.Instrument.Amount = true, src.Amount
	a.Instrument.BillingAddress = cmp.Or(src.BillingAddress, a.Instrument.BillingAddress)
	a.Instrument.Network = cmp.Or(src.Network, a.Instrument.Network)
	return a, nil
}

func (w *Wallet) acquire(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, src Source) (*Acquired, error) {
	ready, saved, held := !src.Token.IsZero(), src.SavedID != "", src.Acquired != nil
	switch {
	case ready && saved, held && (ready || saved):
		return nil, errors.New("a Source takes only one of Token, SavedID and Acquired")
	case ready && len(src.Handlers) != 1:
		return nil, errors.New("a Source with a Token must name exactly one handler")
	case src.Amount < 0:
		return nil, errors.New("the Source's Amount is negative")
	case saved:
		return selectSaved(shop, co, src)
	case held:
		return w.refresh(ctx, shop, co, src)
	}
	offers, none := w.match(shop, co, src)
	for _, offer := range offers {
		if ready {
			return readyToken(offer, src.Token), nil
		}
		a, err := w.ask(ctx, offer)
		if !errors.Is(err, ErrNotApplicable) {
			return a, err
		}
		none.Reasons = append(none.Reasons, err)
	}
	return nil, none
}

// ask calls one handler, and checks what goes in and what comes out.
func (w *Wallet) ask(ctx context.Context, offer Offer) (*Acquired, error) {
	entry := offer.Handler
	if name, listed, ok := offer.Business.PaymentHandlers().ByID(entry.ID); ok && name == offer.Name {
		entry.Schema = cmp.Or(entry.Schema, listed.Schema) // a checkout need not repeat it
	}
	warnings, err := peer.Of(offer.Business).CheckHandler(ctx, offer.Name, entry)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("%s: %w", offer.Name, notApplicable("%w", err)))
	}
	ctx, cancel := context.WithTimeout(ctx, w.cfg.AcquireTimeout)
	defer cancel()
	result, err := w.handlers[offer.Name].Acquire(ctx, offer)
	switch {
	case ctx.Err() != nil:
		err = fmt.Errorf("no instrument in time (the limit is %v): %w", w.cfg.AcquireTimeout, ctx.Err())
	case err != nil:
	case result == nil || result.Instrument.Type == "":
		err = errors.New("the handler returned no instrument, or one with no type")
	case !offer.Accepts(result.Instrument.Type, brandOf(result.Instrument)):
		err = notApplicable("the checkout does not take %s %s", brandOf(result.Instrument), result.Instrument.Type)
	case result.expired():
		err = errors.New("the handler returned a credential that has expired")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", offer.Name, err)
	}
	a := *result
	a.Instrument.HandlerID = offer.Handler.ID
	a.Warnings, a.madeFor, a.renewable = slices.Concat(warnings, a.Warnings), offer.purpose(), true
	return &a, nil
}

// refresh keeps an instrument that is still good, and otherwise asks the same
// handler again: the buyer chose it, so no other is tried.
func (w *Wallet) refresh(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, src Source) (*Acquired, error) {
	held := *src.Acquired
	if held.Instrument.HandlerID == "" {
		return nil, errors.New("the Source's token, saved id or acquired instrument is empty")
	}
	if held.madeFor == (purpose{}) {
		return nil, errors.New("Source.Acquired is not from Wallet.Acquire or GooglePayInstrument, so what it is for is unknown; use a Token or a Handler")
	}
	name := held.madeFor.Handler
	src = Source{User: cmp.Or(src.User, held.madeFor.User), Handlers: []string{name}, Type: cmp.Or(src.Type, held.Instrument.Type), Amount: src.Amount}
	offer, err := offerFor(shop, co, src, held.Instrument)
	var a *Acquired
	switch {
	case err == nil && !held.expired() && held.madeFor == offer.purpose():
		return &held, nil
	case !held.renewable || w.handlers[name] == nil:
		return nil, cmp.Or(err, errors.New("the credential has expired or is for another purchase, and the wallet has no handler to renew it"))
	case err == nil && offer.Name == name:
		a, err = w.ask(ctx, offer)
	default: // the id is gone, or is now another handler's
		a, err = w.acquire(ctx, shop, co, src)
	}
	if err == nil {
		a.Instrument.ID = cmp.Or(held.Instrument.ID, a.Instrument.ID)
		a.Instrument.BillingAddress = cmp.Or(a.Instrument.BillingAddress, held.Instrument.BillingAddress)
		a.Instrument.Network = cmp.Or(held.Instrument.Network, a.Instrument.Network)
	}
	return a, err
}

// offerFor returns the offer that an existing instrument answers.
func offerFor(shop *negotiate.Business, co *checkout.Checkout, src Source, in ucp.Instrument) (Offer, error) {
	name, entry, ok := checkouts.Handlers(shop, co).ByID(in.HandlerID)
	offer := newOffer(shop, co, src, name, entry)
	if !ok || !offer.Accepts(in.Type, brandOf(in)) {
		return Offer{}, fmt.Errorf("%w: the checkout has no handler %.64q that takes this instrument", ErrNoMatch, in.HandlerID)
	}
	return offer, nil
}

func selectSaved(shop *negotiate.Business, co *checkout.Checkout, src Source) (*Acquired, error) {
	saved := SavedInstruments(co)
	i := slices.IndexFunc(saved, func(in ucp.Instrument) bool { return in.ID == src.SavedID })
	if i < 0 {
		return nil, fmt.Errorf("%w: none of the checkout's %d saved instruments has that id", ucp.ErrNotFound, len(saved))
	}
	offer, err := offerFor(shop, co, src, saved[i])
	if err != nil {
		return nil, err
	}
	return &Acquired{Instrument: offer.target().Saved(saved[i]), madeFor: offer.purpose()}, nil
}

func readyToken(offer Offer, token ucp.Secret) *Acquired {
	in := offer.target().Token(token.Reveal(), offer.Type)
	in.ID = "" // the wallet gives each its own
	return &Acquired{Instrument: in, madeFor: offer.purpose()}
}

func (o Offer) target() instruments.Target {
	return instruments.Target{Name: o.Name, Handler: o.Handler, Fulfillment: o.Checkout.Fulfillment}
}
