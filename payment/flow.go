package payment

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A flow is one call to Pay or Resume. Every verdict that it gives comes from
// Complete or Wait.
type flow struct {
	wallet   *Wallet
	shop     *negotiate.Business
	client   *checkout.Client
	options  call.Options
	reviewed *checkout.Checkout

	given      []Source // as the caller gave them
	sources    []Source // with what has been acquired
	firstKey   string   // empty until Complete has chosen it, unless the caller did
	rounds     int      // calls of Complete
	sends      int      // those that sent
	attempts   int      // their requests that may have reached the business
	sentKey    string   // of the newest of them
	showedPage bool     // by this call; options.PageShown counts one that it repeats too
	repeats    bool     // the next key is one that an earlier call sent under
	gaveUp     bool     // there is no instrument to send

	ran ucp.Actions // by this call or an earlier one
	// framed: one of those was run since the last completion or page.
	framed bool
	// standing are the errors that came with the last challenge, and so are not its result.
	standing completion.OldErrors
}

func (w *Wallet) newFlow(shop *negotiate.Business, reviewed *checkout.Checkout, opts []ucp.CallOption) *flow {
	return &flow{wallet: w, shop: shop, client: checkout.NewClient(shop), options: call.Collect(nil, opts), reviewed: reviewed, ran: ucp.Actions{}}
}

// begin readies the flow to pay. From now on, another call's request overlaps it.
func (f *flow) begin(req Request) {
	business := peer.Of(f.shop)
	f.options.Began = business.Platform.Completions.Now()
	f.given, f.sources, f.firstKey = req.Sources, slices.Clone(req.Sources), f.options.IdempotencyKey
	if len(f.sources) == 0 {
		f.sources = []Source{{}}
	}

	last, ok := f.wallet.sent.recall(f.name(), sentPayment{given: f.given, total: f.total(), firstKey: f.firstKey})
	known, _ := business.Platform.Completions.Look(business.Checkout(f.reviewed.ID, f.reviewed.Conversation().ContextID))
	inDoubt := known.State == completion.InDoubt && known.Key == last.key
	switch {
	case !ok, f.resendsStoredKey() && last.key != f.firstKey:
	case f.firstKey == "" && inDoubt: // Complete takes up the key
		f.sources = last.acquired
	case f.firstKey != "":
		f.sources, f.sends, f.options.IdempotencyKey = last.acquired, last.earlierSends, last.key
		f.repeats = true
	}
	f.conceal(f.sources)
}

// resendsStoredKey reports whether the flow's key is that of a request which a journal has in doubt.
func (f *flow) resendsStoredKey() bool {
	j, ok := f.options.Journal.(completion.Journal[*checkout.Checkout])
	if !ok {
		return false
	}
	recorded, _ := j.Recorded()
	return recorded.State == completion.InDoubt && recorded.Key == f.firstKey
}

func (f *flow) name() sentName { return sentNameOf(f.shop, f.reviewed) }

func (f *flow) total() int64 {
	total, _ := f.reviewed.Total()
	return total.Amount
}

// complete acquires what is missing, and sends it.
func (f *flow) complete(ctx context.Context, req checkout.CompleteRequest) (*checkout.Checkout, error) {
	f.rounds++
	instruments, err := f.assemble(ctx)
	if key := f.options.IdempotencyKey; err == nil && key != "" {
		var leave func()
		f.sources, leave = f.wallet.sent.join(f.name(), sentPayment{given: f.given, acquired: f.sources, total: f.total(), key: key})
		defer leave()
		instruments, err = f.assemble(ctx)
	}
	f.conceal(f.sources)
	if err != nil {
		f.gaveUp = true
		return f.withhold(ctx, err)
	}
	req.Payment.Instruments = instruments
	co, err := f.client.Complete(ctx, f.reviewed, req, f.options.Set)
	if e, failed := errors.AsType[*ucp.Error](err); failed && checkouts.WasSent(e) {
		f.attempts, f.sentKey = f.attempts+e.Attempts, e.IdempotencyKey
		f.afterSend(e.IdempotencyKey)
	}
	return co, err
}

// afterSend readies the flow for the completion that may follow a challenge.
func (f *flow) afterSend(key string) {
	f.firstKey = cmp.Or(f.firstKey, key)
	f.wallet.sent.keep(f.name(), sentPayment{given: f.given, acquired: f.sources, total: f.total(), firstKey: f.firstKey, key: key, earlierSends: f.sends})
	f.options.Began = peer.Of(f.shop).Platform.Completions.Now()
	f.nextKey()
}

// nextKey moves on from a completion that has been answered with a challenge.
func (f *flow) nextKey() {
	f.sends++
	f.framed, f.repeats = false, false
	for i, src := range f.sources {
		if src.Acquired.SingleUse {
			spent := *src.Acquired
			spent.ExpiresAt = time.Now()
			f.sources[i].Acquired = &spent
		}
	}
	// The same key would only replay the demand for a challenge.
	f.options.IdempotencyKey = transport.DeriveKey(f.firstKey, "challenge "+strconv.Itoa(f.sends))
	f.options.SkipRecheck = false // the challenge may itself place the order
}

