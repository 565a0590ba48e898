package agent

import (
	"context"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
)

// A session is one call of a toolset, with the conversation as it last read it.
type session struct {
	*Toolset
	*conversation
	r *reply
	// sellers are those of the catalog that this call has connected to.
	sellers map[route]*negotiate.Business
	// created is the checkout that this call has opened. Unlike its copy, it
	// knows what was asked for.
	created *checkout.Checkout
}

// open reads the conversation.
func (ts *Toolset) open(ctx context.Context) (*session, error) {
	c := &conversation{entries: ts.vault, lifetime: ts.cfg.Lifetime}
	s := &session{Toolset: ts, conversation: c, sellers: map[route]*negotiate.Business{}}
	s.r = &reply{handles: &c.Handles, secrets: &ts.secrets, many: ts.cfg.many(), basic: ts.cfg.basic()}
	if s.r.many {
		for _, shop := range ts.cfg.shops() {
			c.shops = append(c.shops, shop.Origin())
		}
	}
	return s, c.load(ctx)
}

// run does something in the conversation, and words the result for a model.
func (ts *Toolset) run(ctx context.Context, do func(*session) error) Result {
	if ts.turn != nil {
		select {
		case ts.turn <- struct{}{}:
			defer func() { <-ts.turn }()
		case <-ctx.Done():
		}
	}
	if err := ctx.Err(); err != nil {
		return Result{Text: "Error: the call was canceled before it began.", Err: err}
	}
	s, err := ts.open(ctx)
	if err == nil {
		err = do(s)
	}
	if err != nil {
		s.fail(ctx, err)
	}
	result := s.r.result
	result.Text, result.Err = s.r.text(), err
	return result
}

// show adds to the reply, and saves the handles that it gives out. render runs
// again if another request has written meanwhile, so it does no I/O.
func (s *session) show(ctx context.Context, render func()) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	before := slices.Clip(s.r.lines)
	err := s.update(ctx, func() error {
		s.r.lines = before
		render()
		return nil
	})
	if err != nil { // its handles could come to mean something else
		s.r.lines = before
	}
	return err
}

// remember gives a cart or a checkout its handle.
func (s *session) remember(ctx context.Context, shop route, kind, id string) (h handle, _ error) {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	h = handle{ID: id, Shop: shop}
	err := s.update(ctx, func() (err error) {
		h.Name, err = s.Handles.lasting(shop, kind, id)
		return err
	})
	return h, err
}

// slot returns where the copy of a cart or a checkout is kept.
func (s *session) slot(kind string, h handle) *slot { return s.vault.slot(kind, h.Shop.Origin, h.ID) }

// keepRead saves a copy that a read brought. It gives way to any that was saved
// meanwhile, which may be an edit's.
func (s *session) keepRead(ctx context.Context, at *slot, value any) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	_, err := s.vault.write(ctx, at, value, s.cfg.Lifetime)
	return err
}

// keepWritten saves a copy that editing work made. Only a read can have saved one
// meanwhile, and that may be from before the edit.
func (s *session) keepWritten(ctx context.Context, at *slot, value any) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	for {
		written, err := s.vault.write(ctx, at, value, s.cfg.Lifetime)
		if written || err != nil {
			return err
		}
		if at.sealed, err = stores.Get(ctx, s.vault.Store, at.key); err != nil {
			return storeFailed(err)
		}
	}
}
