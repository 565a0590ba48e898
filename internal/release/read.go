package release

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Irregular returns a warning about something that was read generously.
func Irregular(path, text string) ucp.Warning {
	return ucp.Warning{Code: ucp.WarningIrregular, Path: path, Text: text}
}

// ReadTotals makes discounts negative. From April on a positive one is a
// fault, and stays as sent so that the sum fails.
func (r *Release) ReadTotals(totals ucp.Totals) {
	if !r.PositiveDiscounts {
		return
	}
	for i := range totals {
		if t := &totals[i]; t.Amount > 0 && (t.Type == ucp.TotalDiscount || t.Type == ucp.TotalItemsDiscount) {
			t.Amount = -t.Amount
			for j := range t.Lines {
				t.Lines[j].Amount = -t.Lines[j].Amount
			}
		}
	}
}

// ReadLines mends each line's totals.
func (r *Release) ReadLines(lines []ucp.LineItem) {
	for i := range lines {
		r.ReadTotals(lines[i].Totals)
	}
}

// ReadMessages folds codes to lower case, and finds text and type where
// January's examples put them.
func ReadMessages(messages []ucp.Message) {
	for i := range messages {
		m := &messages[i]
		m.Code = strings.ToLower(m.Code)
		m.Type = ucp.MessageType(strings.ToLower(string(m.Type)))
		m.Severity = ucp.Severity(strings.ToLower(string(m.Severity)))
		if m.Content == "" {
			wire.Take(&m.Extra, "message", &m.Content)
		}
		if m.Type == "" && m.Severity != "" {
			m.Type = ucp.MessageError
		}
	}
}

// ReadActions gives the August draft's action types their released names.
func ReadActions(actions ucp.Actions) {
	if len(actions) == 0 {
		return
	}
	for _, name := range []string{ucp.ActionDeviceDataCollection, ucp.ActionThreeDSChallenge} {
		draft := strings.Replace(name, ".common.", ".", 1)
		if list, ok := actions[draft]; ok && actions[name] == nil {
			actions[name] = list
			delete(actions, draft)
		}
	}
}

// ReadBuyer mends a buyer, which may be nil.
func (r *Release) ReadBuyer(b *ucp.Buyer) {
	if b == nil {
		return
	}
	readFullName(&b.Extra, &b.FirstName, &b.LastName)
	if len(b.Consent) == 0 {
		return
	}
	for old, purpose := range consentBooleans {
		if choice, ok := b.Consent[old]; ok {
			delete(b.Consent, old)
			b.Consent[purpose] = choice
		}
	}
}

// readFullName uses the first release's full_name when it is all there is.
// Splitting a name would be a guess, so it goes whole into the first name.
func readFullName(extra *ucp.Extra, first, last *string) {
	if *first == "" && *last == "" {
		wire.Take(extra, "full_name", first)
	}
}

// ReadFulfillment tags destinations and finds options' prices.
func (r *Release) ReadFulfillment(f *ucp.Fulfillment, resp *ucp.Response) {
	if f == nil {
		return
	}
	flat := false
	for _, m := range f.Methods {
		for i := range m.Destinations {
			d := &m.Destinations[i]
			readFullName(&d.Extra, &d.Address.FirstName, &d.Address.LastName)
			if m.Type == ucp.MethodPickup || m.Type != ucp.MethodShipping && d.Name != "" {
				d.Type = cmp.Or(d.Type, ucp.DestinationBusinessLocation)
			}
			d.Type = cmp.Or(d.Type, ucp.DestinationShippingAddress)
		}
		for _, g := range m.Groups {
			for i := range g.Options {
				o := &g.Options[i]
				r.ReadTotals(o.Totals)
				if o.Totals == nil && o.Extra["total"] != nil {
					flat = true
					readFlatTotals(o)
				}
			}
		}
	}
	if flat {
		resp.Warnings = append(resp.Warnings, Irregular("$.fulfillment", `options have "total" in place of "totals"`))
	}
}

func readFlatTotals(o *ucp.FulfillmentOption) {
	var total int64
	if !wire.Take(&o.Extra, "total", &total) {
		return // no price is better than a wrong one
	}
	for _, typ := range []ucp.TotalType{ucp.TotalSubtotal, ucp.TotalTax} {
		var amount int64
		if wire.Take(&o.Extra, string(typ), &amount) {
			o.Totals = append(o.Totals, ucp.Total{Type: typ, Amount: amount})
		}
	}
	o.Totals = append(o.Totals, ucp.Total{Type: ucp.TotalTotal, Amount: total})
}

// flatCard maps the first release's card members to those of a display.
func flatCard(d *ucp.InstrumentDisplay) (texts map[string]*string, numbers map[string]*int) {
	return map[string]*string{
			"brand": &d.Brand, "last_digits": &d.LastDigits,
			"rich_text_description": &d.Description, "rich_card_art": &d.CardArt,
		},
		map[string]*int{"expiry_month": &d.ExpiryMonth, "expiry_year": &d.ExpiryYear}
}

// ReadPayment moves handlers into meta, drops those that fail authority
// binding, and gives instruments the newest shape. p may be nil.
func (r *Release) ReadPayment(p *ucp.Payment, meta *ucp.Metadata, resp *ucp.Response) {
	if p != nil {
		readHandlerList(&p.Extra, meta)
		var selected string
		wire.Take(&p.Extra, "selected_instrument_id", &selected)
		for i := range p.Instruments {
			in := &p.Instruments[i]
			in.Selected = in.Selected || selected != "" && in.ID == selected
			if in.Display == nil && in.Extra != nil {
				in.Display = readFlatCard(&in.Extra)
			}
		}
	}
	for _, d := range r.DropUnboundHandlers(meta.PaymentHandlers) {
		resp.Warnings = append(resp.Warnings, Irregular("$.ucp.payment_handlers", fmt.Sprintf("%.80q dropped: %s", d.Name, d.Reason)))
	}
}

func readFlatCard(extra *ucp.Extra) *ucp.InstrumentDisplay {
	var d ucp.InstrumentDisplay
	texts, numbers := flatCard(&d)
	found := false
	for name, field := range texts {
		found = wire.Take(extra, name, field) || found
	}
	for name, field := range numbers {
		found = wire.Take(extra, name, field) || found
	}
	if !found {
		return nil
	}
	return &d
}

// Unbound is an entry that failed authority binding.
type Unbound struct{ Name, Reason string }

// DropUnboundHandlers removes handlers whose schema is on a host that does not
// own their name. Earlier releases bind only capabilities.
func (r *Release) DropUnboundHandlers(handlers ucp.PaymentHandlers) (dropped []Unbound) {
	if !r.StrictBinding {
		return nil
	}
	for name, list := range handlers {
		kept := slices.DeleteFunc(list, func(h ucp.PaymentHandler) bool {
			if h.Schema == "" {
				return false
			}
			err := CheckBinding(name, h.Schema)
			if err != nil {
				dropped = append(dropped, Unbound{name, "its schema URL " + err.Error()})
			}
			return err != nil
		})
		if handlers[name] = kept; len(kept) == 0 && len(list) > 0 {
			delete(handlers, name)
		}
	}
	return dropped
}
