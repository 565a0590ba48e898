package ap2

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Intent is what a buyer lets an agent buy while they are away. The first
// four fields are required. An empty list allows anything.
type Intent struct {
	// AgentKey is the one key that may close the mandates: [Agent.PublicKey].
	AgentKey ucp.JWK
	// Items must pair off exactly with a checkout's lines, unit by unit.
	Items []Requirement
	// MaxAmount bounds each purchase, inclusively, and fixes its currency.
	MaxAmount ucp.Money
	// ExpiresAt should be as soon as the task allows.
	ExpiresAt time.Time

	// MinAmount is in the minor units of MaxAmount.
	MinAmount int64
	// Merchants may sell, and are the only payees unless Payees is set.
	Merchants   []Merchant
	Payees      []Merchant
	Instruments []Instrument
	PISPs       []PISP
	// NotBefore and NotAfter bound the payment's execution date.
	NotBefore, NotAfter time.Time

	// Frequency allows more than one purchase. It needs a Budget.
	Frequency Frequency
	// MaxPurchases bounds their number. Zero leaves it to the budget.
	MaxPurchases int
	// Budget bounds their sum, in the currency of MaxAmount.
	Budget ucp.Money
}

// A Requirement is a quantity to be made up of any of some items.
type Requirement struct {
	// Quantity is counted as ucp.LineItem.Quantity is.
	Quantity int64  `json:"quantity" ucp:"required"`
	AnyOf    []Item `json:"acceptable_items"`
}

// An Item is something that the buyer accepts. Only its ID is compared.
type Item struct {
	ID    string `json:"id"`
	Title string `json:"title"`
}

// A Frequency is the least time between two purchases under one mandate.
type Frequency string

// The frequencies of AP2.
const (
	FrequencyOnDemand  Frequency = "ON_DEMAND"
	FrequencyDaily     Frequency = "DAILY"
	FrequencyWeekly    Frequency = "WEEKLY"
	FrequencyBiweekly  Frequency = "BIWEEKLY" // every 14 days
	FrequencyMonthly   Frequency = "MONTHLY"
	FrequencyQuarterly Frequency = "QUARTERLY"
	FrequencyAnnually  Frequency = "ANNUALLY"
)

var intervals = map[Frequency]struct{ months, days int }{
	FrequencyOnDemand: {}, FrequencyDaily: {0, 1}, FrequencyWeekly: {0, 7}, FrequencyBiweekly: {0, 14},
	FrequencyMonthly: {1, 0}, FrequencyQuarterly: {3, 0}, FrequencyAnnually: {12, 0},
}

// OpenMandates are a buyer's signed intent. They can be stored with
// encoding/json, and are of use only with the agent's private key.
type OpenMandates struct {
	Checkout ucp.Secret `json:"checkout"`
	Payment  ucp.Secret `json:"payment"`
}

// OpenCheckoutHash returns the value for Expect.OpenCheckoutHash, or "" if
// Checkout is no open checkout mandate.
func (o OpenMandates) OpenCheckoutHash() string {
	m, err := checkoutKind.parse(o.Checkout, false)
	if err != nil {
		return ""
	}
	return m.Last().Hash.Digest(m.Last().Text)
}

// Open asks the buyer through OpenConsent, and only then signs open mandates
// for an [Agent] to close.
func (i *Issuer) Open(ctx context.Context, intent Intent) (*OpenMandates, error) {
	if err := intent.check(); err != nil {
		return nil, err
	}
	if jose.Thumbprint(intent.AgentKey) == jose.Thumbprint(i.public) {
		return nil, badInput("Intent.AgentKey is the issuer's own key, with which an agent could sign anything")
	}
	// Copied first, so that what is signed is what was shown.
	forCheckout, forPayment := intent.checkoutConstraints(), intent.paymentConstraints()
	if err := ask(ctx, i.cfg.OpenConsent, "OpenConsent", intent); err != nil {
		return nil, err
	}
	issue := func(vct string, constraints []any) (string, error) {
		return sdjwt.Issue(i.cfg.Key, typeRoot, root(sdjwt.Object{
			"vct": vct, "constraints": constraints, "cnf": confirmation(intent.AgentKey),
			"iat": time.Now().Unix(), "exp": intent.ExpiresAt.Unix(),
		}, i.cfg.Name))
	}
	checkout, err := issue(vctOpenCheckout, forCheckout)
	if err != nil {
		return nil, failed("signing a mandate", err)
	}
	reference := sdjwt.Object{"type": typeReference, "conditional_transaction_id": sdjwt.SHA256.Digest(checkout)}
	payment, err := issue(vctOpenPayment, append(forPayment, reference))
	if err != nil {
		return nil, failed("signing a mandate", err)
	}
	return &OpenMandates{ucp.NewSecret(checkout), ucp.NewSecret(payment)}, nil
}

