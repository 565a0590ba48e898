package ap2

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// AgentConfig describes an agent that buys with nobody present. The first three
// fields are required.
type AgentConfig struct {
	// Key closes open mandates. It must be ECDSA, and must not be the issuer's.
	Key ucp.Key
	// Issuers are those whose open mandates the agent acts on.
	Issuers Trust
	// Store records what each mandate has been used for. All replicas must
	// share it, and it must neither evict nor lose entries: a mandate whose
	// record is gone can be spent again. So there is no default.
	Store store.Store

	// Lifetime is how long closed mandates are valid. Zero means 5 minutes.
	Lifetime time.Duration
	// WithholdAlternatives hides from the business which other items and
	// merchants the buyer would have accepted. It changes the hash by which the
	// payment mandate names the open checkout mandate, so a verifier must then
	// be told that hash. Other payees and instruments are always withheld.
	WithholdAlternatives bool
}

// An Agent closes open mandates. It is safe for concurrent use.
type Agent struct {
	cfg    AgentConfig
	public ucp.JWK
}

// NewAgent checks cfg and returns an agent.
func NewAgent(cfg AgentConfig) (*Agent, error) {
	cfg.Lifetime = cmp.Or(cfg.Lifetime, defaultLifetime)
	public, err := publicKey(cfg.Key)
	switch {
	case err != nil:
		return nil, fmt.Errorf("ap2: AgentConfig.Key %w", err)
	case cfg.Issuers.Keys == nil && cfg.Issuers.Roots == nil:
		return nil, errors.New("ap2: AgentConfig.Issuers needs Keys or Roots")
	case cfg.Store == nil:
		return nil, errors.New("ap2: AgentConfig.Store is required")
	case cfg.Lifetime < 0:
		return nil, errors.New("ap2: AgentConfig.Lifetime is negative")
	}
	return &Agent{cfg, public}, nil
}

// PublicKey returns the key to put in Intent.AgentKey.
func (a *Agent) PublicKey() ucp.JWK { return a.public }

// ClosedMandates are an agent's mandates for one purchase. They can be stored
// with encoding/json. Whoever holds them can pay with them until they expire.
type ClosedMandates struct {
	// AP2 is for CompleteRequest.AP2.
	AP2 *ucp.AP2 `json:"ap2"`
	// Reservation names the purchase's share of the budget.
	Reservation string `json:"reservation"`
}

// Close verifies the open mandates and the checkout, evaluates every
// constraint, counts the purchase against the budget and the recurrence, and
// only then signs. A purchase outside the mandates gives [ErrConstraint].
//
// The purchase stays counted whatever becomes of it, unless it is given to
// [Agent.Release]. Each call counts anew, so to try one purchase again, pass
// the same result to Complete.
//
// If the store fails so that the purchase may be counted although nothing was
// signed, the error comes with mandates that hold only a Reservation. Release them.
func (a *Agent) Close(ctx context.Context, open *OpenMandates, p Purchase) (*ClosedMandates, error) {
	d, err := p.draft(ctx)
	if err != nil {
		return nil, err
	}
	if len(d.payments) != 1 {
		return nil, refuse(ErrConstraint, "it is closed for one instrument, not for a split payment")
	}
	if d.exposure.Amount > d.total().Amount { // the constraints see only the total
		return nil, refuse(ErrConstraint, "the payment schedules come to %.40q, which is above the total", d.exposure)
	}
	forCheckout, forPayment, err := a.verify(ctx, open)
	if err != nil {
		return nil, err
	}
	now, expires := time.Now(), earlier(expiry(forCheckout.Links...), expiry(forPayment.Links...))
	if !expires.IsZero() && !now.Before(expires) { // with no allowance for skew
		return nil, refuse(ErrExpired, "at %s", formatDate(expires))
	}
	d.stamp(now, earlier(expires, now.Add(a.cfg.Lifetime)))
	if err := cmp.Or(forCheckout.adopt(d.checkoutContent), forPayment.adopt(d.paymentContents[0])); err != nil {
		return nil, err
	}
	payment, hash, err := readPayment(d.paymentContents[0])
	if err != nil {
		return nil, err
	}
	wanted := d.payments[0] // presets may add a PISP or a date, and change nothing
	wanted.PISP, wanted.ExecutionDate = cmp.Or(wanted.PISP, payment.PISP), cmp.Or(wanted.ExecutionDate, payment.ExecutionDate)
	if !payment.is(wanted) || hash != d.hash || d.checkoutContent["checkout_hash"] != d.hash {
		return nil, refuse(ErrConstraint, "it presets another checkout, payee, amount, instrument, PISP or date")
	}
	if err := forCheckout.evaluate(facts{now: now, lines: d.terms.Lines, merchant: d.merchant}); err != nil {
		return nil, err
	}
	reservation, err := a.reserve(ctx, forPayment, facts{now: now, payment: &payment, references: forCheckout.openHashes})
	if errors.Is(err, errMaybeWritten) {
		return a.abandon(ctx, reservation), err
	}
	if err != nil {
		return nil, err
	}
	mandates, err := a.sign(forCheckout, forPayment, d)
	if err != nil {
		return a.abandon(ctx, reservation), failed("signing a mandate", err)
	}
	return &ClosedMandates{AP2: mandates, Reservation: reservation}, nil
}

