package order

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Some businesses copy a checkout's lines, whose quantity is a bare number.
func init() {
	wire.Alternative(func(raw []byte, q *Quantity) error { return wire.Unmarshal(raw, &q.Total) })
}

// decode reads the order in resp.Body. Its error is a *ucp.Error.
func decode(resp *ucp.Response, b *peer.Business) (*Order, error) {
	r := b.Release
	o := &Order{}
	if err := b.Platform.Decode(resp, o); err != nil {
		return nil, err
	}
	if inner := o.Extra["order"]; inner != nil && o.LineItems == nil { // as the sample servers deliver it
		outer := o
		o, resp.Body = &Order{}, inner
		if err := b.Platform.Decode(resp, o); err != nil {
			return nil, err
		}
		o.CheckoutID = cmp.Or(o.CheckoutID, outer.CheckoutID)
		o.Messages = append(o.Messages, outer.Messages...)
		for _, name := range []string{memberEventID, memberEventTime} {
			if value := outer.Extra[name]; value != nil {
				wire.Put(&o.Extra, name, value)
			}
		}
		resp.Warnings = append(resp.Warnings, release.Irregular("$.order", "read as the order"))
	}
	if o.ID == "" {
		return nil, failures.Unreadable(resp, errors.New("the order has no id"))
	}
	o.Response, o.version = resp, r.Version
	if err := o.mend(r); err != nil {
		return nil, failures.Unreadable(resp, err)
	}
	return o, nil
}

// Before April an event's identity is in its body.
const (
	memberEventID   = "event_id"
	memberEventTime = "created_time"
)

func lower[S ~string](s *S) { *s = S(strings.ToLower(string(*s))) }

// mend gives a decoded order the newest release's shape.
func (o *Order) mend(r *release.Release) error {
	wire.Drop(&o.Extra, wire.Reserved) // ours to write, never a business's
	r.ReadTotals(o.Totals)
	release.ReadMessages(o.Messages)
	for i := range o.LineItems {
		l := &o.LineItems[i]
		if l.hasQuantityInItem() && !wire.Take(&l.Item.Extra, "quantity", &l.Quantity) {
			return fmt.Errorf("$.line_items[%d].item.quantity is not a whole number", i)
		}
		r.ReadTotals(l.Totals)
		if lower(&l.Status); l.Status == "" || !r.RemovedLineStatus && l.Quantity.Total == 0 {
			l.Status = l.Quantity.status()
		}
	}
	for i := range o.Fulfillment.Events {
		lower(&o.Fulfillment.Events[i].Type)
	}
	for i := range o.Fulfillment.Expectations {
		if to := &o.Fulfillment.Expectations[i].Destination; to.FirstName == "" && to.LastName == "" {
			wire.Take(&to.Extra, "full_name", &to.FirstName)
		}
	}
	for i := range o.Adjustments {
		if !o.Adjustments[i].mend(r) {
			o.Response.Warnings = append(o.Response.Warnings, release.Irregular(
				fmt.Sprintf("$.adjustments[%d].amount", i), "left in Extra: it is not a whole number, or its type does not say which way the money went"))
		}
	}
	return nil
}

// upgrade reads an order that an earlier version stored as a fresh one is read,
// so that the two do not differ. It changes no other.
func (o *Order) upgrade(r *release.Release) {
	for i := range o.LineItems {
		l := &o.LineItems[i]
		if l.hasQuantityInItem() && wire.Take(&l.Item.Extra, "quantity", &l.Quantity) && l.Status == LineRemoved {
			l.Status = l.Quantity.status()
		}
	}
	for i := range o.Adjustments {
		o.Adjustments[i].mend(r)
	}
}

func (l *LineItem) hasQuantityInItem() bool {
	return l.Item.Extra["quantity"] != nil && l.Quantity.Total == 0 && l.Quantity.Original == 0
}

func (q Quantity) status() LineStatus {
	switch {
	case q.Total == 0:
		return LineRemoved
	case q.Fulfilled >= q.Total:
		return LineFulfilled
	case q.Fulfilled > 0:
		return LinePartial
	}
	return LineProcessing
}

// mend gives unsigned numbers their sign. It reports false for an
// amount whose meaning would be a guess.
func (a *Adjustment) mend(r *release.Release) bool {
	lower(&a.Type)
	lower(&a.Status)
	var reduces bool
	switch a.Type {
	case AdjustmentRefund, AdjustmentReturn, AdjustmentCredit, AdjustmentDispute, AdjustmentCancellation:
		reduces = true
	}
	// Where amounts have signs, a return may cost a fee and a dispute be reversed,
	// but a refund or a credit goes only one way.
	unsigned := reduces && r.PositiveDiscounts
	if unsigned || a.Type == AdjustmentRefund || a.Type == AdjustmentCredit {
		a.payBuyer()
	}
	exchanges := slices.ContainsFunc(a.LineItems, func(l LineQuantity) bool { return l.Quantity < 0 })
	if unsigned || reduces && !exchanges {
		for i := range a.LineItems {
			q := &a.LineItems[i].Quantity
			*q = min(*q, -*q)
		}
	}
	raw := a.Extra["amount"]
	if raw == nil || a.Totals != nil || string(raw) == "null" {
		return true
	}
	var amount int64
	if wire.Unmarshal(raw, &amount) != nil || amount > 0 && !reduces {
		return false
	}
	wire.Drop(&a.Extra, "amount")
	a.Totals = ucp.Totals{{Type: ucp.TotalTotal, Amount: min(amount, -amount)}}
	return true
}

// payBuyer turns totals around that were written as the size of a payment to the buyer.
func (a *Adjustment) payBuyer() {
	if amount, _ := a.Amount(); amount <= 0 {
		return
	}
	for i := range a.Totals {
		t := &a.Totals[i]
		t.Amount = -t.Amount
		for j := range t.Lines {
			t.Lines[j].Amount = -t.Lines[j].Amount
		}
	}
}
