package agent

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

func (s *session) requestPurchase(ctx context.Context, a checkoutArguments) error {
	d, err := s.dealNamed(ctx, a.Checkout)
	if err == nil && s.needsCheck(d.Name) && s.hasLimit(d.options) {
		d, err = s.checkLostEdit(ctx, d.Name)
	}
	if err != nil {
		return err
	}
	if d.state() == purchase.StateOpen && d.step().Next == checkout.NextFix && s.entry(d.Name).Approved {
		_ = s.refresh(ctx, d) // a decline may have stood only in the payment's reply
	}
	mayBePaid := false
	if d.state() == purchase.StateHandedOff && isPayable(d.purchase) {
		// A permalink leads to another checkout, which no read of this one shows.
		mayBePaid = s.refresh(ctx, d) != nil || d.purchase.URL != cmp.Or(d.step().URL, d.Shop.Origin)
	}
	s.describe(d)
	switch next := d.step().Next; {
	case d.purchase != nil && (isPaying(d.purchase) || next == checkout.NextWait || d.state() == purchase.StateLost):
		// Complete only waits while the purchase is unsettled. Should it fail meanwhile, nothing may be sent.
		opts := append(slices.Clip(d.options), checkouts.Withhold(completion.ErrOnlyLooking))
		p, err := s.ledger.Complete(ctx, d.purchase.ID, checkout.CompleteRequest{}, opts...)
		d.see(p)
		return s.report(ctx, d, err)
	case next == checkout.NextFix || next == checkout.NextStartOver:
		_, err := s.present(ctx, d)
		return cmp.Or(err, toolErrorf("the checkout is not ready, and %s", unbought(d.purchase)))
	case next != checkout.NextComplete:
		withheld, err := s.present(ctx, d)
		if mayBePaid && d.state() == purchase.StateHandedOff {
			s.r.linef("%s", mayBePaidText)
		}
		return cmp.Or(err, withheld)
	case s.cfg.Approve != nil:
		return s.buy(ctx, d.Name, mayBePaid)
	}
	return s.leaveToBuyer(ctx, d, mayBePaid)
}

const mayBePaidText = "The buyer was given a link before, and it is not known whether they have paid there."

// leaveToBuyer hands off a checkout that is ready, for want of Config.Approve.
func (s *session) leaveToBuyer(ctx context.Context, d *deal, mayBePaid bool) error {
	verdict := "Nothing was bought."
	if mayBePaid {
		verdict = mayBePaidText
	}
	url, withheld := s.handOff(ctx, d)
	if s.describe(d); withheld != nil {
		return withheld
	}
	return s.show(ctx, func() {
		s.entry(d.Name).tell(d)
		co := d.checkout
		v := s.r.view(co, co.Messages, co.Currency)
		s.r.basket(v, co.LineItems, co.Totals)
		s.r.warnings(v.Notes.Rest(), nil)
		s.r.linef("%s Next: %s", verdict, s.r.handOff(d, url, nil))
	})
}

// buy asks the buyer, and pays if the answer comes at once.
func (s *session) buy(ctx context.Context, name string, mayBePaid bool) error {
	d, approval, err := s.ask(ctx, name)
	if err != nil {
		return err
	}
	s.describe(d)
	request, err := s.cfg.Approve(ctx, *approval)
	if errors.Is(err, ErrApprovalPending) {
		s.r.result.Approval = approval
		total := s.r.money(approval.Terms.Total.Amount, approval.Terms.Total.Currency)
		standing := "Nothing is bought yet, and only they can answer."
		if mayBePaid {
			standing = mayBePaidText + " Only they can answer."
		}
		s.r.linef("The buyer has been asked to approve %s, for %s. %s End your turn: you will be told what they decide.", name, total, standing)
		return nil
	}
	s.r.result.Approval = nil
	if err == nil {
		if err = s.pay(ctx, name, yes{id: approval.ID, send: s.completing(ctx, approval.ID, request)}); err != nil {
			_ = s.withdraw(ctx, name, approval.ID) // if it was refused before it was used
		}
		return err
	}
	if errors.Is(err, ledgers.ErrLeftToBuyer) {
		return s.countElsewhere(ctx, name, approval.ID)
	}
	if unsaved := s.withdraw(ctx, name, approval.ID); unsaved != nil {
		return unsaved
	}
	if errors.Is(err, ErrDeclined) {
		s.r.linef("The buyer did not approve, and %s. Do not ask again unless they say so.", unbought(d.purchase))
		return nil
	}
	return &toolError{"the approval could not be obtained, and " + unbought(d.purchase), err} // its text is the application's, and may hold anything
}

// A yes is the buyer's approval of one purchase, and the way to pay for it.
type yes struct {
	id     string
	isLate bool
	send   func([]ucp.CallOption) (*purchase.Purchase, error)
}

