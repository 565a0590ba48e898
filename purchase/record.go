package purchase

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/ledgers"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const recordFormat = 1

// A record is all that is known of one checkout and its purchases. They share
// one store entry, so that one atomic write decides which of them may pay.
// Its JSON is a stored format.
type record struct {
	Format int `json:"format"`
	// Serial names the record in budgets. A checkout that is opened anew, after
	// its record has expired, gets another.
	Serial string `json:"serial"`
	// Revision rises with every write.
	Revision int64 `json:"revision"`
	// Erased marks what is left while Erase is at work: Names has the value of each name to delete, by its key.
	Erased bool              `json:"erased,omitzero"`
	Names  map[string]string `json:"names,omitzero"`

	Business business   `json:"business"`
	BuyerIP  netip.Addr `json:"buyer_ip,omitzero"`
	// BuyerIPInherited: it is that of a replaced purchase, until the live one is given its own.
	BuyerIPInherited bool   `json:"buyer_ip_inherited,omitzero"`
	Live             live   `json:"live"`
	Past             []past `json:"past,omitzero"`

	// Newest is the newest checkout known.
	Newest json.RawMessage `json:"newest,omitzero"`
	// Readings counts the readings that have changed Newest, or shown other terms than were reviewed.
	Readings int `json:"readings,omitzero"`
	// Fallen: two reads in a row have shown a cost below Amount. One may be older
	// than it seems, since a read that finds nothing new leaves no trace.
	Fallen bool `json:"fallen,omitzero"`
	// Amount is what the live purchase counts for, if it counts.
	Amount ucp.Money `json:"amount,omitzero"`
	// Admitted: the budgets have allowed the live purchase since it was last open. A
	// payment that is only found in progress is counted without asking them.
	Admitted bool `json:"admitted,omitzero"`
	// Claims counts the requests that have been let through.
	Claims int `json:"claims,omitzero"`
	// Sightings counts the calls that saw a payment in progress, and Endings those
	// that saw one end. overlap.go says why.
	Sightings int `json:"sightings,omitzero"`
	Endings   int `json:"endings,omitzero"`
	// EndingsAtClaim is what Endings was when the newest request was let through.
	EndingsAtClaim int `json:"endings_at_claim,omitzero"`
	// Tokens recognises what those requests paid with.
	Tokens checkouts.Fingerprints `json:"tokens,omitzero"`
	// Progress has no state unless a completion is unsettled.
	Progress completion.Progress `json:"progress,omitzero"`
	SentAt   time.Time           `json:"sent_at,omitzero"`
	// Contested: the newest request has had no reply, and reads may show the buyer's payment or an earlier one.
	Contested bool `json:"contested,omitzero"`

	access
	// Gone: the business could not say what happened, when it was last asked.
	Gone   bool      `json:"gone,omitzero"`
	Closed bool      `json:"closed,omitzero"`
	Order  placement `json:"order,omitzero"`

	Chores chores `json:"chores,omitzero"`
}

// A business is how a checkout is reached.
type business struct {
	Origin    string        `json:"origin"`
	Version   ucp.Version   `json:"version"`
	Transport ucp.Transport `json:"transport"`
}

// A head is what is kept of every purchase, live or replaced.
type head struct {
	ID        string            `json:"id"`
	Terms     string            `json:"terms"` // a digest
	Metadata  map[string]string `json:"metadata,omitzero"`
	OpenedAt  time.Time         `json:"opened_at"`
	Version   int64             `json:"version"`
	ChangedAt time.Time         `json:"changed_at"`
}

// live is the one purchase that may pay for the checkout.
type live struct {
	head
	Reviewed json.RawMessage `json:"reviewed,omitzero"`
	// Cost is the most that Reviewed could charge.
	Cost    ucp.Money   `json:"cost,omitzero"`
	Budgets []allowance `json:"budgets,omitzero"`
}

// past is a purchase that has been replaced.
type past struct {
	head
	ReplacedBy string `json:"replaced_by"`
}

// chores are what remains to be done under other keys, or for the application.
// They are written with the change that causes them, so a crash loses none.
type chores struct {
	Job job `json:"job,omitzero"`
	// Budgets has every budget that may hold something for this record.
	Budgets []allowance `json:"budgets,omitzero"`
	// Overheld: a budget may hold more than it should.
	Overheld bool     `json:"overheld,omitzero"`
	Untold   []change `json:"untold,omitzero"`
	// Aliases are the keys that lead here, besides those of the purchases' ids.
	Aliases []string `json:"aliases,omitzero"`
	// Pinned: some of those keys may have no expiry.
	Pinned bool `json:"pinned,omitzero"`
	// NamedAt is when all were last renewed. It is zero if they must be again.
	NamedAt time.Time `json:"named_at,omitzero"`
	// NamedFor is the Config.Retention that they were renewed under, in nanoseconds.
	NamedFor time.Duration `json:"named_for,omitzero"`
}

// A change is a purchase's entry into a state.
type change struct {
	ID      string    `json:"id"`
	State   State     `json:"state"`
	Version int64     `json:"version"`
	At      time.Time `json:"at"`
}

// storable caps an amount at the most that ucp.Money decodes, which no order comes near.
func storable(m ucp.Money) ucp.Money {
	m.Amount = min(m.Amount, wire.MaxInt)
	return m
}

