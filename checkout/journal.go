package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

type journal = completion.Journal[*Checkout]

// claim returns the progress of a request that is about to leave, once any
// journal has it.
func (a *attempt) claim(ctx context.Context, req CompleteRequest) (completion.Progress, error) {
	sending := a.progress.Send(a.newest.reading(), a.options.IdempotencyKey, a.stripped)
	if sending.Journaled = a.journal != nil; !sending.Journaled {
		return sending, nil
	}
	cost, _ := completion.Cost(a.newest.source(), req.Payment.Instruments) // the totals have been checked
	return sending, a.journal.BeforeSend(ctx, completion.Claim{
		Progress: sending, Cost: cost, Credentials: req.tokens(),
		Fresh: a.fresh, SkippedRead: !a.fresh && a.client.business.Carries(opGet),
	})
}

func (a *attempt) report() completion.Report {
	return completion.Report{
		Progress: a.progress, Fresh: a.fresh, ReadErr: a.readErr, Ended: a.sawEnding(),
		Replied: a.replied, Answered: a.answered, Reread: a.reread, BlamesOther: a.blamesOther,
	}
}

// shareSighting tells any journal of a payment that has been seen in progress since it last heard.
func (a *attempt) shareSighting(ctx context.Context) {
	if a.journal == nil || !a.hasSighting || a.progress.State != completion.Accepted {
		return
	}
	co, _ := a.result(nil)
	isOvertaken, err := a.journal.AfterSighting(ctx, a.report(), a.withoutQuotedSecrets(co))
	a.hasSighting = err != nil
	if isOvertaken {
		a.goOnFromJournal()
	}
}

func (a *attempt) goOnFromJournal() {
	a.progress, _ = a.journal.Recorded()
	a.fresh, a.wasAccepted = false, false
	if a.turn != nil { // the journal has just weighed that payment
		a.turn.ForgetProgress()
	}
}

// finish returns the call's results, once any journal has them.
func (a *attempt) finish(ctx context.Context, cause error) (*Checkout, error) {
	co, err := a.result(cause)
	if a.journal == nil {
		return co, err
	}
	report := a.report()
	isBusinesses := a.sent != nil || errors.Is(cause, completion.ErrChallengeFailed) // and not a payment handler's
	report.Declined = isBusinesses && errors.Is(cause, ucp.ErrPaymentDeclined)
	if e, failed := errors.AsType[*ucp.Error](err); failed {
		report.ContinueURL = e.ContinueURL
	}
	if withdrawn := a.journal.AfterCall(ctx, report, a.withoutQuotedSecrets(co)); withdrawn != nil {
		a.progress.State = completion.Failed
		return a.result(withdrawn)
	}
	return co, err
}

// withoutQuotedSecrets returns co without what its messages quote of our request.
func (a *attempt) withoutQuotedSecrets(co *Checkout) *Checkout {
	if a.sent == nil {
		return co
	}
	clean := *co
	clean.Messages = nil
	for _, m := range co.Messages {
		if m.Presentation != ucp.PresentationDisclosure { // which must stay whole
			m.Content = a.sent.Scrub(m.Content)
		}
		clean.Messages = append(clean.Messages, m)
	}
	return &clean
}
