package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes one buyer's conversation. It needs a Business, Businesses or
// a Catalog.
type Config struct {
	// Business and Businesses are the shops that the model may use.
	Business   *negotiate.Business
	Businesses []*negotiate.Business
	// Catalog adds any seller that a search of it finds.
	Catalog *Catalog
	// SearchTimeout is how long a search of several shops waits for the slowest.
	// Zero means 3 seconds.
	SearchTimeout time.Duration

	// Ledger records the purchases, and its store keeps the conversation. Its
	// Connect reaches the business for a payment, so it needs the same credentials
	// as the businesses above. If Ledger is nil, the toolset keeps all in memory.
	Ledger *purchase.Ledger
	// Conversation names the conversation in the ledger. Whoever chooses it can
	// read the conversation and approve its purchases, so take it from your own
	// session, and never from a model or a request's parameters.
	Conversation string
	// Lifetime is how long a conversation in a ledger can buy, from the first call that
	// stores anything in it. Zero means 30 days. It can still track its orders after
	// that.
	Lifetime time.Duration

	// CallOptions apply to every call, such as the buyer's IP address. With
	// several shops, they may hold no bearer token and no API key.
	CallOptions []ucp.CallOption
	// OptionsFor, if set, gives more options for the calls to one origin, such as
	// the buyer's token there.
	OptionsFor func(business string) []ucp.CallOption

	// Buyer and Address go into each new checkout, so that the model need not
	// know them. Results never repeat them.
	Buyer   *ucp.Buyer
	Address *ucp.Address

	// Approve shows the buyer the terms, in an interface that the model does not
	// control. It returns how to pay, ErrDeclined or ErrApprovalPending. If it is
	// nil, a request to purchase gives the business's hand-off URL.
	Approve func(context.Context, Approval) (checkout.CompleteRequest, error)
	// ApprovalTimeout is how long an approval can be given. Without a Ledger it
	// bounds only one that is pending. Zero means 15 minutes.
	ApprovalTimeout time.Duration
	// SpendingLimit bounds the sum of the conversation's purchases. It counts those
	// that may have gone through, and those whose link the buyer was given.
	// Approve needs one. A limit in CallOptions applies to each purchase as well.
	SpendingLimit ucp.Money
	// Budgets are further limits that conversations share, such as a user's month.
	// They need a Ledger.
	Budgets []purchase.Budget
}

// A Catalog is a business that lists the products of many sellers, as Shopify's does.
type Catalog struct {
	// Business is searched, and never bought from.
	Business *negotiate.Business
	// Seller says who sells one of its variants.
	Seller func(catalog.Variant) Seller
	// Allow says whether the buyer may shop at an origin, such as
	// "https://shop.example". A seller that it refuses is left out of results and
	// is never connected to. It is asked again in each call. Nil allows all.
	Allow func(ctx context.Context, business string) bool
	// Connect reaches a seller. The default is the ledger's.
	Connect func(ctx context.Context, business string, opts ...negotiate.ConnectOption) (*negotiate.Business, error)
}

// A Seller is who offers a variant in a Catalog.
type Seller struct {
	// Business is the host or URL to connect to. A variant without one is left out.
	Business string
	Name     string
	// Paid says that the seller pays for this placement. Results say so.
	Paid bool
}

func (cfg *Config) check() error {
	shops, c := cfg.shops(), cfg.Catalog
	switch {
	case len(shops) == 0 && c == nil:
		return errors.New("Business is nil, and there are no Businesses and no Catalog")
	case slices.Contains(shops, nil):
		return errors.New("Businesses has a nil entry")
	case c != nil && (c.Business == nil || c.Seller == nil):
		return errors.New("Catalog needs a Business and a Seller")
	case c != nil && c.Connect == nil && cfg.Ledger == nil:
		return errors.New("Catalog needs a Connect, since there is no Ledger")
	case cfg.Ledger != nil && ledgers.Of(cfg.Ledger) == nil:
		return errors.New("Ledger must come from purchase.NewLedger")
	case cfg.Ledger != nil && cfg.Conversation == "":
		return errors.New("Ledger needs a Conversation")
	case !utf8.ValidString(cfg.Conversation):
		return errors.New("Conversation is not valid UTF-8")
	case cfg.Ledger == nil && (cfg.Conversation != "" || len(cfg.Budgets) > 0 || cfg.Lifetime != 0):
		return errors.New("Conversation, Lifetime and Budgets need a Ledger")
	case cfg.Approve != nil && (cfg.SpendingLimit.Amount <= 0 || cfg.SpendingLimit.Currency == ""):
		return errors.New("Approve needs a SpendingLimit, with an amount and a currency")
	case cfg.SpendingLimit.Amount != 0 && cfg.SpendingLimit.Currency == "" && !cfg.basic(): // the first release allowed it there
		return errors.New("SpendingLimit has no currency")
	case cfg.Lifetime < 0, cfg.ApprovalTimeout < 0, cfg.SearchTimeout < 0:
		return errors.New("Lifetime, ApprovalTimeout and SearchTimeout may not be negative")
	case cfg.many() && hasCredential(cfg.CallOptions):
		return errors.New("CallOptions has a bearer token or an API key, which would go to every shop; use OptionsFor")
	}
	for i, shop := range shops {
		if slices.ContainsFunc(shops[:i], func(b *negotiate.Business) bool { return b.Origin() == shop.Origin() }) {
			return fmt.Errorf("Businesses has %s twice", shop.Origin())
		}
	}
	for i, b := range cfg.Budgets {
		repeated := slices.ContainsFunc(cfg.Budgets[:i], func(other purchase.Budget) bool { return other.ID == b.ID })
		if b.ID == "" || repeated || b.Limit.Currency == "" || b.Limit.Amount < 0 {
			return fmt.Errorf("Budgets[%d] needs an ID of its own, and a limit that has a currency and is not negative", i)
		}
	}
	return nil
}

func hasCredential(opts []ucp.CallOption) bool {
	o := call.Collect(opts, nil)
	return o.Token != nil || o.Header.Get("Authorization") != "" || o.Header.Get("X-Api-Key") != ""
}

func (cfg *Config) setDefaults() {
	cfg.Businesses, cfg.Budgets = slices.Clone(cfg.Businesses), slices.Clone(cfg.Budgets)
	cfg.SearchTimeout = cmp.Or(cfg.SearchTimeout, 3*time.Second)
	cfg.ApprovalTimeout = cmp.Or(cfg.ApprovalTimeout, 15*time.Minute)
	cfg.Lifetime = min(cmp.Or(cfg.Lifetime, 30*day), century)
}

// shops returns the businesses that the application has named.
func (cfg *Config) shops() []*negotiate.Business {
	if cfg.Business == nil {
		return cfg.Businesses
	}
	return append([]*negotiate.Business{cfg.Business}, cfg.Businesses...)
}

// many reports whether a model must say which shop it means.
func (cfg *Config) many() bool { return cfg.Catalog != nil || len(cfg.shops()) > 1 }

// basic reports whether the toolset is one Business and no ledger. Programs
// that use no more than that rely on its twelve tools and their words.
func (cfg *Config) basic() bool {
	return cfg.Ledger == nil && cfg.Catalog == nil && len(cfg.Businesses) == 0
}

// options returns those of a call to one origin.
func (cfg *Config) options(origin string) []ucp.CallOption {
	opts := slices.Clone(cfg.CallOptions)
	if cfg.OptionsFor != nil {
		opts = append(opts, cfg.OptionsFor(origin)...)
	}
	return append(opts, func(o *call.Options) { o.IdempotencyKey = "" }) // no two requests may share one
}
