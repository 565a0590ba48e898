package purchase

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Request describes a purchase. ID, Business and Checkout are required.
type Request struct {
	// ID is yours to choose. It names these terms, so that an approval which
	// carries it can pay for no others.
	ID       string
	Business *negotiate.Business
	// Checkout is the one that the buyer reviews.
	Checkout *checkout.Checkout
	Budgets  []Budget
	// Metadata is kept, sealed, and returned with the purchase. Use it to say whose it is.
	Metadata map[string]string
}

// Open records a purchase. It does not call the business, and holds no budget unless
// it takes over a hand-off. Of the options it keeps only ucp.WithBuyerIP, for every
// later call. It stores no repeat in the checkout of a credential that the options
// or the business have.
//
// Opening an id again with the same checkout and terms returns the purchase as
// it is, with the budgets and metadata that it was first given. With other
// terms the error matches [ErrConflict].
//
// A checkout has one live purchase. A new id closes one that is open. It takes over
// from one that is handed off, link and all, if its budgets allow that. It is
// refused with ErrConflict if the checkout has been paid, or may have been, as while
// a payment that the business accepted waits for its challenge.
func (l *Ledger) Open(ctx context.Context, req Request, opts ...ucp.CallOption) (*Purchase, error) {
	o, err := newOpening(ctx, req, opts)
	if err != nil {
		return nil, about(req.ID, &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Err: err})
	}
	e, err := l.open(ctx, o)
	if err != nil {
		return nil, about(req.ID, err)
	}
	l.note(ctx, "chores remain", about(req.ID, l.tidy(ctx, e)))
	return l.result(&e.record, req.ID, nil)
}

// An opening is a Request that has been checked.
type opening struct {
	Request
	live  live
	seen  sighting
	alias string
	// isAliased: the current try has taken the alias.
	isAliased bool
	options   call.Options
}

func newOpening(ctx context.Context, req Request, opts []ucp.CallOption) (*opening, error) {
	switch {
	case req.ID == "":
		return nil, errors.New("Request.ID is empty")
	case req.Business == nil || peer.Of(req.Business) == nil:
		return nil, errors.New("Request.Business is nil")
	case req.Checkout == nil || req.Checkout.ID == "":
		return nil, errors.New("Request.Checkout is nil or has no id")
	case !utf8.ValidString(req.ID):
		return nil, errors.New("Request.ID is not valid UTF-8")
	}
	for key, value := range req.Metadata {
		if !utf8.ValidString(key) || !utf8.ValidString(value) {
			return nil, errors.New("Request.Metadata is not valid UTF-8")
		}
	}
	budgets, err := allowances(req.Budgets)
	if err != nil {
		return nil, err
	}
	reviewed := *req.Checkout
	reviewed.Changes = nil // these are the terms from now on
	options := call.Collect(nil, opts)
	s, err := sight(&reviewed, secretsAtHand(ctx, req.Business, options))
	if err == nil { // a checkout that the caller has changed may not read back
		_, err = parseCheckout(s.beforePaying)
	}
	if err != nil {
		return nil, err
	}
	h := head{ID: req.ID, Terms: termsDigest(&reviewed), Metadata: maps.Clone(req.Metadata), OpenedAt: stores.Now()}
	h.ChangedAt = h.OpenedAt
	return &opening{
		Request: req, live: live{head: h, Cost: storable(s.cost), Budgets: budgets},
		seen: s, alias: aliasKey(req.Business.Origin(), reviewed.ID), options: options,
	}, nil
}

func (l *Ledger) open(ctx context.Context, o *opening) (*entry, error) {
	for isRetry := false; ; isRetry = true {
		e, err := l.entryFor(ctx, o, isRetry)
		if err == nil {
			err = l.openIn(ctx, e, o)
		}
		wasTakenForNew := o.isAliased && !isRetry // and its record may know better
		if wasTakenForNew && errors.Is(err, ErrConflict) {
			continue
		}
		if !errors.Is(err, errStale) {
			return e, err
		}
	}
}

