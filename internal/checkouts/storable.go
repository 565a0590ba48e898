package checkouts

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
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
	var ids [][]byte
	if co.Payment != nil {
		var hadCredentials bool
		clean.Payment, ids, hadCredentials = paymentWithoutCredentials(co)
		clean.Actions = actionsWithout(co.Actions, ids)
		changed = changed || hadCredentials
	}
	if a := co.AP2; a != nil && (!a.CheckoutMandate.IsZero() || a.PaymentMandates != nil) {
		clean.AP2, changed = &ucp.AP2{MerchantAuthorization: a.MerchantAuthorization}, true
	}
	clean.Extra = extraWithout(co.Extra, ids)
	changed = changed || len(clean.Extra) != len(co.Extra)
	data, err := clean.MarshalJSON()
	if err != nil {
		return nil, err
	}
	data, tokens, hadNested := withoutNested(data)
	if changed {
		tokens = append(tokens, tokensOf(co)...)
	}
	data = Fingerprints{}.With(tokens, nil).Redact(co, data, nil)
	if !changed && !hadNested || co.SignedJSON() == nil {
		return data, nil
	}
	return withoutSignedReply(data), nil
}

// paymentWithoutCredentials also returns, as JSON, the ids that it has left out because they can pay.
func paymentWithoutCredentials(co *checkout.Checkout) (_ *ucp.Payment, tokens [][]byte, changed bool) {
	payment := *co.Payment
	payment.Instruments = nil
	for _, in := range co.Payment.Instruments {
		if IDIsToken(co, in) {
			if changed = true; in.ID != "" {
				token, _ := wire.Marshal(in.ID) // a string
				tokens = append(tokens, token)
			}
			continue
		}
		extra := extraWithout(in.Extra, nil)
		changed = changed || in.Credential != nil || len(extra) != len(in.Extra)
		in.Credential, in.Extra = nil, extra
		payment.Instruments = append(payment.Instruments, in)
	}
	payment.Extra = extraWithout(payment.Extra, tokens)
	return &payment, tokens, changed || len(payment.Extra) != len(co.Payment.Extra)
}

// extraWithout returns the members that hold no credential, and none of the tokens.
func extraWithout(extra ucp.Extra, tokens [][]byte) ucp.Extra {
	extra = maps.Clone(extra)
	maps.DeleteFunc(extra, func(name string, value json.RawMessage) bool {
		isEcho := name == "credential" || name == "payment_data" // which is the instrument, in older releases
		holds := func(part []byte) bool { return bytes.Contains(value, part) }
		return isEcho || holds([]byte(`"credential"`)) || slices.ContainsFunc(tokens, holds)
	})
	return extra
}

// actionsWithout redacts the tokens, since an action names its instrument by id.
func actionsWithout(actions ucp.Actions, tokens [][]byte) ucp.Actions {
	actions = maps.Clone(actions)
	for _, token := range tokens {
		for kind, list := range actions {
			actions[kind] = slices.Clone(list)
			for i, a := range list {
				if bytes.Contains(a.Config, token) {
					actions[kind][i].Config = bytes.ReplaceAll(a.Config, token, []byte(strconv.Quote(Redacted)))
				}
			}
		}
	}
	return actions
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

// WithoutAgreed returns a checkout's JSON without the earlier terms that it remembers.
func WithoutAgreed(data []byte) json.RawMessage {
	if !bytes.Contains(data, []byte(`"agreed"`)) {
		return data
	}
	return editMemory(data, func(memory ucp.Extra) { delete(memory, "agreed") })
}

// InConversation returns a checkout's JSON as if an A2A agent had sent it in c.
func InConversation(data []byte, c checkout.Conversation) json.RawMessage {
	return editMemory(data, func(memory ucp.Extra) { memory["conversation"], _ = json.Marshal(c) })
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
