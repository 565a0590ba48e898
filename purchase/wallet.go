package purchase

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

// Pay is [Ledger.Complete] through a wallet, as payment.Wallet.Pay is
// checkout.Client.Complete. The purchase is handed off while the buyer has a
// challenge. Called again, on any replica, Pay presents a challenge that is
// still outstanding.
func (l *Ledger) Pay(ctx context.Context, id string, wallet *payment.Wallet, req payment.Request, opts ...ucp.CallOption) (*Purchase, error) {
	ctx, end := l.observed(ctx, observe.LedgerPay)
	if wallet == nil {
		return end(l.pay(ctx, id, opts, payer{refusal: errors.New("the wallet is nil")}))
	}
	return end(l.pay(ctx, id, opts, payer{
		send: func(v *visit) error {
			if err := v.readyForWallet(ctx, req); err != nil {
				return err
			}
			_, err := wallet.Pay(ctx, v.shop, v.reviewed, req, v.options.Set)
			return err
		},
		wait: func(v *visit, newest *checkout.Checkout) error {
			_, err := wallet.Resume(ctx, v.shop, newest, v.options.Set)
			return err
		},
	}))
}

// readyForWallet gives the wallet what it needs before it asks for a credential.
func (v *visit) readyForWallet(ctx context.Context, req payment.Request) error {
	tallies, err := v.ledger.readBudgets(ctx, &v.entry.record, asFound)
	if err != nil {
		return err
	}
	for _, t := range tallies { // so that the buyer is not troubled in vain
		left := t.leaves(v.entry.Serial)
		v.options.Limits = append(v.options.Limits, call.Limit{Amount: left.Amount, Currency: left.Currency})
	}
	namesSaved := slices.ContainsFunc(req.Sources, func(s payment.Source) bool { return s.SavedID != "" })
	if !namesSaved && !checkouts.MayLackInstruments(v.shop, v.reviewed) {
		return nil
	}
	// The id of a saved instrument can be a credential, and is then not stored.
	o := v.options
	o.DryRun, o.IdempotencyKey = nil, ""
	co, err := v.client().Refresh(ctx, v.reviewed, o.Set)
	if isUnsupported(err) {
		return nil
	}
	if err != nil {
		return err
	}
	if v.reviewed.Terms().Changes(co.Terms()) != nil { // for Complete to report
		v.options.SkipRecheck = false
	}
	if co.Payment != nil {
		v.reviewed.Payment = cmp.Or(v.reviewed.Payment, &ucp.Payment{})
		v.reviewed.Payment.Instruments = co.Payment.Instruments
	}
	return nil
}

// BeforeChallenge stops a wallet from presenting a challenge that the budgets do not cover, since it can place the order.
func (v *visit) BeforeChallenge(ctx context.Context) error {
	v.hasNewChallenge = false
	err := v.reload(ctx)
	if err != nil && !errors.Is(err, errStore) { // in an outage, the record as it was last read must do
		return ownCopy(err)
	}
	if !v.entry.state().holds() || v.entry.Live.Terms != v.terms { // another id may have taken over
		return ownCopy(cmp.Or[error](err, errOvertaken))
	}
	known := v.known()
	if !known.needsAdmitting() && !v.entry.needsAdmitting() {
		return nil
	}
	price := known.Amount // which the store may not have heard
	if err := cmp.Or(v.checkNewest(known), v.checkNewest(&v.entry.record)); err != nil {
		return ownCopy(err)
	}
	return ownCopy(v.ledger.insist(ctx, v.entry, withinBudgets, func(r *record) error {
		if !r.state().holds() {
			return errOvertaken
		}
		r.raise(price)
		return nil
	}))
}
