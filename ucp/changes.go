package ucp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/wire"
)

// Changes lists how now differs from t. It compares amounts and quantities, and
// ignores order and ids, since some businesses renumber those on every reply.
// The title of a shipping option or of a payment term stands for its id, so a
// new title is a change. An item's title is not compared.
func (t Terms) Changes(now Terms) Changes {
	counted := t.countsUnits() && now.countsUnits()
	items := compare(TermsItems, t.items(), now.items())
	to, nowTo, by, nowBy := t.destinations(counted), now.destinations(counted), t.options(counted), now.options(counted)
	destinations := compare(TermsDestination, to.facts(counted), nowTo.facts(counted))
	options := compare(TermsShippingOption, by.facts(counted), nowBy.facts(counted))
	if counted && cmp.Or(items, destinations, options) == nil { // some items may no longer go the only way
		if destinations = compareUnits(TermsDestination, to, nowTo); destinations == nil {
			options = compareUnits(TermsShippingOption, by, nowBy)
		}
	}
	var changes Changes
	for _, c := range []*Change{
		items,
		compare(TermsCurrency, t.currency(), now.currency()),
		t.compareTotal(now),
		destinations,
		options,
		compare(TermsPaymentTerm, t.paymentTerm(), now.paymentTerm()),
	} {
		if c != nil {
			changes = append(changes, *c)
		}
	}
	return changes
}

// A fact is one thing in the terms. Two are equal if their values are, and
// String is for display alone.
type fact interface {
	comparable
	fmt.Stringer
}

// compare returns nil if was and now hold the same facts, in any order.
func compare[F fact](part TermsPart, was, now []F) *Change {
	balance := make(map[F]int, len(was))
	for _, f := range was {
		balance[f]++
	}
	same := len(was) == len(now)
	for _, f := range now {
		balance[f]--
		same = same && balance[f] >= 0
	}
	if same {
		return nil
	}
	return &Change{part, describe(was), describe(now)}
}

func describe[F fact](facts []F) string {
	texts := make([]string, len(facts))
	for i, f := range facts {
		texts[i] = f.String()
	}
	slices.Sort(texts)
	return strings.Join(texts, "; ")
}

type itemFact struct {
	id              string
	quantity, price int64
	unit            string // a label is no part of the unit
	scale           int
	purchaseOption  string // such as a subscription
}

func (f itemFact) String() string {
	text := fmt.Sprintf("%s × %q at %d", (&QuantityUnit{Unit: f.unit, Scale: f.scale}).Text(f.quantity), f.id, f.price)
	if f.purchaseOption != "" {
		text += fmt.Sprintf(" as %q", f.purchaseOption)
	}
	return text
}

func (t Terms) items() []itemFact {
	facts := make([]itemFact, len(t.Lines))
	for i, l := range t.Lines {
		facts[i] = itemFact{id: l.Item.ID, quantity: l.Quantity, price: l.Item.Price, unit: UnitEach, purchaseOption: l.purchaseOption()}
		if u := l.Item.QuantityUnit; u != nil {
			facts[i].unit, facts[i].scale = u.Unit, u.Scale
		}
	}
	return facts
}

// purchaseOption reads a member that no release has yet, and that turns a
// purchase into a subscription.
func (l LineItem) purchaseOption() string {
	raw := l.Extra["selected_purchase_option_id"]
	var id string
	if raw != nil && wire.Unmarshal(raw, &id) != nil {
		return string(raw)
	}
	return id
}

type currencyFact string

func (f currencyFact) String() string { return string(f) }

func (t Terms) currency() []currencyFact {
	return []currencyFact{currencyFact(strings.ToUpper(t.Total.Currency))}
}

func (t Terms) compareTotal(now Terms) *Change {
	if t.HasTotal == now.HasTotal && (!t.HasTotal || t.Total.Amount == now.Total.Amount) {
		return nil
	}
	text := func(of Terms) string {
		if !of.HasTotal {
			return ""
		}
		// An order that is cut short may leave out its currency.
		return Money{Amount: of.Total.Amount, Currency: cmp.Or(of.Total.Currency, t.Total.Currency)}.Decimal()
	}
	return &Change{TermsTotal, text(t), text(now)}
}

// A wayFact is a destination or a shipping option, and what goes by it.
type wayFact struct {
	name  string
	cost  int64
	items string
}

func (f wayFact) String() string { return f.name + f.items }

// countsUnits is false for terms that were stored without their quantities.
func (t Terms) countsUnits() bool {
	return !slices.ContainsFunc(t.Deliveries, func(d Delivery) bool { return len(d.Quantities) != len(d.ItemIDs) })
}

// A cargo is an item, and where it goes if that needs saying.
type cargo struct{ item, to string }

