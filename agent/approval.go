package agent

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

var (
	// ErrDeclined is what Config.Approve returns when the buyer says no.
	ErrDeclined = errors.New("agent: the buyer declined")
	// ErrApprovalPending is what Config.Approve returns when the buyer will answer
	// later. The model is told to end its turn.
	ErrApprovalPending = errors.New("agent: the buyer will answer later")
	// ErrNoApproval says that the conversation awaits no answer of that id. It has
	// been answered, has lapsed, was withdrawn by a change, or is another conversation's.
	ErrNoApproval = errors.New("agent: no such approval is pending")
)

// An Approval is a model's request to buy. Exactly these terms are paid for:
// if the business changes them first, nothing is sent.
type Approval struct {
	// ID is what the buyer's answer must name, and the id of the purchase in the
	// ledger. The model never sees it.
	ID string
	// ExpiresAt is when a pending approval lapses.
	ExpiresAt time.Time
	// Business is the business's origin.
	Business string
	Terms    ucp.Terms
	// Step has the disclosures and warnings to show with the terms.
	Step checkout.Step
	// Checkout is for a wallet or a mandate. Do not change it.
	Checkout *checkout.Checkout
	// IdempotencyKey is the key that the payment will carry. Without a ledger, store it
	// with Checkout to survive a crash.
	IdempotencyKey string
}

// A question is an approval that the buyer has not answered.
type question struct {
	Purchase string    `json:"purchase"`
	Key      string    `json:"key"`
	Expires  time.Time `json:"expires"`
}

// isAbout reports whether a yes would pay for p, which may be nil.
func (q question) isAbout(p *purchase.Purchase) bool {
	return p != nil && p.ID == q.Purchase && isPayable(p)
}

func (q question) hasLapsed() bool { return time.Now().After(q.Expires) }

func (q question) approval(origin string, co *checkout.Checkout) *Approval {
	return &Approval{
		ID: q.Purchase, ExpiresAt: q.Expires, Business: origin,
		Terms: co.Terms(), Step: checkout.Triage(co), Checkout: co, IdempotencyKey: q.Key,
	}
}

var errNoApproval = &toolError{"that approval is no longer open, and this answer paid nothing. list_purchases says how things stand", ErrNoApproval}

// Pending returns the approvals that await the buyer's answer, in the order of
// their checkouts. It calls no business.
func (ts *Toolset) Pending(ctx context.Context) ([]Approval, error) {
	s, err := ts.open(ctx)
	if err != nil {
		return nil, err
	}
	var approvals []Approval
	for _, h := range s.Handles.ByKind[kindCheckout] {
		if e := s.Checkouts[h.Name]; e == nil || e.Question.hasLapsed() {
			continue
		}
		p, err := s.purchaseOf(ctx, h.Name)
		if err != nil && !errors.Is(err, errElsewhere) {
			return nil, err
		}
		if a := s.pending(h.Name, p); a != nil {
			approvals = append(approvals, *a)
		}
	}
	return approvals, nil
}

// pending returns the approval that is awaited for a checkout's purchase, or nil.
func (s *session) pending(name string, p *purchase.Purchase) *Approval {
	e := s.Checkouts[name]
	if e == nil || !e.Question.isAbout(p) || e.Question.hasLapsed() {
		return nil
	}
	return e.Question.approval(p.Business, p.Reviewed)
}

// Approve gives the buyer's yes to a pending approval, and pays. Call it only
// from a request that you know to be the buyer's, and never offer it as a tool.
// Give the model the result's Text, as a message of your own.
//
// An approval is used up once a payment is tried, whatever comes of it. A second
// call pays nothing, and its error matches [ErrNoApproval]. If another purchase's
// unknown outcome stands in the way, the approval stays pending. So it does if the
// limit is already used up when Approve begins.
//
// The error is nil if the order is placed, and also if the buyer must go on at
// HandOffURL. Purchase.State says which.
func (ts *Toolset) Approve(ctx context.Context, id string, req checkout.CompleteRequest) Result {
	return ts.answer(ctx, id, func(s *session, name string) error {
		return s.pay(ctx, name, yes{id: id, isLate: true, send: s.completing(ctx, id, req)})
	})
}

// ApproveWith is [Toolset.Approve] through a wallet, as purchase.Ledger.Pay is Complete.
func (ts *Toolset) ApproveWith(ctx context.Context, id string, wallet *payment.Wallet, req payment.Request) Result {
	return ts.answer(ctx, id, func(s *session, name string) error {
		if wallet == nil {
			return &toolError{"the approval could not be used, and nothing was bought", errors.New("the wallet is nil")}
		}
		return s.pay(ctx, name, yes{id: id, isLate: true, send: func(opts []ucp.CallOption) (*purchase.Purchase, error) {
			return s.ledger.Pay(ctx, id, wallet, req, opts...)
		}})
	})
}

// Decline gives the buyer's no to a pending approval. The checkout stays open.
// Give the model the result's Text, as a message of your own.
func (ts *Toolset) Decline(ctx context.Context, id string) Result {
	return ts.answer(ctx, id, func(s *session, name string) error {
		p, err := s.purchaseOf(ctx, name)
		if err != nil {
			return err
		}
		if !s.entry(name).Question.isAbout(p) {
			return errNoApproval
		}
		if err := s.withdraw(ctx, name, id); err != nil {
			return err
		}
		s.r.linef("The buyer did not approve %s, and %s. Do not ask again unless they say so.", name, unbought(p))
		return nil
	})
}

func (ts *Toolset) answer(ctx context.Context, id string, do func(s *session, name string) error) Result {
	return ts.run(ctx, func(s *session) error {
		for name, e := range s.Checkouts {
			if id != "" && e.Question.Purchase == id && !e.Question.hasLapsed() {
				return do(s, name)
			}
		}
		return errNoApproval
	})
}

// withdraw drops a question, unless it has gone already.
func (s *session) withdraw(ctx context.Context, name, id string) error {
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	return s.update(ctx, func() error {
		if s.entry(name).Question.Purchase != id {
			return errNoApproval
		}
		s.entry(name).Question = question{}
		return nil
	})
}

// ask records a question about a checkout's present terms, or finds the one that is pending.
func (s *session) ask(ctx context.Context, name string) (*deal, *Approval, error) {
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	d, w, err := s.begin(ctx, offering, name, func(d *deal) error {
		if d.step().Next != checkout.NextComplete {
			return toolErrorf("%s has changed, and the buyer was not asked; call get_checkout", name)
		}
		if s.entry(name).CartEdited {
			return staleAfterCartEdit(name)
		}
		return s.mayOffer(ctx, d)
	})
	if err != nil {
		return nil, nil, err
	}
	q := s.entry(name).Question
	if a := s.pending(name, d.purchase); a == nil || !a.stillShows(d.checkout) {
		if err := s.newPurchase(ctx, d); err != nil {
			_ = s.end(ctx, w, nil) // the first error says more
			return nil, nil, err
		}
		q = question{d.purchase.ID, uuid.NewString(), stores.Now().Add(s.cfg.ApprovalTimeout)}
	}
	isNew := q != s.entry(name).Question
	err = s.end(ctx, w, func(e *entry) {
		if isNew { // the old one may have been declined meanwhile
			e.Question = q
		}
	})
	return d, q.approval(d.Shop.Origin, d.checkout), err
}

func (a *Approval) stillShows(co *checkout.Checkout) bool {
	step := checkout.Triage(co)
	return sameTerms(a.Checkout, co) && reflect.DeepEqual(a.Step.Disclosures, step.Disclosures) && reflect.DeepEqual(a.Step.Warnings, step.Warnings)
}