func (s *session) completing(ctx context.Context, id string, req checkout.CompleteRequest) func([]ucp.CallOption) (*purchase.Purchase, error) {
	return func(opts []ucp.CallOption) (*purchase.Purchase, error) {
		return s.ledger.Complete(ctx, id, req, opts...)
	}
}

// pay uses an approval up, in the write that notes the payment, and then sends it.
func (s *session) pay(ctx context.Context, name string, y yes) error {
	var key string
	mayLapse := y.isLate || s.cfg.Ledger != nil
	d, w, err := s.begin(ctx, paying, name, func(d *deal) error {
		e := s.entry(name)
		if q := e.Question; q.Purchase != y.id || !q.isAbout(d.purchase) || mayLapse && q.hasLapsed() {
			return errNoApproval
		}
		key, e.Question, e.Approved, e.Told = e.Question.Key, question{}, true, purchase.StateUnsettled
		return s.mayOffer(ctx, d)
	})
	if errors.Is(err, errBusy) && s.entry(name).Question.Purchase != y.id { // a second click
		return errNoApproval
	}
	if err != nil {
		return err
	}
	var p *purchase.Purchase
	s.whileAlive(ctx, w, func() {
		p, err = y.send(append(slices.Clip(d.options), ucp.WithIdempotencyKey(key), s.secrets.addPayments))
	})
	if p != nil && p.ReplacedBy != "" { // it was taken for crashed, and the checkout has moved on
		live, _ := s.purchaseOf(ctx, name) // the outcome matters more
		d.see(live)
	}
	if d.see(p); p != nil && p.State == purchase.StateOpen {
		_ = s.keep(ctx, d) // it may have other terms; without it, the next payment finds them
	}
	_ = s.end(ctx, w, nil) // the outcome matters more
	if y.isLate {
		s.r.linef("The buyer approved %s.", name)
	}
	switch wasUnread := completion.StateOf(err) == completion.Unsent && p != nil && isPayable(p) && !errors.Is(err, checkout.ErrNeedsBuyer); {
	case p == nil:
		return &toolError{"it is not known yet whether the order was placed; call get_checkout", err}
	case wasUnread && !errors.Is(err, checkout.ErrOverLimit):
		s.describe(d)
		s.noteTold(ctx, d)
		return &toolError{unreadText(ctx, err), err}
	}
	return s.report(ctx, d, err)
}

// unreadText words a failure of the read that comes before a payment.
func unreadText(ctx context.Context, err error) string {
	switch {
	case wasCanceled(ctx, err):
		return "the call was canceled, and nothing was sent"
	case errors.Is(err, ucp.ErrNotFound):
		return "the business no longer has that checkout, and nothing was sent. Start a new one"
	case errors.Is(err, ucp.ErrUnauthorized), errors.Is(err, ucp.ErrForbidden):
		return "the business refused access to that checkout, and nothing was sent. Tell the buyer; asking again will not help"
	}
	return "the business could not be reached, and nothing was sent. Try again later"
}

// report words the result of the ledger's Complete.
func (s *session) report(ctx context.Context, d *deal, err error) error {
	withheld, unshown := s.present(ctx, d)
	switch outcome := completion.OutcomeOf(err); {
	case d.state() == purchase.StateLost:
		return &toolError{lostText, err}
	case d.state() == purchase.StatePlaced:
		if unshown != nil {
			s.r.linef("The order is placed. get_checkout on %s has the details.", d.Name)
		}
		return nil
	case isPaying(d.purchase) && (withheld != nil || !errors.Is(outcome, checkout.ErrNeedsBuyer)):
	case errors.Is(outcome, checkout.ErrNeedsBuyer):
		return cmp.Or(unshown, withheld)
	case errors.Is(outcome, checkout.ErrNotPlaced):
		return &toolError{notPlacedText(err, d.state()), err}
	}
	return &toolError{"it is not known yet whether the order was placed", err}
}

func notPlacedText(err error, state purchase.State) string {
	notPlaced, uncharged := "the order was not placed", ", and nothing was charged"
	if state == purchase.StateHandedOff {
		notPlaced = "the business did not accept the payment"
		uncharged = ", and this call charged nothing. The buyer may have paid for it themselves, which get_checkout checks"
	}
	declined, changed := errors.Is(err, ucp.ErrPaymentDeclined), errors.Is(err, checkout.ErrTermsChanged)
	switch {
	case declined && changed:
		return "the payment was declined" + uncharged + ". The business also changed the terms: tell the buyer the new ones"
	case declined:
		return "the payment was declined" + uncharged
	case changed:
		return "the business changed the terms" + uncharged + ". Tell the buyer the new ones"
	case errors.Is(err, checkout.ErrOverLimit):
		return "the total is not within the remaining spending limit" + uncharged
	}
	return notPlaced + uncharged
}
