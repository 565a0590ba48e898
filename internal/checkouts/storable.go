package checkouts

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// Redacted stands in a message for a credential that has been cut from it.
const Redacted = "[redacted]"

// WithoutCredentials returns the JSON of co, without any credential or mandate
// that the business echoed or listed.
func WithoutCredentials(co *checkout.Checkout) (json.RawMessage, error) {
	clean := *co
	changed := slices.ContainsFunc(co.Messages, func(m ucp.Message) bool { return strings.Contains(m.Content, Redacted) })
	if co.Payment != nil {
		payment := *co.Payment
		payment.Instruments = nil
		for _, in := range co.Payment.Instruments {
			idIsToken := IDIsToken(co, in)
			changed = changed || idIsToken || in.Credential != nil
			if in.Credential = nil; !idIsToken {
				payment.Instruments = append(payment.Instruments, in)
			}
		}
		clean.Payment = &payment
	}
	if a := co.AP2; a != nil && (!a.CheckoutMandate.IsZero() || a.PaymentMandates != nil) {
		clean.AP2, changed = &ucp.AP2{MerchantAuthorization: a.MerchantAuthorization}, true
	}
	clean.Extra = maps.Clone(co.Extra)
	for name, value := range co.Extra { // older releases echo the instrument as payment_data
		if bytes.Contains(value, []byte(`"credential"`)) || name == "payment_data" {
			delete(clean.Extra, name)
			changed = true
		}
	}
	data, err := clean.MarshalJSON()
	if err != nil || !changed || co.SignedJSON() == nil {
		return data, err
	}
	return withoutSignedReply(data), nil
}

// IDIsToken reports whether the id of one of co's instruments can itself pay.
func IDIsToken(co *checkout.Checkout, in ucp.Instrument) bool {
	name, _, _ := co.UCP.PaymentHandlers.ByID(in.HandlerID)
	return name == instruments.ShopPay || in.Type == "shop_pay" || in.HandlerID == "shop_pay"
}

// MayLackInstruments reports whether WithoutCredentials may have left out
// instruments that one of the checkout's handlers pays with.
func MayLackInstruments(shop *negotiate.Business, stored *checkout.Checkout) bool {
	return Handlers(shop, stored)[instruments.ShopPay] != nil
}

// withoutSignedReply empties the copy of the reply that a signed checkout keeps.
// That it was signed is still remembered.
func withoutSignedReply(data []byte) json.RawMessage {
	return editMemory(data, func(memory ucp.Extra) { memory["signed"], _ = json.Marshal([]byte("{}")) })
}

// WithoutProgress returns a checkout's JSON without the completion that it remembers.
func WithoutProgress(data []byte) json.RawMessage {
	return editMemory(data, func(memory ucp.Extra) { delete(memory, "progress") })
}

// editMemory changes the reserved member, if there is one, of what MarshalJSON wrote.
func editMemory(data []byte, edit func(ucp.Extra)) json.RawMessage {
	var members, memory ucp.Extra
	if json.Unmarshal(data, &members) != nil || json.Unmarshal(members[wire.Reserved], &memory) != nil {
		return data
	}
	edit(memory)
	members[wire.Reserved], _ = json.Marshal(memory) // all of it has just been decoded
	edited, _ := json.Marshal(members)
	return edited
}