// entryFor returns the record of o's checkout, which may be empty.
func (l *Ledger) entryFor(ctx context.Context, o *opening, isRetry bool) (*entry, error) {
	alias, isNew, err := l.takeName(ctx, o.alias, name{record: recordKeys(o.Business, o.Checkout.ID)[0]})
	if err != nil {
		return nil, err
	}
	o.isAliased = isNew
	if isNew && !isRetry { // a checkout that is not known under this origin is most likely new
		return &entry{key: alias.record}, nil
	}
	e, err := l.read(ctx, alias.record)
	if err == nil && e.Erased { // by a call that is still at work, or failed half-way
		return nil, cmp.Or(l.deleteErased(ctx, e, o.ID), errStale)
	}
	return e, err
}

// openIn makes o the live purchase of e, unless e has it already.
func (l *Ledger) openIn(ctx context.Context, e *entry, o *opening) error {
	if e.exists() && !slices.Contains(e.Chores.Aliases, o.alias) { // so that it lasts as long as e, whatever becomes of o
		next := e.clone()
		next.Chores.Aliases, next.Chores.NamedAt = append(next.Chores.Aliases, o.alias), time.Time{}
		if err := l.save(ctx, e, next); err != nil {
			return err
		}
	}
	if e.has(o.ID) {
		return l.reopen(ctx, e, o)
	}
	if err := o.mayFollow(&e.record); err != nil {
		return err
	}
	want := name{record: e.key, terms: o.live.Terms}
	held, isNew, err := l.takeName(ctx, idKey(o.ID), want)
	switch {
	case err != nil:
		return err
	case !held.means(want):
		return errOtherTerms
	case held.retired:
		return conflict("the id was replaced too long ago to be shown")
	}
	if !isNew {
		if err := l.retake(ctx, e, idKey(o.ID), held); err != nil {
			return err
		}
	}

	next := e.clone()
	for _, a := range o.live.Budgets {
		if !slices.ContainsFunc(next.Chores.Budgets, func(b allowance) bool { return b.Key == a.Key }) {
			next.Chores.Budgets = append(next.Chores.Budgets, allowance{Key: a.Key, Until: a.Until})
		}
	}
	takesOver := e.state() == StateHandedOff
	if takesOver && len(next.Chores.Budgets) > len(e.Chores.Budgets) { // so that a hold in them is found after a crash
		if err := l.save(ctx, e, next); err != nil {
			return err
		}
		next = e.clone()
	}
	if err := o.enter(&next); err != nil {
		return err
	}
	if !e.exists() && isNew && o.isAliased { // all its names have just been written
		next.markRenewed(l.cfg.Retention)
	}
	return l.commit(ctx, e, next, spending(takesOver))
}

var errOtherTerms = conflict("the id names another checkout, or other terms")

func (l *Ledger) reopen(ctx context.Context, e *entry, o *opening) error {
	old, isReplaced := e.replaced(o.ID)
	if isReplaced && old.Terms != o.live.Terms {
		return errOtherTerms
	}
	if !isReplaced {
		reviewed, err := parseCheckout(e.Live.Reviewed)
		if err != nil {
			return err
		}
		if reviewed.Terms().Changes(o.Checkout.Terms()) != nil {
			return errOtherTerms
		}
	}
	switch held, err := l.readName(ctx, idKey(o.ID)); {
	case errors.Is(err, ErrNotFound):
		return cmp.Or(l.renew(ctx, e, e.state().holds()), errStale) // which puts back an id that has expired
	case err == nil && held.record != e.key:
		return errOtherTerms
	default:
		return err
	}
}

