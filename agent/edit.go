package agent

import (
	"cmp"
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// An edit is a change to a checkout. After it, groups without an option get one.
type edit struct {
	// change, if set, makes the full replacement. It does no I/O.
	change func(*checkout.Checkout, *checkout.Request) error
	plan   checkout.Plan
}

// edit changes a checkout, and shows the result.
func (s *session) edit(ctx context.Context, name string, e edit) error {
	var deviations checkout.Deviations
	admit := func(d *deal) error {
		if err := d.editable(); err != nil {
			return err
		}
		_, err := e.request(d)
		return err
	}
	d, failed, unsettled := s.revise(ctx, name, admit, func(ctx context.Context, d *deal) (err error) {
		deviations, err = s.send(ctx, d, e)
		return err
	})
	switch {
	case d != nil && d.state() == purchase.StateHandedOff && !checkouts.CanRead(d.shop) && errors.Is(failed, ucp.ErrNotFound):
		return &toolError{lostText, failed}
	case unsettled != nil:
		deviations = nil
	case d == nil, failed != nil && e.change != nil:
		return failed
	}
	_, unshown := s.present(ctx, d, deviations...)
	return cmp.Or(unsettled, failed, unshown)
}

// revise is the only way in which a checkout is changed: alone, on a copy that is
// current, and noted as unchecked until its result is known and counted. It withdraws
// any question to the buyer, whose answer would be about what is no longer there.
//
// With no send, it only settles an earlier change. The deal is nil if the work
// never began. unsettled is what went wrong with keeping or counting the result.
func (s *session) revise(ctx context.Context, name string, admit func(*deal) error, send func(context.Context, *deal) error) (_ *deal, failed, unsettled error) {
	bounded, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(bounded, editing, name, func(d *deal) error {
		e := s.entry(name)
		if d.doubt = e.doubt; send == nil {
			return nil
		}
		e.Question, e.Unchecked, e.Lines = question{}, true, ""
		return admit(d)
	})
	if err != nil {
		return nil, err, nil
	}
	if !d.doubt.Unchecked { // or else the checkout may hold an edit that was never counted
		d.unedited = d.checkout
	}
	if failed = s.catchUp(bounded, d); failed == nil && send != nil {
		if failed = d.editable(); failed == nil {
			failed = send(bounded, d)
		}
		if d.state() == purchase.StateOpen && bounded.Err() == nil {
			_ = s.catchUp(bounded, d) // or the next call does
		}
	}

	// A caller who has left must not leave a link that is above the limit.
	ctx, cancel = stores.Outlast(ctx)
	defer cancel()
	switch {
	case d.state() == purchase.StateOpen:
		if unsettled = s.keepEdited(ctx, d); unsettled != nil {
			d.doubt.Unchecked = true
		}
	case isPayable(d.purchase):
		unsettled = s.holdLink(ctx, d, failed)
	}
	unended := s.end(ctx, w, func(e *entry) { e.doubt, e.CartEdited = d.remainingDoubt(), e.CartEdited && !d.wasWritten })
	return d, failed, cmp.Or(unsettled, unended)
}

func (d *deal) editable() error {
	switch {
	case d.state() == purchase.StateClosed:
		return toolErrorf("%s is over, and cannot be changed. Start a new one", d.Name)
	case d.state() == purchase.StateLost:
		return &toolError{lostText, checkout.ErrOutcomeUnknown}
	case d.purchase != nil && !isPayable(d.purchase), checkouts.Reading(d.checkout).Begun():
		return toolErrorf("%s has been sent for payment and cannot be changed; call get_checkout", d.Name)
	}
	return nil
}

// request returns nil for an edit that is only a plan.
func (e edit) request(d *deal) (*checkout.Request, error) {
	if e.change == nil {
		return nil, nil
	}
	req := d.checkout.Request()
	return &req, e.change(d.checkout, &req)
}

// send makes an edit at the business.
func (s *session) send(ctx context.Context, d *deal, e edit) (checkout.Deviations, error) {
	if d.purchase == nil { // so that the ledger knows an order, however it comes about
		d.checkout = cmp.Or(s.created, d.checkout)
		if err := s.newPurchase(ctx, d); err != nil {
			return nil, err
		}
	}
	if err := s.readLink(ctx, d); err != nil {
		return nil, err
	}
	req, err := e.request(d)
	if err == nil && req != nil {
		err = d.update(ctx, *req)
	}
	if err != nil {
		return nil, err
	}
	prepared, err := d.client().Prepare(ctx, d.checkout, e.plan)
	if err == nil && prepared.Checkout.Response != d.checkout.Response {
		d.wasWritten = true
	}
	d.checkout = prepared.Checkout
	d.sent(nil, err)
	return prepared.Deviations, err
}

// readLink reads a hand-off before an edit replaces it, since the buyer may have
// changed it on the page. If the read fails, the edit builds on the ledger's copy.
func (s *session) readLink(ctx context.Context, d *deal) error {
	wasInDoubt := d.unedited == nil // and so has just been read
	if wasInDoubt || d.state() != purchase.StateHandedOff || !checkouts.CanRead(d.shop) {
		return nil
	}
	err := s.refresh(ctx, d)
	d.unedited, d.wasRead = d.checkout, err == nil
	if err != nil && s.hasLimit(d.options) && !costsNoMore(d.checkout, d.purchase.Reviewed) { // that copy was never allowed
		return cmp.Or[error](d.editable(), &toolError{"the checkout could not be read, so nothing was changed. Try again later", err})
	}
	return d.editable()
}

func (d *deal) update(ctx context.Context, req checkout.Request) error {
	co, err := d.client().Update(ctx, d.ID, req, checkout.WithConversation(d.checkout.Conversation()))
	if d.sent(req.LineItems, err); err == nil {
		d.checkout, d.wasWritten = co, true
	}
	return err
}
