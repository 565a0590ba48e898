package payment

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Handler acquires instruments in the way that one handler specification
// describes. It serves all buyers, concurrently.
type Handler interface {
	Declaration() Declaration
	// Acquire returns an instrument for the offer, and must return once ctx is
	// done. The wallet fills in the instrument's ID, HandlerID and Amount. An
	// error that matches ErrNotApplicable passes the turn to the next handler.
	Acquire(ctx context.Context, offer Offer) (*Acquired, error)
}

// ErrNotApplicable is a handler's answer to an offer that it cannot serve,
// such as when the buyer has no card that the business takes.
var ErrNotApplicable = errors.New("the handler cannot serve this checkout")

func notApplicable(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrNotApplicable, fmt.Errorf(format, args...))
}

// A Declaration is a handler's entry in the platform's profile.
type Declaration struct {
	// Name is the reverse-domain name that businesses list the handler under.
	Name string
	// ID defaults to Name.
	ID      string
	Version ucp.Version
	// Spec and Schema are HTTPS URLs. Schema's host must own Name.
	Spec, Schema string
	// AvailableInstruments is what the handler can produce. Nil means anything.
	AvailableInstruments []ucp.AvailableInstrument
	// Config is public. The card handlers of this package pass over a business
	// whose "environment" differs from the one here.
	Config json.RawMessage
}

// An Offer is one of a checkout's payment handlers, and what is asked of it.
type Offer struct {
	Business *negotiate.Business
	Checkout *checkout.Checkout
	// Name and Handler are the business's entry. Its Config is untrusted.
	Name    string
	Handler ucp.PaymentHandler
	// User and Type are those of the Source.
	User, Type string
	// Amount is the share of a split payment, or else what is due on completion.
	Amount ucp.Money
}

// Accepts reports whether the offer allows an instrument of this type and card
// brand. An empty brand is unknown, and is left for the business to judge.
func (o Offer) Accepts(instrumentType, brand string) bool {
	return (o.Type == "" || o.Type == instrumentType) && available(o.Handler.AvailableInstruments, instrumentType, brand)
}

func brandOf(in ucp.Instrument) string {
	if in.Display == nil {
		return ""
	}
	return in.Display.Brand
}

func available(list []ucp.AvailableInstrument, instrumentType, brand string) bool {
	return list == nil || slices.ContainsFunc(list, func(a ucp.AvailableInstrument) bool {
		var c constraint
		return a.Type == instrumentType &&
			(a.Constraints == nil || brand == "" || wire.Unmarshal(a.Constraints, &c) == nil && c.allows(brand))
	})
}

// A constraint is read for the brand, the one member that the specification
// lets it constrain. A handler's own members are for that handler to check.
type constraint struct {
	Brands     []string `json:"brands"` // release 2026-04-08
	Properties struct {
		Brand struct {
			Enum  []string `json:"enum"`
			Const string   `json:"const"`
		} `json:"brand"`
	} `json:"properties"`
	AnyOf []constraint `json:"anyOf"`
}

func (c constraint) allows(brand string) bool {
	is := func(other string) bool { return canonicalBrand(other) == canonicalBrand(brand) }
	b := c.Properties.Brand
	return (c.Brands == nil || slices.ContainsFunc(c.Brands, is)) &&
		(b.Enum == nil || slices.ContainsFunc(b.Enum, is)) && (b.Const == "" || is(b.Const)) &&
		(c.AnyOf == nil || slices.ContainsFunc(c.AnyOf, func(branch constraint) bool { return branch.allows(brand) }))
}

var brandSeparators = strings.NewReplacer("_", "", "-", "", " ", "")

// canonicalBrand joins the spellings of Shopify, Google and the specification.
func canonicalBrand(brand string) string {
	switch brand = brandSeparators.Replace(strings.ToLower(brand)); brand {
	case "master":
		return "mastercard"
	case "americanexpress":
		return "amex"
	case "dinersclub":
		return "diners"
	}
	return brand
}