// abandon releases a reservation for which nothing was signed. If it cannot, it
// returns what the caller needs to try again.
func (a *Agent) abandon(ctx context.Context, reservation string) *ClosedMandates {
	ctx, cancel := stores.Afterwards(ctx)
	defer cancel()
	unsigned := &ClosedMandates{Reservation: reservation}
	if a.Release(ctx, unsigned) != nil {
		return unsigned
	}
	return nil
}

// verify checks that open mandates are a trusted issuer's, and for this agent.
func (a *Agent) verify(ctx context.Context, open *OpenMandates) (forCheckout, forPayment *mandate, err error) {
	open = cmp.Or(open, &OpenMandates{})
	verify := func(k kind, token ucp.Secret, required string) (*mandate, error) {
		m, err := k.parse(token, false)
		if err != nil {
			return nil, err
		}
		if err := a.cfg.Issuers.verify(ctx, m.Chain, sdjwt.Policy{Now: time.Now()}); err != nil {
			return nil, badToken(k.name, err)
		}
		holder, _, _ := m.Last().Holder()
		if named, _ := jose.JWK(holder.Key); jose.Thumbprint(named) != jose.Thumbprint(a.public) {
			return nil, refuse(ErrScopeMismatch, "%s is for another agent's key", k.name)
		}
		if !m.open[0].has(required) {
			return nil, refuse(ErrInvalid, "%s lacks the constraint %s", k.name, required)
		}
		return m, nil
	}
	if forCheckout, err = verify(checkoutKind, open.Checkout, typeLineItems); err != nil {
		return nil, nil, err
	}
	forPayment, err = verify(paymentKind, open.Payment, typeReference)
	return forCheckout, forPayment, err
}

// adopt puts the open mandates' presets into a closed one's content.
func (m *mandate) adopt(content sdjwt.Object) error {
	presets, err := m.presets()
	for name, v := range presets {
		if name == "checkout_jwt" || name == "checkout" {
			return refuse(ErrConstraint, "it presets the checkout itself")
		}
		content[name] = v
	}
	return err
}

// reserve evaluates the payment's constraints and counts it, in one atomic step.
func (a *Agent) reserve(ctx context.Context, m *mandate, f facts) (reservation string, err error) {
	id, amount := m.ledgerID(), f.payment.Amount
	entry := use{ID: rand.Text(), Amount: amount.Amount, At: f.now.UTC()}
	return id + "." + entry.ID, updateLedger(ctx, a.cfg.Store, id, func(l *ledger) (bool, error) {
		switch {
		case l.find(entry.ID) >= 0: // an earlier write succeeded, whatever the store said
			return false, nil
		case l.Revoked:
			return false, refuse(ErrConstraint, "it has been revoked")
		}
		f.usage = l.usage()
		if err := m.evaluate(f); err != nil {
			return false, err
		}
		l.Expires, l.Currency = m.ledgerExpiry(), amount.Currency
		l.add(entry)
		return true, nil
	})
}