// ways holds how many units of each cargo go each way.
type ways map[wayFact]map[cargo]int64

func (w ways) add(way wayFact, d Delivery, to string, counted bool) {
	if w[way] == nil {
		w[way] = map[cargo]int64{}
	}
	for i, id := range d.ItemIDs {
		var quantity int64
		if counted {
			quantity = d.Quantities[i]
		}
		w[way][cargo{id, to}] = amount.Add(w[way][cargo{id, to}], quantity)
	}
}

// facts lists the ways. What goes which way matters only if there are several.
func (w ways) facts(counted bool) (facts []wayFact) {
	for way, units := range w {
		if len(w) > 1 {
			way.items = listUnits(units, counted)
		}
		facts = append(facts, way)
	}
	return facts
}

// compareUnits compares what goes the only way, if both sides say.
func compareUnits(part TermsPart, was, now ways) *Change {
	if len(was) != 1 {
		return nil
	}
	for way, before := range was {
		if after := now[way]; len(before) > 0 && len(after) > 0 && !maps.Equal(before, after) {
			return &Change{part, way.name + listUnits(before, true), way.name + listUnits(after, true)}
		}
	}
	return nil
}

func listUnits(units map[cargo]int64, counted bool) string {
	var list []string
	for c, quantity := range units {
		text := strconv.Quote(c.item) + c.to
		if counted {
			text = fmt.Sprintf("%d × %s", quantity, text)
		}
		list = append(list, text)
	}
	slices.Sort(list)
	return " for [" + strings.Join(list, ", ") + "]"
}

func (t Terms) destinations(counted bool) ways {
	if !slices.ContainsFunc(t.Deliveries, func(d Delivery) bool { return d.Destination != nil }) {
		return nil
	}
	w := ways{}
	for _, d := range t.Deliveries {
		if d.Destination != nil || len(d.ItemIDs) > 0 {
			w.add(d.destination(), d, "", counted)
		}
	}
	return w
}

func (t Terms) options(counted bool) ways {
	// A destination is known by its rank, since to repeat it for each item costs too much.
	ranks := map[string]int{}
	for _, d := range t.Deliveries {
		ranks[d.destination().name] = 0
	}
	for i, name := range slices.Sorted(maps.Keys(ranks)) {
		ranks[name] = i + 1
	}
	w := ways{}
	for _, d := range t.Deliveries {
		if d.Option == nil {
			continue
		}
		to := ""
		if len(ranks) > 1 {
			to = fmt.Sprintf(" to destination %d", ranks[d.destination().name])
		}
		w.add(d.option(), d, to, counted)
	}
	return w
}

func (d Delivery) destination() wayFact {
	if d.Destination == nil {
		return wayFact{name: string(d.Method) + " with no destination"}
	}
	a := *cmp.Or(d.Destination.LocationAddress, &d.Destination.Address)
	parts := slices.DeleteFunc([]string{
		d.Destination.Name, a.FirstName, a.LastName, a.StreetAddress, a.ExtendedAddress,
		a.Locality, a.Region, a.PostalCode, a.Country,
	}, func(s string) bool { return s == "" })
	if len(parts) == 0 {
		parts = []string{d.Destination.ID}
	}
	return wayFact{name: fmt.Sprintf("%s to %q", d.Method, parts)}
}

func (d Delivery) option() wayFact {
	name := strconv.Quote(cmp.Or(d.Option.Title, d.Option.ID))
	cost, priced := d.Option.Cost()
	if priced || d.Option.Title != "" {
		name = strings.TrimSpace(fmt.Sprintf("%s at %d %s", name, cost, d.Option.Carrier))
	}
	return wayFact{name: name, cost: cost}
}

// A paymentFact is a payment term's name, or else one of its schedules.
type paymentFact struct {
	name   string
	kind   string
	amount int64
	day    time.Time // since "in 30 days" moves with every reply
}

func (f paymentFact) String() string {
	if f.name != "" {
		return f.name
	}
	text := fmt.Sprintf("%d %s", f.amount, f.kind)
	if !f.day.IsZero() {
		text += " on " + f.day.Format(time.DateOnly)
	}
	return text
}

func (t Terms) paymentTerm() []paymentFact {
	term := t.PaymentTerm
	switch {
	case term == nil:
		return nil
	case term.Title == "" && len(term.Schedules) == 0:
		return []paymentFact{{name: term.ID}}
	}
	facts := []paymentFact{{name: strconv.Quote(term.Title)}}
	for _, s := range term.Schedules {
		facts = append(facts, paymentFact{kind: s.Type, amount: s.Amount, day: s.DueAt.UTC().Truncate(24 * time.Hour)})
	}
	return facts
}
