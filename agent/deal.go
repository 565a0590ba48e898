package agent

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// A deal is one of the conversation's checkouts, and its purchase in the ledger.
//
// While the purchase is open, the conversation's copy of the checkout is the
// newest, since edits go past the ledger. From then on the ledger's is.
type deal struct {
	handle
	shop     *negotiate.Business
	options  []ucp.CallOption
	checkout *checkout.Checkout
	purchase *purchase.Purchase // nil before the first is opened
	at       *slot
	// isLedgers: checkout is the ledger's, and not the conversation's copy.
	isLedgers bool
	// These are set during editing work. unedited is nil if the work began in doubt.
	doubt    doubt
	unedited *checkout.Checkout
	// wasRead: unedited came from the business during this work.
	wasRead bool
	// wasWritten: checkout is the reply to a full replacement during this work.
	wasWritten bool
}

// A keptCheckout is the conversation's copy. Its JSON is a stored format.
type keptCheckout struct {
	Checkout json.RawMessage `json:"checkout"`
	// Version is the purchase's, when the copy was made.
	Version int64 `json:"version,omitzero"`
}

// ConversationOf returns the Config.Conversation that a purchase was made in,
// or "" if no toolset made it. Call it from purchase.Config.OnChange.
func ConversationOf(p *purchase.Purchase) string {
	if p == nil {
		return ""
	}
	return p.Metadata[ledgers.ConversationKey]
}

// errElsewhere is matched for a checkout that the conversation can no longer follow.
var (
	errElsewhere = toolErrorf("that checkout has been taken over outside this conversation. Start a new one")
	errForgotten = &toolError{"that checkout's record is no longer kept, and it may have been paid. Ask the buyer before buying the same again", errElsewhere}
)

func (d *deal) client() *checkout.Client { return checkout.NewClient(d.shop, d.options...) }

func (d *deal) state() purchase.State {
	if d.purchase == nil {
		return purchase.StateOpen
	}
	return d.purchase.State
}

// step is what to do next, by the checkout and by what the ledger knows besides.
func (d *deal) step() checkout.Step {
	step := checkout.Triage(d.checkout)
	switch state := d.state(); {
	case state == purchase.StateClosed, state == purchase.StateLost:
		step.Next = checkout.NextStartOver
	case state == purchase.StateUnsettled && !checkouts.Reading(d.checkout).NeedsBuyer():
		step.Next = checkout.NextWait
	case step.Next == checkout.NextComplete && d.purchase != nil && ledgers.IsLeftToBuyer(d.purchase):
		step.Next = checkout.NextHandOff
	}
	return step
}

func (d *deal) needsLink() bool {
	next := d.step().Next
	return next == checkout.NextHandOff || next == checkout.NextAction
}

// see takes in the ledger's newest word, which may be nil.
func (d *deal) see(p *purchase.Purchase) {
	if p == nil || p.ReplacedBy != "" {
		return
	}
	d.purchase, d.checkout, d.isLedgers = p, p.Checkout, true
}

// isPaying reports whether a payment for p, which may be nil, has no outcome
// yet. One that is lost never will have, and so holds up nothing.
func isPaying(p *purchase.Purchase) bool {
	if p == nil {
		return false
	}
	return p.State == purchase.StateUnsettled || p.State == purchase.StateHandedOff && checkouts.Paying(nil, p.Checkout)
}

// isPayable reports whether a payment for p could be sent.
func isPayable(p *purchase.Purchase) bool {
	return (p.State == purchase.StateOpen || p.State == purchase.StateHandedOff) && !isPaying(p)
}

// unbought says that a call bought nothing. That is not all there is to say of
// a purchase that may be paid by another call, or by the buyer. p may be nil.
func unbought(p *purchase.Purchase) string {
	switch {
	case isPaying(p):
		return "an earlier payment for it has no outcome yet, which get_checkout checks"
	case p != nil && p.State == purchase.StateHandedOff:
		return "no payment was sent. The buyer may have paid for it themselves, which get_checkout checks"
	}
	return "nothing was bought"
}

// purchaseOf returns a checkout's live purchase, or nil if it has none.
func (s *session) purchaseOf(ctx context.Context, name string) (*purchase.Purchase, error) {
	e := cmp.Or(s.Checkouts[name], &entry{})
	for id := e.Purchase; id != ""; {
		p, err := s.ledger.Get(ctx, id)
		switch {
		case errors.Is(err, purchase.ErrNotFound) && e.mayBePaid(): // it has been erased, or has expired
			return nil, errForgotten
		case errors.Is(err, purchase.ErrNotFound):
			return nil, nil
		case err != nil:
			return nil, storeFailed(err)
		case ConversationOf(p) != s.cfg.Conversation:
			return nil, errElsewhere
		case p.ReplacedBy == "":
			return p, nil
		}
		id = p.ReplacedBy
	}
	return nil, nil
}

func (s *session) dealNamed(ctx context.Context, name string) (*deal, error) {
	h, err := s.Handles.named(kindCheckout, name)
	if err != nil {
		return nil, err
	}
	return s.dealOf(ctx, h, nil)
}

