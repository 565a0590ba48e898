package agent

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/purchase"
)

// Two requests can each do what is safe alone, and is not safe together. An edit
// could land between a payment's last look at the terms and its send, and two
// payments could each find that no outcome is unknown. So a request notes such
// work in the conversation's state, in the same write that rests on its checks.
//
// A cart or a checkout has one piece of work at a time. Reads never wait for it,
// and no work lasts while the buyer is being asked.
type work struct {
	Token string   `json:"token"`
	Kind  workKind `json:"kind"`
	// Handle is a checkout's or a cart's.
	Handle string    `json:"checkout"`
	Until  time.Time `json:"until"`
	// Purchase is the one that is being paid.
	Purchase string `json:"purchase,omitzero"`
}

type workKind string

const (
	editing    workKind = "edit"
	converting workKind = "convert" // a cart to a checkout
	offering   workKind = "offer"   // fixing the terms of an approval or a link
	paying     workKind = "pay"
)

const (
	// workTimeout cuts an edit or an offer short. After it, its work can be ignored.
	workTimeout = time.Minute
	// payingGrace is how long a payment's request may give no sign of life, before it is taken to have crashed.
	payingGrace = 20 * time.Second
	// patience is how long a request waits for another's work. An edit waits
	// longer, since a model often sends several at once.
	patience     = 3 * time.Second
	editPatience = 10 * time.Second
)

var errBusy = errors.New("another request is at work")

func (w work) isLate() bool { return time.Now().After(w.Until) }

// begin notes work on a checkout, unless admit refuses. What admit changes in
// the state is saved with it. Call end when the work is over.
func (s *session) begin(ctx context.Context, kind workKind, name string, admit func(*deal) error) (d *deal, _ work, _ error) {
	w, err := s.mark(ctx, kind, name, func(w *work) (err error) {
		if d, err = s.dealNamed(ctx, name); err != nil {
			return err
		}
		if err = admit(d); err == nil && kind == paying {
			w.Purchase = d.purchase.ID
		}
		return err
	})
	return d, w, err
}

// onCart runs do as the only work on a cart.
func (s *session) onCart(ctx context.Context, kind workKind, name string, do func(context.Context) error) (failed error) {
	if _, err := s.Handles.named(kindCart, name); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	w, err := s.mark(ctx, kind, name, func(*work) error { return nil })
	if err != nil {
		return err
	}
	defer func() {
		_ = s.endWith(ctx, w, func() { // what do did matters more
			if errors.As(failed, new(lostEdit)) {
				s.noteLostEdit(name)
			}
		})
	}()
	return do(ctx)
}

// mark waits until nothing is in the way of some work, and then notes it.
func (s *session) mark(ctx context.Context, kind workKind, name string, admit func(*work) error) (work, error) {
	w := work{Token: rand.Text(), Kind: kind, Handle: name}
	lasts, waits := workTimeout+15*time.Second, patience
	if kind == paying {
		lasts = payingGrace
	}
	if kind == editing || kind == converting {
		waits = editPatience
	}
	try := func() error {
		if err := s.makeWay(ctx, w); err != nil {
			return err
		}
		if err := admit(&w); err != nil {
			return err
		}
		w.Until = stores.Now().Add(lasts)
		s.Work = append(s.Work, w)
		return nil
	}
	for start := time.Now(); ; {
		err := s.load(ctx)
		if err == nil {
			err = s.update(ctx, try)
		}
		if !errors.Is(err, errBusy) || time.Since(start) > waits || httpx.Sleep(ctx, httpx.Jitter(40*time.Millisecond)) != nil {
			return w, err
		}
	}
}

// whileAlive renews a payment's work for as long as pay runs, since a wallet can
// wait minutes for the buyer or their bank.
func (s *session) whileAlive(ctx context.Context, w work, pay func()) {
	var renewals sync.WaitGroup
	defer renewals.Wait()
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	renewals.Go(func() {
		c := &conversation{entries: s.vault, lifetime: s.cfg.Lifetime}
		for httpx.Sleep(ctx, payingGrace/4) == nil {
			_ = c.renew(ctx, w) // the next may succeed, and if none does the payment is fenced
		}
	})
	pay()
}

func (c *conversation) renew(ctx context.Context, w work) error {
	if err := c.load(ctx); err != nil {
		return err
	}
	return c.update(ctx, func() error {
		if i := slices.IndexFunc(c.Work, func(other work) bool { return other.Token == w.Token }); i >= 0 {
			c.Work[i].Until = stores.Now().Add(payingGrace)
		}
		return nil
	})
}

// end strikes work off, together with any other change. If the store fails, the
// work stays until it is late.
func (s *session) end(ctx context.Context, w work, change func(*entry)) error {
	return s.endWith(ctx, w, func() {
		if change != nil {
			change(s.entry(w.Handle))
		}
	})
}

func (s *session) endWith(ctx context.Context, w work, change func()) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	return s.update(ctx, func() error {
		s.Work = slices.DeleteFunc(s.Work, func(other work) bool { return other.Token == w.Token })
		change()
		return nil
	})
}

func (c *conversation) isBeingPaid(name string) bool {
	return slices.ContainsFunc(c.Work, func(w work) bool { return w.Handle == name && w.Kind == paying && !w.isLate() })
}

func (c *conversation) meet(a, b work) bool {
	return c.touchSameBasket(a, b) || a.Kind == paying && b.Kind == paying
}

// touchSameBasket allows for a business that keeps a checkout in step with its cart.
func (c *conversation) touchSameBasket(a, b work) bool {
	editsCartOf := func(edit, other work) bool { return edit.Kind == editing && c.Converted[edit.Handle] == other.Handle }
	return a.Handle == b.Handle || editsCartOf(a, b) || editsCartOf(b, a)
}

// busy is the error for a request that w is in the way of.
func (w work) busy() error {
	if w.Kind == paying {
		return &toolError{"the outcome of " + w.Handle + " is not known yet, so nothing was done; call get_checkout on it to check", errBusy}
	}
	return &toolError{w.Handle + " is being changed by another request, so nothing was done. Try again in a moment", errBusy}
}

// makeWay strikes off the work of requests that have crashed. If other work is
// in the way of w, the error matches errBusy.
func (s *session) makeWay(ctx context.Context, w work) error {
	var left []work
	for _, other := range s.Work {
		isOver := other.Kind != paying && other.isLate()
		var err error
		if other.Kind == paying && s.meet(w, other) {
			isOver, err = s.outlived(ctx, other)
		}
		switch {
		case err != nil:
			return err
		case isOver:
			continue
		case s.meet(w, other):
			return other.busy()
		}
		left = append(left, other)
	}
	s.Work = left
	return nil
}

// outlived reports whether a payment's request can send nothing more. Time alone
// does not show that, since it may only be slow. So a purchase that is late and
// could still be paid is replaced, and the ledger then refuses it.
func (s *session) outlived(ctx context.Context, w work) (bool, error) {
	p, err := s.ledger.Get(ctx, w.Purchase)
	switch {
	case errors.Is(err, purchase.ErrNotFound):
		return true, nil
	case err != nil:
		return false, storeFailed(err)
	case isPaying(p):
		return false, nil
	case !isPayable(p):
		return true, nil
	case !w.isLate():
		return false, nil
	}
	err = s.vault.Replace(ctx, p.ID, newPurchaseID())
	if errors.Is(err, purchase.ErrConflict) { // it has been sent after all, or another request has replaced it
		return false, nil
	}
	return err == nil, storeFailed(err)
}