func (in Intent) check() error {
	key, err := jose.ParseKey(in.AgentKey)
	_, known := intervals[in.Frequency]
	unnamed := func(m Merchant) bool { return m.ID == "" || m.Name == "" }
	switch {
	case err != nil || key.Alg == jose.EdDSA:
		return badInput("Intent.AgentKey is not an ECDSA public key")
	case len(in.Items) == 0 || slices.ContainsFunc(in.Items, func(r Requirement) bool {
		return r.Quantity < 1 || r.Quantity > wire.MaxInt || len(r.AnyOf) == 0 ||
			slices.ContainsFunc(r.AnyOf, func(item Item) bool { return item.ID == "" })
	}):
		return badInput("Intent.Items needs requirements, each with a positive quantity and items that have IDs")
	case in.MaxAmount.Amount < 1 || in.MaxAmount.Amount > wire.MaxInt || len(in.MaxAmount.Currency) != 3:
		return badInput("Intent.MaxAmount needs a positive amount and a currency")
	case in.MinAmount < 0 || in.MinAmount > in.MaxAmount.Amount:
		return badInput("Intent.MinAmount is not between zero and MaxAmount")
	case !in.ExpiresAt.After(time.Now()):
		return badInput("Intent.ExpiresAt is not in the future")
	case slices.ContainsFunc(in.Merchants, unnamed) || slices.ContainsFunc(in.Payees, unnamed):
		return badInput("each of Intent.Merchants and Payees needs an ID and a Name")
	case slices.ContainsFunc(in.Instruments, func(i Instrument) bool { return i.ID == "" || i.Type == "" }):
		return badInput("each of Intent.Instruments needs an ID and a Type")
	case !in.NotAfter.IsZero() && in.NotAfter.Before(in.NotBefore):
		return badInput("Intent.NotAfter is before NotBefore")
	case in.Frequency == "" && (in.MaxPurchases != 0 || in.Budget.Amount != 0):
		return badInput("Intent.MaxPurchases and Budget need a Frequency")
	case in.Frequency == "":
		return nil
	case !known || in.MaxPurchases < 0:
		return badInput("Intent.Frequency is unknown, or MaxPurchases is negative")
	case in.Budget.Amount < 1 || in.Budget.Amount > wire.MaxInt || !strings.EqualFold(in.Budget.Currency, in.MaxAmount.Currency):
		return badInput("Intent.Frequency needs a Budget in the currency of MaxAmount")
	}
	return nil
}

func hidden[T any](list []T) (out []any) {
	for _, v := range list {
		out = append(out, sdjwt.Hidden{Value: v})
	}
	return out
}

// allow adds a constraint to a list of values, unless the list is empty.
func allow[T any](constraints []any, typ string, allowed []T) []any {
	if len(allowed) == 0 {
		return constraints
	}
	return append(constraints, sdjwt.Object{"type": typ, "allowed": allowed})
}

func (in Intent) checkoutConstraints() []any {
	var items []any
	for n, r := range in.Items {
		items = append(items, sdjwt.Object{"id": fmt.Sprint("item_", n+1), "quantity": r.Quantity, "acceptable_items": hidden(r.AnyOf)})
	}
	return allow([]any{sdjwt.Object{"type": typeLineItems, "items": items}}, typeMerchants, hidden(in.Merchants))
}

func (in Intent) paymentConstraints() []any {
	currency := strings.ToUpper(in.MaxAmount.Currency)
	amounts := sdjwt.Object{"type": typeAmountRange, "currency": currency, "max": in.MaxAmount.Amount}
	if in.MinAmount > 0 {
		amounts["min"] = in.MinAmount
	}
	if len(in.Payees) == 0 {
		in.Payees = in.Merchants
	}
	list := allow([]any{amounts}, typePayees, hidden(in.Payees))
	list = allow(list, typeInstruments, hidden(in.Instruments))
	list = allow(list, typePISPs, slices.Clone(in.PISPs))
	window := sdjwt.Object{"type": typeExecutionDate}
	for name, t := range map[string]time.Time{"not_before": in.NotBefore, "not_after": in.NotAfter} {
		if !t.IsZero() {
			window[name] = formatDate(t)
		}
	}
	if len(window) > 1 {
		list = append(list, window)
	}
	if in.Frequency == "" {
		return list
	}
	recurrence := sdjwt.Object{"type": typeRecurrence, "frequency": in.Frequency}
	if in.MaxPurchases > 0 {
		recurrence["max_occurrences"] = in.MaxPurchases
	}
	// Alone among AP2's amounts, a budget is in major units: see budget.
	return append(list, recurrence, sdjwt.Object{"type": typeBudget, "currency": currency, "max": json.Number(in.Budget.Decimal())})
}
