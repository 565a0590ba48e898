package agent

import (
	"cmp"
	"context"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/purchase"
)

// An edit is a change to a checkout. After it, groups without an option get one.
type edit struct {
	// change, if set, makes the full replacement. It does no I/O.
	change func(*checkout.Checkout, *checkout.Request) error
	plan   checkout.Plan
}

// edit changes a checkout, and shows the result. It withdraws any question to
// the buyer, whose answer would be about what is no longer there.
func (s *session) edit(ctx context.Context, name string, e edit) error {
	bounded, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(bounded, editing, name, func(d *deal) error {
		if err := d.editable(); err != nil {
			return err
		}
		entry := s.entry(name)
		entry.Question, entry.Unchecked = question{}, d.state() == purchase.StateHandedOff
		_, err := e.request(d)
		return err
	})
	if err != nil {
		return err
	}
	if s.created != nil && d.purchase == nil {
		d.checkout = s.created
	}
	hadLink := d.state() == purchase.StateHandedOff
	deviations, err := s.send(bounded, d, e)

	held, undone := true, error(nil)
	if hadLink {
		// A caller who has left must not leave a link that is above the limit.
		ctx, cancel := afterwards(ctx)
		defer cancel()
		if err == nil {
			held, undone = s.holdEdit(ctx, d)
		} else {
			held, undone = s.holdLostEdit(ctx, d)
		}
	}
	unended := s.end(ctx, w, func(entry *entry) { entry.Unchecked = entry.Unchecked && !held })
	if undone != nil {
		deviations = nil
	}
	if err != nil && undone == nil && e.change != nil {
		return err
	}
	_, unshown := s.present(ctx, d, deviations...)
	return cmp.Or(undone, err, unended, unshown)
}

func (d *deal) editable() error {
	switch {
	case d.state() == purchase.StateClosed:
		return toolErrorf("%s is over, and cannot be changed. Start a new one", d.Name)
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

// send makes an edit at the business. A full replacement undoes an edit that
// another request sends at the same time, so whichever is second to save its copy
// starts again from the other's.
func (s *session) send(ctx context.Context, d *deal, e edit) (checkout.Deviations, error) {
	if d.purchase == nil { // so that the ledger knows an order, however it comes about
		if err := s.newPurchase(ctx, d); err != nil {
			return nil, err
		}
	}
	for range maxTries {
		req, err := e.request(d)
		if err != nil {
			return nil, err
		}
		if req != nil {
			co, err := d.client().Update(ctx, d.ID, *req)
			if err != nil {
				return nil, err
			}
			d.checkout = co
		}
		prepared, unprepared := d.client().Prepare(ctx, d.checkout, e.plan)
		if d.checkout = prepared.Checkout; d.state() != purchase.StateOpen {
			return prepared.Deviations, unprepared
		}
		if kept, err := s.keep(ctx, d); kept || err != nil || unprepared != nil {
			return prepared.Deviations, cmp.Or(unprepared, err)
		}
		newer, err := s.dealOf(ctx, d.handle, nil)
		if err == nil {
			err = newer.editable()
		}
		if err != nil {
			return nil, err
		}
		*d, s.again = *newer, true
	}
	return nil, errContended
}

// checkLostEdit settles an edit that an earlier call could not hold against the limit.
func (s *session) checkLostEdit(ctx context.Context, name string) error {
	bounded, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(bounded, editing, name, func(*deal) error { return nil })
	if err != nil {
		return err
	}
	held, undone := true, error(nil)
	if s.entry(name).Unchecked && d.state() == purchase.StateHandedOff {
		held, undone = s.holdLostEdit(bounded, d)
	}
	unended := s.end(ctx, w, func(e *entry) { e.Unchecked = !held })
	_, unshown := s.present(ctx, d)
	return cmp.Or(undone, unended, unshown)
}