// conceal keeps the sources' credentials out of the errors of the calls that follow.
func (f *flow) conceal(sources []Source) {
	for _, src := range sources {
		secrets := []string{src.Token.Reveal(), src.SavedID} // a Shop Pay id can pay
		if src.Acquired != nil {
			body, _ := wire.Marshal(&src.Acquired.Instrument) // Complete reports one that cannot be encoded
			secrets = failures.SecretsIn(body)
		}
		f.options.Credentials = slices.Concat(f.options.Credentials, secrets)
	}
}

// instrumentID names an instrument by what it holds, so that a repeat has the same bytes.
func (f *flow) instrumentID(index int, in ucp.Instrument) string {
	content, _ := wire.Marshal(&in) // Complete reports one that cannot be encoded
	return fmt.Sprintf("%s%.16x", idPrefix, sha256.Sum256(fmt.Appendf(content, "%d %s", index, f.reviewed.ID)))
}

// assemble acquires what each source lacks, and keeps it in f.sources.
func (f *flow) assemble(ctx context.Context) (ucp.Instruments, error) {
	instruments := make(ucp.Instruments, len(f.sources))
	for i, src := range f.sources {
		instruments[i].Amount = src.Amount
	}
	// Before the buyer is troubled, or a credential is made for this amount.
	err := cmp.Or(completion.CheckLimits(checkouts.Source(f.reviewed), instruments, f.options.Limits), checkAmounts(f.shop, f.reviewed, instruments))
	if err != nil {
		return nil, err
	}
	// One credential can expire while the buyer fetches the next, hence two passes.
	for range min(2, len(f.sources)) {
		for i, src := range f.sources {
			a, err := f.wallet.acquireUnnamed(ctx, f.shop, f.reviewed, src)
			if err != nil {
				return nil, err
			}
			a.Instrument.ID = cmp.Or(a.Instrument.ID, f.instrumentID(i, a.Instrument))
			f.sources[i], instruments[i] = Source{User: src.User, Amount: src.Amount, Acquired: a}, a.Instrument
		}
	}
	return instruments, CheckSplit(f.shop, f.reviewed, instruments)
}

// withhold ends the flow for a reason of ours. An earlier attempt may have
// placed the order, so the outcome rests on a reading.
func (f *flow) withhold(ctx context.Context, reason error) (*checkout.Checkout, error) {
	return f.client.Complete(ctx, f.reviewed, checkout.CompleteRequest{}, f.options.Set, checkouts.Withhold(reason))
}

func (f *flow) resume(ctx context.Context) (*checkout.Checkout, error) {
	co, err := f.wait(ctx, f.reviewed)
	if errors.Is(err, checkout.ErrNeedsBuyer) {
		return f.follow(ctx, co, err)
	}
	return co, err
}

// wait polls for the effect of the actions that have been run.
func (f *flow) wait(ctx context.Context, co *checkout.Checkout, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	o := f.options
	o.Seen = append([]completion.Demand{}, completion.ActionDemands(f.ran)...)
	return f.client.Wait(ctx, co, slices.Concat([]ucp.CallOption{o.Set}, opts)...)
}

// result makes the results of the flow's last call speak for all of its calls.
func (f *flow) result(co *checkout.Checkout, err error) (*checkout.Checkout, error) {
	if err = f.allowForPage(co, err); err == nil || f.attempts == 0 {
		return co, err
	}
	e := failure(f.shop, err)
	e.Attempts = f.attempts
	if isUnsent := e.IdempotencyKey == f.options.IdempotencyKey; isUnsent {
		e.IdempotencyKey = f.sentKey
	}
	return co, e
}

// allowForPage turns ErrNotPlaced into ErrNeedsBuyer if the buyer has been on
// the business's page and may yet finish there. The cause still matches.
func (f *flow) allowForPage(co *checkout.Checkout, err error) error {
	wasThere := f.options.PageShown || f.gaveUp && f.sends > 0
	if !wasThere || !errors.Is(err, checkout.ErrNotPlaced) {
		return err
	}
	step := checkout.Triage(co)
	e := failure(f.shop, err)
	isOldDecline := hasDecline(e.Messages) && !hasDecline(f.standing.News(e.Messages))
	isDeclined := errors.Is(err, ucp.ErrPaymentDeclined) && !isOldDecline && !f.gaveUp // a handler's word is not the business's
	if step.Next == checkout.NextStartOver || isDeclined {
		return err
	}
	e = completion.WithOutcome(e, checkout.ErrNeedsBuyer)
	e.ContinueURL = cmp.Or(e.ContinueURL, step.URL)
	return e
}