// mayFollow returns an error unless o may replace the live purchase of r.
func (o *opening) mayFollow(r *record) error {
	switch state := r.state(); {
	case state == StatePlaced, state == StateLost, state == StateUnsettled:
		return conflict("the checkout's purchase %.80q is %s", r.Live.ID, state)
	case r.Progress.State.Unsettled():
		return conflict("the checkout's purchase %.80q has a payment in progress", r.Live.ID)
	case state == StateHandedOff && o.isOfAnotherConversation(r): // whose limit must go on counting its link
		return conflict("another conversation has handed the checkout off")
	case state == StateHandedOff && r.TwoLinks && len(o.live.Budgets) > 0:
		return conflict("the buyer has a permalink and another link for it, and a budget would hold for only one")
	case checkouts.Reading(o.Checkout).Begun():
		return conflict("the checkout's completion has begun")
	case r.Claims == 0 && r.Sightings == 0 && checkouts.Paying(o.Business, o.Checkout): // otherwise the record knows better
		return conflict("a payment was sent for the checkout outside the ledger, and may yet land")
	}
	return nil
}

func (o *opening) isOfAnotherConversation(r *record) bool {
	mine, theirs := o.Metadata[ledgers.ConversationKey], r.Live.Metadata[ledgers.ConversationKey]
	return mine != "" && theirs != "" && mine != theirs
}

// enter makes o the live purchase of r, which may be empty.
func (o *opening) enter(r *record) error {
	if r.Live.ID == "" {
		r.Serial, r.Chores.Aliases = rand.Text()[:16], []string{o.alias}
	}
	o.live.Reviewed = checkouts.WithoutAgreed(o.seen.storedIn(r))
	if _, now := r.conversations(); o.mayNameAnEndedTask(r, now) {
		o.live.Reviewed = checkouts.InConversation(o.live.Reviewed, now)
	}
	// An A2A agent may have no way to say again that the checkout is canceled.
	if staysClosed := r.isCanceled() && o.Business.Transport() == ucp.TransportA2A; !staysClosed {
		r.forgetClosing()
		if err := o.price(r); err != nil {
			return err
		}
	}
	r.Fallen, r.Newest = false, checkouts.WithoutAgreed(r.Newest)
	r.makeLive(o.live)
	r.Progress = r.Progress.Knowing(o.seen.reading, completion.OldErrors{})
	r.Business = business{o.Business.Origin(), o.Business.Version(), o.Business.Transport()}
	if r.BuyerIPInherited = r.BuyerIP.IsValid(); o.options.BuyerIP.IsValid() {
		r.BuyerIP, r.BuyerIPInherited = o.options.BuyerIP, false
	}
	return nil
}

// mayNameAnEndedTask reports whether o's copy has an A2A task that a payment may have ended. now is r's newest conversation.
func (o *opening) mayNameAnEndedTask(r *record, now checkout.Conversation) bool {
	own := o.Checkout.Conversation()
	hasEnded := r.Claims > 0 && now.TaskID == ""
	return hasEnded && own.TaskID != "" && own.ContextID == now.ContextID
}

// price sets what o counts for. Where the buyer has a link, o's checkout may be
// an older copy than the one that the link leads to, so the dearer of the two counts.
func (o *opening) price(r *record) error {
	r.seeTerm(o.seen)
	switch isNewest := o.options.IsNewest && o.seen.hasCost; {
	case r.state() != StateHandedOff, isNewest && !r.Permalink:
		r.Order.Surcharge = surcharge(o.Checkout)
		r.Amount, r.Newest, r.Readings = o.live.Cost, o.live.Reviewed, r.Readings+1
		return nil
	case isNewest: // a permalink stays for the basket that it was made of
		r.Amount, r.Newest, r.Readings = covering(r.Amount, r.withCurrency(o.live.Cost)), o.live.Reviewed, r.Readings+1
		return nil
	}
	newest, err := parseCheckout(r.Newest)
	if err != nil {
		return err
	}
	recorded, known := completion.Cost(checkouts.Source(newest), nil)
	if known && r.Fallen && !r.Permalink {
		r.Amount = recorded
	}
	if r.Amount.Currency == "" || !exceeds(r.Amount, o.live.Cost) {
		r.Amount, r.Newest = o.live.Cost, o.live.Reviewed
		return nil
	}
	if o.live.Cost.Currency != "" {
		r.Amount = covering(r.Amount, o.live.Cost)
	}
	newest.Changes = o.Checkout.Terms().Changes(newest.Terms())
	r.Newest, err = newest.MarshalJSON()
	return err
}
