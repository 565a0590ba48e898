package payment

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Source says where one instrument comes from. The zero value takes the
// first of the wallet's handlers that can serve the checkout.
type Source struct {
	// User is your own id for the buyer. Handlers get it; businesses do not.
	User string
	// Handlers names the handlers to try, in the buyer's order of preference.
	// Empty means all the wallet's, with those that the business prefers first.
	Handlers []string
	// Type, if set, is the type of instrument wanted, such as "gift_card".
	Type string
	// Amount is this instrument's share of a split payment. Zero leaves it open.
	Amount int64
	// BillingAddress and Network, if set, replace those of the instrument.
	BillingAddress *ucp.Address
	Network        string

	// Set at most one of the rest.

	// Token is a ready token for the one handler in Handlers, which the wallet
	// need not have.
	Token ucp.Secret
	// SavedID is the id of one of SavedInstruments.
	SavedID string
	// Acquired is an earlier result of Wallet.Acquire. If it has expired, or was
	// for another business, checkout, buyer or amount, its handler is asked again.
	Acquired *Acquired
}

// Token returns the source for a token that another wallet made, such as
// Token("dev.shopify.shop_pay", token). The instrument has the types that Shop
// Pay or Google Pay asks for, and for any other handler is a card if one is taken.
// Shop Pay demands a billing address, which defaults to the shipping address.
func Token(handlerName, token string) Source {
	return Source{Handlers: []string{handlerName}, Token: ucp.NewSecret(token), Acquired: emptyUnless(token)}
}

// Saved returns the source for an instrument that the business keeps.
func Saved(instrumentID string) Source {
	return Source{SavedID: instrumentID, Acquired: emptyUnless(instrumentID)}
}

// emptyUnless makes an empty token or id an error. Left alone it would make a
// source that charges some other instrument.
func emptyUnless(value string) *Acquired {
	if value == "" {
		return &Acquired{}
	}
	return nil
}

// SavedInstruments returns the instruments that the business lists on a
// checkout, other than those sent from a wallet. A business lists what it keeps
// for a buyer who has linked an account.
func SavedInstruments(co *checkout.Checkout) (saved ucp.Instruments) {
	if co == nil || co.Payment == nil {
		return nil
	}
	for _, in := range co.Payment.Instruments {
		if !strings.HasPrefix(in.ID, idPrefix) {
			saved = append(saved, in)
		}
	}
	return saved
}

// ErrNoMatch is matched by a *NoMatchError.
var ErrNoMatch = errors.New("no payment handler in common")

// A NoMatchError says what each side offered.
type NoMatchError struct {
	// Platform and Business are names of handlers.
	Platform, Business []string
	// Reasons says why each handler that both have was passed over.
	Reasons []error
}

func (e *NoMatchError) Error() string {
	theirs := failures.Scrub(strings.Join(e.Business, " "), nil, 400)
	text := fmt.Sprintf("%v: the platform has %v, and the business offers [%s]", ErrNoMatch, e.Platform, theirs)
	for _, reason := range e.Reasons {
		text += "; " + reason.Error()
	}
	return text
}

// Unwrap returns ErrNoMatch and the reasons.
func (e *NoMatchError) Unwrap() []error { return append([]error{ErrNoMatch}, e.Reasons...) }

// Match returns the checkout's handlers that could serve a source, best first.
// It does no I/O. With none, the error wraps a *NoMatchError.
func (w *Wallet) Match(shop *negotiate.Business, co *checkout.Checkout, src Source) ([]Offer, error) {
	if shop == nil || co == nil {
		return nil, failure(shop, errNoCheckout)
	}
	offers, none := w.match(shop, co, src)
	if offers == nil {
		return nil, failure(shop, none)
	}
	return offers, nil
}

func (w *Wallet) match(shop *negotiate.Business, co *checkout.Checkout, src Source) (offers []Offer, none *NoMatchError) {
	theirs := checkouts.Handlers(shop, co)
	none = &NoMatchError{Business: slices.Sorted(maps.Keys(theirs))}
	names := src.Handlers
	if len(names) == 0 {
		names = w.ordered(shop, co)
	}
	for _, name := range names {
		var ours []ucp.AvailableInstrument
		if h := w.handlers[name]; h != nil {
			ours = h.Declaration().AvailableInstruments
		} else if src.Token.IsZero() {
			none.Reasons = append(none.Reasons, fmt.Errorf("%s is not one of the wallet's handlers", name))
			continue
		}
		none.Platform = append(none.Platform, name)
		if len(theirs[name]) == 0 {
			none.Reasons = append(none.Reasons, dropsOf(shop, name)...)
		}
		for _, entry := range theirs[name][:min(len(theirs[name]), maxInstances)] {
			offer := newOffer(shop, co, src, name, entry)
			fits := func(a ucp.AvailableInstrument) bool { return available(ours, a.Type, "") && offer.Accepts(a.Type, "") }
			both := slices.Concat(ours, entry.AvailableInstruments)
			if ours == nil && entry.AvailableInstruments == nil || slices.ContainsFunc(both, fits) {
				offers = append(offers, offer)
			} else {
				none.Reasons = append(none.Reasons, fmt.Errorf("%s: no type of instrument suits both sides", name))
			}
		}
	}
	return offers, none
}

// dropsOf says why a handler that the business's profile lists cannot be used.
func dropsOf(shop *negotiate.Business, name string) (reasons []error) {
	for _, d := range shop.Drops() {
		if d.Name == name && len(reasons) < 4 {
			reasons = append(reasons, errors.New(d.String()))
		}
	}
	return reasons
}

// ordered returns the wallet's handlers, led by those in the business's map_order.
func (w *Wallet) ordered(shop *negotiate.Business, co *checkout.Checkout) (names []string) {
	const registry = "payment_handlers"
	preferred := co.UCP.MapOrder[registry]
	if preferred == nil {
		preferred = shop.Profile().UCP.MapOrder[registry]
	}
	for _, name := range slices.Concat(preferred, w.names) {
		if w.handlers[name] != nil && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// maxInstances bounds how often a business can have one handler called.
const maxInstances = 16

func newOffer(shop *negotiate.Business, co *checkout.Checkout, src Source, name string, entry ucp.PaymentHandler) Offer {
	amount, _ := DueNow(co)
	if src.Amount != 0 {
		amount.Amount = src.Amount
	}
	return Offer{Business: shop, Checkout: co, Name: name, Handler: entry, User: src.User, Type: src.Type, Amount: amount}
}
