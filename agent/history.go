package agent

import (
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/purchase"
)

// A Status is how one of a conversation's checkouts stands.
type Status struct {
	// Handle is the model's name for the checkout, such as "checkout_1".
	Handle string
	// Purchase has the state, the business and the checkout. While it is handed
	// off, its URL is the buyer's link, or the business's origin if it gave none.
	Purchase *purchase.Purchase
	// Order is the newest that [RecordEvent] was given, and nil before the first.
	Order *order.Order
}

// Purchases returns the conversation's checkouts that have been sent for payment,
// handed off or ended, oldest first. It calls no business.
func (ts *Toolset) Purchases(ctx context.Context) ([]Status, error) {
	s, err := ts.open(ctx)
	if err != nil {
		return nil, err
	}
	all, err := s.statuses(ctx, func(string, *entry) bool { return true })
	return slices.DeleteFunc(all, func(st Status) bool { return st.Purchase.State == purchase.StateOpen }), err
}

// News returns what has happened that the model has not heard: a hand-off or a
// payment has ended, or an order has changed. Text is empty if there is nothing.
// Otherwise give it to the model, as a message of your own, before its next turn.
//
// News is told once. What you do not collect goes at the end of the next tool result.
func (ts *Toolset) News(ctx context.Context) Result {
	return ts.run(ctx, func(s *session) error { return s.tellNews(ctx) })
}

func (s *session) statuses(ctx context.Context, wanted func(name string, e *entry) bool) (all []Status, _ error) {
	for _, h := range s.Handles.ByKind[kindCheckout] {
		e := s.Checkouts[h.Name]
		if e == nil || !wanted(h.Name, e) {
			continue
		}
		p, err := s.purchaseOf(ctx, h.Name)
		if err != nil && !errors.Is(err, errElsewhere) {
			return nil, err
		}
		if p == nil {
			continue
		}
		st := Status{Handle: h.Name, Purchase: p}
		if e.OrderSeen != "" && p.Checkout.Order != nil {
			if st.Order, err = s.vault.order(ctx, p.Business, p.Checkout.Order.ID); err != nil {
				return nil, err
			}
		}
		all = append(all, st)
	}
	return all, nil
}

func (s *session) tellNews(ctx context.Context) error {
	read := map[string]entry{}
	all, err := s.statuses(ctx, func(name string, e *entry) bool {
		read[name] = *e
		return e.OrderSeen != e.OrderTold || awaitsOutcome(e.Told) && !s.isBeingPaid(name)
	})
	if err != nil {
		return err
	}
	return s.show(ctx, func() {
		for _, st := range all {
			e, before := s.entry(st.Handle), read[st.Handle]
			if !e.wasToldSince(before) && (e.Told != st.Purchase.State || e.OrderTold != before.OrderSeen) {
				s.status("News: ", st, before.OrderSeen)
			}
		}
	})
}

// wasToldSince reports whether another request has told the model more than a status that was read beside before.
func (e *entry) wasToldSince(before entry) bool {
	return e.Told != before.Told || e.OrderTold != before.OrderTold
}

func (s *session) listPurchases(ctx context.Context, _ struct{}) error {
	read := map[string]entry{}
	all, err := s.statuses(ctx, func(name string, e *entry) bool {
		read[name] = *e
		return true
	})
	if err != nil {
		return err
	}
	var left []string
	for _, b := range s.budgets() {
		remaining, err := s.ledger.Remaining(ctx, b)
		if err != nil {
			return storeFailed(err)
		}
		left = append(left, remaining.String())
	}
	return s.show(ctx, func() {
		if len(s.Handles.ByKind[kindCheckout]) == 0 {
			s.r.linef("There are no checkouts yet.")
		}
		all = slices.DeleteFunc(all, func(st Status) bool { return s.entry(st.Handle).wasToldSince(read[st.Handle]) })
		for _, st := range all {
			s.status("", st, read[st.Handle].OrderSeen)
		}
		for _, h := range s.Handles.ByKind[kindCheckout] {
			if !slices.ContainsFunc(all, func(st Status) bool { return st.Handle == h.Name }) {
				s.r.linef("%s: it is not known here how it stands; get_checkout says more.", s.r.title(h))
			}
		}
		if left != nil {
			s.r.linef("Left to spend: %s.", display.Join(", and under another limit ", left...))
		}
	})
}

// status tells the model how a checkout stands. It gives no link, since only
// handOff holds one against the limit.
func (s *session) status(prefix string, st Status, orderSeen string) {
	r, p, e := s.r, st.Purchase, s.entry(st.Handle)
	h, _ := s.Handles.named(kindCheckout, st.Handle) // checkouts are never forgotten
	r.origin, e.OrderTold = p.Business, orderSeen
	if !s.isBeingPaid(st.Handle) { // or else its outcome is still to be told
		e.Told = p.State
	}

	var names []string
	for _, l := range p.Checkout.LineItems[:min(len(p.Checkout.LineItems), 3)] {
		names = append(names, r.itemName(l.Item))
	}
	if len(p.Checkout.LineItems) > len(names) {
		names = append(names, "and more")
	}
	switch total, hasTotal := p.Checkout.Total(); {
	case p.State == purchase.StateHandedOff && hasTotal: // more may be held, for what the buyer has taken off
		names = append(names, r.money(total.Amount, total.Currency))
	case p.State != purchase.StateOpen && p.State != purchase.StateClosed:
		names = append(names, r.money(p.Amount.Amount, p.Amount.Currency))
	}
	about := " (" + display.Join(", ", names...) + ")"
	if p.State == purchase.StateOpen { // the ledger does not follow its edits
		about = ""
	}
	r.linef("%s%s%s: %s", prefix, r.title(h), about, s.standing(h, p))
	s.warnOfOtherTerms(st.Handle, p)
	if st.Order != nil {
		r.parcels(st.Order)
		r.refunds(st.Order)
	}
}

func (s *session) standing(h handle, p *purchase.Purchase) string {
	switch {
	case checkouts.Reading(p.Checkout).Placed():
		return "the order is placed: " + s.r.confirmation(h.Shop, p.Checkout.Order)
	case s.pending(h.Name, p) != nil:
		return "the buyer has been asked to approve it, and has not answered."
	case p.State == purchase.StateOpen && s.isBeingPaid(h.Name):
		return "it is being paid, so do not buy this again; get_checkout checks."
	case p.State == purchase.StateOpen:
		return "it is open, and no payment is known of; get_checkout shows it."
	case p.State == purchase.StateClosed:
		return "it is over, and nothing was bought."
	case p.State == purchase.StateLost:
		return lostText + "."
	case isPaying(p):
		return "the buyer may have been charged, so do not buy this again; get_checkout checks."
	}
	return "the buyer can finish it on the business's page, and was not yet seen to; get_checkout checks."
}
