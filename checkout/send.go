package checkout

import (
	"context"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/transport"
)

// send makes one request. With a nil error, newest is its reply.
func (a *attempt) send(ctx context.Context, request *transport.Call, sending completion.Progress) error {
	before := a.progress
	a.sent, a.wasAccepted = request, false
	a.advance(sending)
	a.fresh = false
	co, err := a.client.do(ctx, request, a.reviewed.remembered())
	a.requests += request.Attempts()
	if turn := request.Turn.Conversation; err != nil && turn.ContextID != "" { // a refusal can end an A2A task
		a.newest = a.newest.inConversation(turn)
	}
	if request.WasInProgress {
		return a.afterProgress(co, err)
	}
	if err != nil {
		if sending.Resent && request.Attempts() == 0 { // so a repeat still goes under the key that is in doubt
			a.progress.Key, a.progress.Stripped = before.Key, before.Stripped
		}
		a.hear(a.progress.Fail(a.client.business.Error(opComplete, err)))
		return err
	}
	a.newest, a.fresh = co, true
	a.hear(a.progress.Reply(co.reading(), co.Response.Status))
	return nil
}

// hear is advance, for what a request's own reply makes of it.
func (a *attempt) hear(next completion.Progress) {
	a.replied = next.State != completion.InDoubt
	a.advance(next)
}

// afterProgress takes in the last word of an A2A task that had accepted the payment.
// An open checkout is then a later reading, and no refusal.
func (a *attempt) afterProgress(co *Checkout, err error) error {
	a.hear(a.progress.Accept())
	if err != nil {
		return err
	}
	a.newest, a.fresh = co, true
	if r := co.reading(); r.Closed() {
		a.advance(a.progress.Reply(r, co.Response.Status))
	} else {
		a.advance(a.progress.Read(r))
	}
	return nil
}
