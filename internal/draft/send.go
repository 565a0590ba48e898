package draft

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Sender creates and updates one kind of resource, R.
type Sender[R any] struct {
	Business            *peer.Business
	Create, Get, Update ucp.Operation
	// Do performs a call whose reply is the resource.
	Do   func(context.Context, *transport.Call, Memory) (R, error)
	View func(R) View
	// CartLines are the lines, from its Request, of the cart that a create converts.
	CartLines []ucp.LineItem
}

// A View is what a Sender needs of a resource.
type View struct {
	ID       string
	Memory   *Memory
	Response *ucp.Response
	Lines    []ucp.LineItem
	Messages *[]ucp.Message
	// Request returns the update that leaves the resource as it is.
	Request func() Draft
}

// Send performs op, which is s.Create or s.Update. One more update follows at
// once if the reply shows it to be needed.
func (s Sender[R]) Send(ctx context.Context, op ucp.Operation, id string, request Draft, o call.Options) (none R, _ error) {
	if o.IdempotencyKey == "" {
		o.IdempotencyKey = uuid.NewString()
	}
	w, err := s.write(op, id, request, o)
	if err != nil {
		return none, err
	}
	var warnings []ucp.Warning
	if op == s.Update && HasUncheckedConsent(s.Business, request.Buyer) {
		asked, err := s.asked(ctx, id, o)
		if err != nil {
			return none, err
		}
		request.Buyer, warnings = AnswerConsent(request.Buyer, asked)
		if w, err = s.write(op, id, request, o); err != nil {
			return none, err
		}
	}
	if s.CartLines != nil {
		w.Memory.ask(s.CartLines, s.CartLines)
	}
	resource, err := s.Do(ctx, &transport.Call{Op: op, ID: id, Body: w.Body, Options: o}, w.Memory)
	if err != nil {
		return none, err
	}
	resource, more := s.followUp(ctx, resource, w.HeldConsent, o)
	resp := s.View(resource).Response
	resp.Warnings = slices.Concat(resp.Warnings, warnings, more)
	return resource, nil
}

func (s Sender[R]) write(op ucp.Operation, id string, request Draft, o call.Options) (*written, error) {
	kind, _ := s.Business.Shopping()
	t := release.Target{Create: op == s.Create, Cart: op.Capability == ucp.CapabilityCart, REST: kind == ucp.TransportREST}
	err := s.Business.Require(op.Capability, "the operation")
	var w *written
	if err == nil {
		w, err = write(s.Business, id, request, t, o)
	}
	if err != nil {
		return nil, s.Business.Error(op, err)
	}
	return w, nil
}

// asked reads what consent the business asks for. It is nil if that cannot be known.
func (s Sender[R]) asked(ctx context.Context, id string, o call.Options) (*ucp.Buyer, error) {
	if !s.Business.Carries(s.Get) {
		return nil, nil
	}
	o.DryRun = nil // it is the update that the caller wants to see
	current, err := s.Do(ctx, &transport.Call{Op: s.Get, ID: id, Options: o}, Memory{})
	if err != nil {
		return nil, err
	}
	return s.View(current).Request().Buyer, nil
}