func (a *Agent) sign(forCheckout, forPayment *mandate, d *draft) (*ucp.AP2, error) {
	payment := d.payments[0]
	checkout, err := a.hop(forCheckout, d.checkoutContent, d.presentation, func(array, id string) bool {
		bought := slices.ContainsFunc(d.terms.Lines, func(l ucp.LineItem) bool { return l.Item.ID == id })
		return a.cfg.WithholdAlternatives && (array == "acceptable_items" && !bought || array == "allowed" && id != d.merchant.ID)
	})
	if err != nil {
		return nil, err
	}
	paying, err := a.hop(forPayment, d.paymentContents[0], d.presentation, func(array, id string) bool {
		return array == "allowed" && id != "" && id != payment.Payee.ID && id != payment.Instrument.ID
	})
	return &ucp.AP2{CheckoutMandate: checkout, PaymentMandates: []ucp.Secret{paying}}, err
}

// hop closes a chain. Only its last link can lose disclosures, since the
// others are bound by the hash in the next.
func (a *Agent) hop(m *mandate, content sdjwt.Object, p sdjwt.Presentation, unneeded func(array, id string) bool) (ucp.Secret, error) {
	var links []string
	for _, t := range m.Links[:len(m.Links)-1] {
		links = append(links, t.Text)
	}
	presented := m.Last().Without(func(array string, element any) bool {
		object, _ := element.(sdjwt.Object)
		id, _ := object["id"].(string)
		return unneeded(array, id)
	})
	hop, err := p.LastHop(a.cfg.Key, m.Last().Hash.Digest(presented), content)
	return ucp.NewSecret(strings.Join(append(links, presented, hop), "~")), err
}

// Release gives a purchase's amount and its turn back to the open mandates, and
// empties closed so that it cannot be sent uncounted. Delete any stored copy.
// Releasing twice is harmless.
//
// Release only what will never be paid: mandates that were not sent, or for
// which every call to Complete, or the Wait that followed it, gave
// checkout.ErrNotPlaced. After any other outcome the buyer may yet be charged.
func (a *Agent) Release(ctx context.Context, closed *ClosedMandates) error {
	id, useID, ok := strings.Cut(cmp.Or(closed, &ClosedMandates{}).Reservation, ".")
	if !ok {
		return badInput("the closed mandates have no reservation")
	}
	if closed.AP2 != nil {
		*closed.AP2 = ucp.AP2{}
	}
	return updateLedger(ctx, a.cfg.Store, id, func(l *ledger) (bool, error) {
		i := l.find(useID)
		if i >= 0 {
			l.Uses = slices.Delete(l.Uses, i, i+1)
		}
		return i >= 0, nil
	})
}

// Usage returns what has been counted against open mandates. The record is
// kept until a day after they expire.
func (a *Agent) Usage(ctx context.Context, open *OpenMandates) (Usage, error) {
	m, err := paymentKind.parse(cmp.Or(open, &OpenMandates{}).Payment, false)
	if err != nil {
		return Usage{}, err
	}
	l, _, err := loadLedger(ctx, a.cfg.Store, m.ledgerID())
	if err != nil {
		return Usage{}, err
	}
	return l.usage(), nil
}

// Revoke makes every agent on this store refuse to close the mandates again.
// Those that are closed already stay valid until they expire.
func (a *Agent) Revoke(ctx context.Context, open *OpenMandates) error {
	m, err := paymentKind.parse(cmp.Or(open, &OpenMandates{}).Payment, false)
	if err != nil {
		return err
	}
	return updateLedger(ctx, a.cfg.Store, m.ledgerID(), func(l *ledger) (bool, error) {
		already := l.Revoked
		l.Expires, l.Revoked = m.ledgerExpiry(), true
		return !already, nil
	})
}
