package ap2

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	typeLineItems     = "checkout.line_items"
	typeMerchants     = "checkout.allowed_merchants"
	typePayees        = "payment.allowed_payees"
	typeInstruments   = "payment.allowed_payment_instruments"
	typePISPs         = "payment.allowed_pisps"
	typeAmountRange   = "payment.amount_range"
	typeReference     = "payment.reference"
	typeRecurrence    = "payment.agent_recurrence"
	typeBudget        = "payment.budget"
	typeExecutionDate = "payment.execution_date"
)

// facts are what constraints are evaluated against. A fact that is missing
// fails the constraints that need it.
type facts struct {
	now time.Time

	// For a checkout mandate.
	lines    []ucp.LineItem
	merchant Merchant

	// For a payment mandate.
	payment    *Payment
	references func(sdjwt.Hash) []string
	usage      Usage
}

type evaluator func(constraint sdjwt.Object, link openLink, f facts) error

// reading returns an evaluator that reads its constraint into a T.
func reading[T any](evaluate func(T, facts) error) evaluator {
	return func(constraint sdjwt.Object, _ openLink, f facts) error {
		var c T
		if err := sdjwt.Bind(constraint, &c); err != nil {
			return err
		}
		return evaluate(c, f)
	}
}

type allowed[T any] struct {
	Allowed []T `json:"allowed"`
}

func listing[T any](what string, fact func(facts) T, same func(a, b T) bool) evaluator {
	return reading(func(c allowed[T], f facts) error {
		if !slices.ContainsFunc(c.Allowed, func(v T) bool { return same(v, fact(f)) }) {
			return fmt.Errorf("the %s is not among those allowed, or was not named", what)
		}
		return nil
	})
}

var (
	checkoutEvaluators = map[string]evaluator{
		typeLineItems: reading(lineItems.evaluate),
		typeMerchants: listing("merchant", func(f facts) Merchant { return f.merchant }, Merchant.is),
	}
	paymentEvaluators = map[string]evaluator{
		typePayees:        listing("payee", func(f facts) Merchant { return f.payment.Payee }, Merchant.is),
		typeInstruments:   listing("instrument", func(f facts) Instrument { return f.payment.Instrument }, Instrument.is),
		typePISPs:         listing("PISP", func(f facts) PISP { return f.payment.PISP }, func(a, b PISP) bool { return a == b && a != PISP{} }),
		typeAmountRange:   reading(amountRange.evaluate),
		typeReference:     evaluateReference,
		typeRecurrence:    reading(recurrence.evaluate),
		typeBudget:        reading(budget.evaluate),
		typeExecutionDate: reading(executionDate.evaluate),
	}
)

// evaluate checks every constraint of every open link, and fails closed.
func (m *mandate) evaluate(f facts) error {
	evaluators := checkoutEvaluators
	if f.payment != nil {
		evaluators = paymentEvaluators
	}
	for _, link := range m.open {
		list, ok := link.content["constraints"].([]any)
		if !ok || link.Withholds("constraints") || link.Withholds("items") {
			return refuse(ErrConstraint, "its constraints are missing, or some are withheld")
		}
		// A list of what is allowed only narrows when it is cut. All else may widen.
		if link.WithholdsContent("constraints") {
			return refuse(ErrConstraint, "part of a constraint or of a preset may be withheld")
		}
		for _, element := range list {
			constraint, _ := element.(sdjwt.Object)
			typ, _ := constraint["type"].(string)
			evaluate := evaluators[typ]
			if evaluate == nil {
				return refuse(ErrConstraint, "the constraint %.60q is unknown", typ)
			}
			if err := evaluate(constraint, link, f); err != nil {
				return refuse(ErrConstraint, "%s: %v", typ, err)
			}
		}
		if f.usage.Purchases > 0 && !link.has(typeRecurrence) {
			return refuse(ErrConstraint, "it allows one purchase, and has been used")
		}
	}
	return nil
}

func (l openLink) has(typ string) bool {
	list, _ := l.content["constraints"].([]any)
	return slices.ContainsFunc(list, func(element any) bool {
		constraint, _ := element.(sdjwt.Object)
		return constraint["type"] == typ
	})
}

