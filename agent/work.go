package agent

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/purchase"
)

// Two requests can each do what is safe alone, and is not safe together. An edit
// could land between a payment's last look at the terms and its send, and two
// payments could each find that no outcome is unknown. So a request notes such
// work in the conversation's state, in the same write that rests on its checks.
//
// Reads never wait for work, and edits of a checkout whose link nobody has run
// side by side. No work lasts while the buyer is being asked.
type work struct {
	Token    string    `json:"token"`
	Kind     workKind  `json:"kind"`
	Checkout string    `json:"checkout"`
	Until    time.Time `json:"until"`
	// Purchase is the one that is being paid.
	Purchase string `json:"purchase,omitzero"`
}

type workKind string

const (
	editing  workKind = "edit"
	offering workKind = "offer" // fixing the terms of an approval or a link
	paying   workKind = "pay"
)

const (
	// workTimeout cuts an edit or an offer short. After it, its work can be ignored.
	workTimeout = time.Minute
	// payingGrace is how long a payment has to reach the ledger, before it is taken to have crashed.
	payingGrace = 20 * time.Second
	// patience is how long a request waits for another's work.
	patience = 3 * time.Second
	maxWork  = 32
)

var errBusy = errors.New("another request is at work")

func (w work) isLate() bool { return time.Now().After(w.Until) }

// begin notes work on a checkout, unless admit refuses. What admit changes in
// the state is saved with it. Call end when the work is over.
func (s *session) begin(ctx context.Context, kind workKind, name string, admit func(*deal) error) (d *deal, w work, _ error) {
	w = work{Token: rand.Text(), Kind: kind, Checkout: name}
	try := func() (err error) {
		if err := s.makeWay(ctx, w); err != nil {
			return err
		}
		if d, err = s.dealNamed(ctx, name); err != nil {
			return err
		}
		if err := s.obstacle(w, d); err != nil {
			return err
		}
		if err := admit(d); err != nil {
			return err
		}
		if w.Until = now().Add(workTimeout + 15*time.Second); kind == paying {
			w.Until, w.Purchase = now().Add(payingGrace), d.purchase.ID
		}
		s.Work = append(s.Work, w)
		return nil
	}
	for start := time.Now(); ; {
		err := s.load(ctx)
		if err == nil {
			err = s.update(ctx, try)
		}
		if !errors.Is(err, errBusy) || time.Since(start) > patience || httpx.Sleep(ctx, httpx.Jitter(40*time.Millisecond)) != nil {
			return d, w, err
		}
	}
}

// end strikes work off, together with any other change. If the store fails, the
// work stays until it is late.
func (s *session) end(ctx context.Context, w work, change func(*entry)) error {
	ctx, cancel := afterwards(ctx)
	defer cancel()
	return s.update(ctx, func() error {
		s.Work = slices.DeleteFunc(s.Work, func(other work) bool { return other.Token == w.Token })
		if change != nil {
			change(s.entry(w.Checkout))
		}
		return nil
	})
}

func (w work) meets(other work) bool {
	return w.Checkout == other.Checkout || w.Kind == paying && other.Kind == paying
}

// obstacle returns an error that matches errBusy if w must wait.
func (s *session) obstacle(w work, d *deal) error {
	for _, other := range s.Work {
		sideBySide := w.Kind == editing && other.Kind == editing && d.state() == purchase.StateOpen
		switch {
		case !w.meets(other), sideBySide && len(s.Work) < maxWork:
		case other.Kind == paying:
			return &toolError{"the outcome of " + other.Checkout + " is not known yet, so nothing was done; call get_checkout on it to check", errBusy}
		default:
			return &toolError{other.Checkout + " is being changed by another request, so nothing was done. Try again in a moment", errBusy}
		}
	}
	return nil
}

// makeWay strikes off the work of requests that have crashed.
func (s *session) makeWay(ctx context.Context, w work) error {
	var left []work
	for _, other := range s.Work {
		isOver := other.Kind != paying && other.isLate()
		if other.Kind == paying && w.meets(other) {
			var err error
			if isOver, err = s.outlived(ctx, other); err != nil {
				return err
			}
		}
		if !isOver {
			left = append(left, other)
		}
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
	h, err := s.Handles.named(kindCheckout, w.Checkout)
	if err != nil {
		return false, err
	}
	shop, err := s.connect(ctx, h.Shop.Origin, h.Shop.options()...)
	if err != nil {
		return false, err
	}
	if _, err = s.ledger.Open(ctx, s.request(shop, p.Checkout)); errors.Is(err, purchase.ErrConflict) { // it has been sent after all
		_, err = s.ledger.Check(ctx, p.ID, s.cfg.options(h.Shop.Origin)...)
		return false, err
	}
	return err == nil, err
}