// dealOf reads a deal. newest, if it is not nil, has just come from the business.
func (s *session) dealOf(ctx context.Context, h handle, newest *checkout.Checkout) (_ *deal, err error) {
	d := &deal{handle: h, options: s.cfg.options(h.Shop.Origin), at: s.slot(kindCheckout, h)}
	if d.shop, err = s.reach(ctx, h.Shop); err != nil {
		return nil, err
	}
	var kept keptCheckout
	if err := s.vault.read(ctx, d.at, &kept); err != nil {
		return nil, err
	}
	if d.purchase, err = s.purchaseOf(ctx, h.Name); err != nil {
		return nil, err
	}
	switch p := d.purchase; {
	case d.state() != purchase.StateOpen:
		d.see(p)
		return d, nil
	case newest != nil:
		d.checkout = newest
	case p != nil && (kept.Checkout == nil || p.Version > kept.Version && p.ChangedAt.After(p.OpenedAt)): // a payment has failed since
		d.checkout = p.Checkout
	case kept.Checkout != nil:
		return d, json.Unmarshal(kept.Checkout, &d.checkout)
	default:
		if d.checkout, err = d.client().Get(ctx, h.ID); err != nil {
			return nil, err
		}
	}
	return d, s.keep(ctx, d)
}

// keep saves the copy, unless another request has saved one since it was read.
func (s *session) keep(ctx context.Context, d *deal) error {
	kept, err := s.copyOf(d)
	if err != nil {
		return err
	}
	return s.keepRead(ctx, d.at, kept)
}

// keepEdited is keep for editing work.
func (s *session) keepEdited(ctx context.Context, d *deal) error {
	kept, err := s.copyOf(d)
	if err != nil {
		return err
	}
	return s.keepWritten(ctx, d.at, kept)
}

func (s *session) copyOf(d *deal) (kept keptCheckout, err error) {
	if d.purchase != nil {
		kept.Version = d.purchase.Version
	}
	switch e := s.Checkouts[d.Name]; {
	case s.cfg.Ledger == nil: // it never leaves memory, and a wallet may need its saved instruments
		kept.Checkout, err = d.checkout.MarshalJSON()
	case e != nil && e.Approved:
		kept.Checkout, err = checkouts.WithoutCredentials(checkouts.AfterPaying(d.checkout))
	default:
		kept.Checkout, err = checkouts.WithoutCredentials(checkouts.BeforePaying(d.checkout)) // another request may have paid since e was read
	}
	return kept, err
}

// newPurchase gives the checkout's present terms an id in the ledger. The
// purchase that it replaces can never be paid, whoever has approved it.
func (s *session) newPurchase(ctx context.Context, d *deal, opts ...ucp.CallOption) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	p, err := s.ledger.Open(ctx, s.request(d.shop, d.checkout), slices.Concat(d.options, opts)...)
	if err != nil {
		return s.refusal(d, err)
	}
	d.purchase = p
	return s.update(ctx, func() error {
		s.entry(d.Name).Purchase = p.ID
		return nil
	})
}

func newPurchaseID() string { return "agent-" + rand.Text() }

func (s *session) request(shop *negotiate.Business, co *checkout.Checkout) purchase.Request {
	return purchase.Request{
		ID: newPurchaseID(), Business: shop, Checkout: co, Budgets: s.budgets(),
		Metadata: map[string]string{ledgers.ConversationKey: s.cfg.Conversation},
	}
}

// refusal words an error of the ledger, which may be nil.
func (s *session) refusal(d *deal, err error) error {
	switch {
	case errors.Is(err, checkout.ErrOverLimit):
		return &toolError{"the total is not within the remaining spending limit, and " + unbought(d.purchase), err}
	case errors.Is(err, ledgers.ErrOtherLink):
		return &toolError{"the buyer already has a link for what " + d.Name + " held before, and it stays counted. For a new link, start a new checkout", err}
	case errors.Is(err, purchase.ErrConflict) && d.state() == purchase.StateClosed:
		return &toolError{d.Name + " is over, and nothing was bought. Start a new one", err}
	case errors.Is(err, purchase.ErrConflict):
		return &toolError{d.Name + " has been paid, or may have been; call get_checkout", err}
	}
	return err
}

// refresh reads a checkout, through the ledger if it has more than an edit to learn.
func (s *session) refresh(ctx context.Context, d *deal) error {
	if d.state() == purchase.StateOpen {
		co, err := d.client().Refresh(ctx, d.checkout)
		if err != nil {
			return err
		}
		if d.checkout = co; d.purchase == nil || !checkouts.Reading(co).Closed() {
			return s.keep(ctx, d)
		}
	}
	p, err := s.ledger.Check(ctx, d.purchase.ID, d.options...)
	if err != nil && p != nil && p.Version == d.purchase.Version { // its checkout may be older than an edit's
		p = nil
	}
	if d.see(p); err != nil && isPaying(d.purchase) {
		return &toolError{"the checkout could not be read, and it is not known yet whether the order was placed", err}
	}
	return err
}