type amountRange struct {
	Currency string `json:"currency"`
	Max      int64  `json:"max" ucp:"required"`
	Min      int64  `json:"min"`
}

func (c amountRange) evaluate(f facts) error {
	switch amount := f.payment.Amount; {
	case !strings.EqualFold(amount.Currency, c.Currency):
		return fmt.Errorf("the payment is in %.8q, not %.8q", amount.Currency, c.Currency)
	case amount.Amount > c.Max:
		return fmt.Errorf("%v is above %v", amount, ucp.Money{Amount: c.Max, Currency: c.Currency})
	case amount.Amount < c.Min:
		return fmt.Errorf("%v is below %v", amount, ucp.Money{Amount: c.Min, Currency: c.Currency})
	}
	return nil
}

func evaluateReference(constraint sdjwt.Object, link openLink, f facts) error {
	hash, _ := constraint["conditional_transaction_id"].(string)
	if hash == "" || !slices.Contains(f.references(link.Hash), hash) {
		return errors.New("it belongs to another open checkout mandate, or to that one with other disclosures")
	}
	return nil
}

type recurrence struct {
	Frequency Frequency `json:"frequency"`
	Max       *int      `json:"max_occurrences"`
}

func (c recurrence) evaluate(f facts) error {
	interval, known := intervals[c.Frequency]
	next := addMonths(f.usage.Last.UTC(), interval.months).AddDate(0, 0, interval.days)
	switch {
	case !known:
		return errors.New("the frequency is unknown")
	case c.Max != nil && f.usage.Purchases >= *c.Max:
		return fmt.Errorf("all %d purchases have been made", *c.Max)
	case c.Frequency != FrequencyOnDemand && f.usage.Purchases > 0 && f.now.Before(next):
		return fmt.Errorf("the next purchase is due at %s", formatDate(next))
	}
	return nil
}

// addMonths stops at the end of a shorter month, where AddDate runs on into the next.
func addMonths(t time.Time, months int) time.Time {
	later := t.AddDate(0, months, 0)
	if later.Day() != t.Day() {
		return later.AddDate(0, 0, -later.Day())
	}
	return later
}

// A budget's max is in major units. AP2 does not say so, but its example has
// 1000.00 and its SDK multiplies by 100.
type budget struct {
	Currency string          `json:"currency"`
	Max      json.RawMessage `json:"max" ucp:"required"`
}

func (c budget) evaluate(f facts) error {
	amount := f.payment.Amount
	if !strings.EqualFold(amount.Currency, c.Currency) {
		return fmt.Errorf("the payment is in %.8q, not %.8q", amount.Currency, c.Currency)
	}
	text := strings.ToLower(string(c.Max))
	if _, exponent, _ := strings.Cut(text, "e"); len(text) > 40 || len(exponent) > 3 {
		return errors.New("max is out of range")
	}
	limit, ok := new(big.Rat).SetString(text)
	if !ok {
		return errors.New("max is not a number")
	}
	sum := ucp.Money{Amount: f.usage.Spent.Amount + amount.Amount, Currency: amount.Currency}
	if major, _ := new(big.Rat).SetString(sum.Decimal()); major.Cmp(limit) > 0 {
		return fmt.Errorf("%v would bring the sum to %v, above %s", amount, sum, text)
	}
	return nil
}

type executionDate struct {
	NotBefore string `json:"not_before"`
	NotAfter  string `json:"not_after"`
}

func (c executionDate) evaluate(f facts) error {
	from, okFrom := parseDate(c.NotBefore)
	until, okUntil := parseDate(c.NotAfter)
	if len(c.NotAfter) == len(time.DateOnly) {
		until = until.AddDate(0, 0, 1).Add(-time.Second) // the day is included
	}
	at := f.payment.ExecutionDate
	if at.Before(f.now) { // absent or past: it is paid now
		at = f.now
	}
	switch {
	case !okFrom || !okUntil:
		return errors.New("a date cannot be read")
	case at.Before(from):
		return fmt.Errorf("the payment would be before %s", formatDate(from))
	case c.NotAfter != "" && at.Unix() > until.Unix():
		return fmt.Errorf("the payment would be after %s", formatDate(until))
	}
	return nil
}