// clone returns a copy whose lists can be changed.
func (r *record) clone() record {
	next := *r
	next.Past = slices.Clone(r.Past)
	next.Order.Others = maps.Clone(r.Order.Others)
	next.Chores.Budgets = slices.Clone(r.Chores.Budgets)
	next.Chores.Untold = slices.Clone(r.Chores.Untold)
	next.Chores.Aliases = slices.Clone(r.Chores.Aliases)
	return next
}

// state returns the live purchase's state.
func (r *record) state() State {
	paying, withBuyer := r.Progress.State.Unsettled(), r.buyerCanPay()
	switch {
	case r.Order.ID != "":
		return StatePlaced
	case r.Closed:
		return StateClosed
	case !paying && !withBuyer:
		return StateOpen
	case r.Gone:
		return StateLost
	case !paying, withBuyer && r.awaitsConfirming():
		return StateHandedOff
	case r.Progress.State != completion.Accepted:
		return StateUnsettled
	case r.Challenged, withBuyer && r.Progress.Request == "": // the payment is the buyer's to finish, or their own
		return StateHandedOff
	}
	return StateUnsettled
}

func (r *record) ended() bool { return r.Order.ID != "" || r.Closed }

// isCanceled reports whether the business closed the purchase, and not a person.
func (r *record) isCanceled() bool {
	if !r.Closed {
		return false
	}
	newest, err := parseCheckout(r.Newest)
	return err == nil && checkouts.Reading(newest).Canceled()
}

// conversations returns those of the reviewed and the newest checkout. They are zero except over A2A.
func (r *record) conversations() (reviewed, newest checkout.Conversation) {
	if r.Business.Transport != ucp.TransportA2A {
		return reviewed, newest
	}
	if co, err := parseCheckout(r.Live.Reviewed); err == nil {
		reviewed, newest = co.Conversation(), co.Conversation()
	}
	if co, err := parseCheckout(r.Newest); err == nil && co.Conversation().ContextID != "" {
		newest = co.Conversation()
	}
	return reviewed, newest
}

// forgetClosing readies a record that may be closed for another purchase.
func (r *record) forgetClosing() {
	if r.Closed {
		r.Closed, r.access = false, access{}
	}
}

// counts reports whether the live purchase counts against its budgets.
func (r *record) counts() bool { return r.state().holds() || r.state() == StatePlaced }

// busy reports whether the record needs another look.
func (r *record) busy() bool { return r.mustLast() || r.Order.seeksTotal() }

// needsReading reports whether a check has anything to ask the business.
func (r *record) needsReading() bool { return r.state().holds() || r.Order.seeksTotal() }

// mustLast reports whether the record may not expire.
func (r *record) mustLast() bool { return r.state().holds() || r.Chores.Pinned || r.hasChores() }

// hasChores reports whether a budget or the application has yet to hear of a change.
func (r *record) hasChores() bool { return r.Chores.Overheld || len(r.Chores.Untold) > 0 }

// makeLive puts a purchase in the place of the live one, if there is one.
func (r *record) makeLive(next live) {
	if r.Live.ID != "" {
		r.Past = append(r.Past, past{r.Live.head, next.ID})
	}
	r.Live = next
	r.Live.Version = r.Revision + 1
	r.Chores.NamedAt = time.Time{} // the new names must last as long as the old
}

func (r *record) replaced(id string) (past, bool) {
	i := slices.IndexFunc(r.Past, func(p past) bool { return p.ID == id })
	if i < 0 {
		return past{}, false
	}
	return r.Past[i], true
}

// owesWordOf reports whether the application has yet to hear of a purchase's change.
func (r *record) owesWordOf(id string) bool {
	return slices.ContainsFunc(r.Chores.Untold, func(c change) bool { return c.ID == id })
}

func (r *record) has(id string) bool {
	_, replaced := r.replaced(id)
	return replaced || r.Live.ID == id
}

// snapshot returns the purchase of that id.
func (l *Ledger) snapshot(r *record, id string) (*Purchase, error) {
	if !r.has(id) {
		return nil, ErrNotFound
	}
	p := &Purchase{ID: id, State: StateClosed, Business: r.Business.Origin, CheckAfter: l.checkAfter(r)}
	var err error
	if p.Checkout, err = parseCheckout(r.Newest); err != nil {
		return nil, err
	}
	h := r.Live.head
	if old, replaced := r.replaced(id); replaced {
		h, p.ReplacedBy = old.head, old.ReplacedBy
	} else if p.Reviewed, err = parseCheckout(r.Live.Reviewed); err != nil {
		return nil, err
	} else {
		p.State = r.state()
	}
	p.Version, p.Metadata, p.OpenedAt, p.ChangedAt = h.Version, maps.Clone(h.Metadata), h.OpenedAt, h.ChangedAt
	if p.State != StateClosed {
		p.Amount = r.Amount
	}
	if p.State == StateHandedOff {
		p.URL, p.paymentBar = r.URL, ledgers.NewBar(l.mayPayBeside(r.access) != nil)
	}
	return p, nil
}

func parseCheckout(data json.RawMessage) (*checkout.Checkout, error) {
	co := &checkout.Checkout{}
	if err := co.UnmarshalJSON(data); err != nil {
		return nil, fmt.Errorf("the record's checkout cannot be read: %w", err)
	}
	return co, nil
}
