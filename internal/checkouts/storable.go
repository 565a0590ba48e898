package checkouts

import (
	"bytes"
	"encoding/json"
	"maps"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// WithoutCredentials returns the JSON of co, without any credential or mandate
// that the business echoed or listed.
func WithoutCredentials(co *checkout.Checkout) (json.RawMessage, error) {
	clean, changed := *co, false
	if co.Payment != nil {
		payment := *co.Payment
		payment.Instruments = nil
		for _, in := range co.Payment.Instruments {
			name, _, _ := co.UCP.PaymentHandlers.ByID(in.HandlerID)
			idIsToken := name == instruments.ShopPay || in.Type == "shop_pay" || in.HandlerID == "shop_pay"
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
	return withoutSignedReply(data)
}

// withoutSignedReply empties the copy of the reply that a signed checkout keeps.
// That it was signed is still remembered.
func withoutSignedReply(data []byte) (json.RawMessage, error) {
	var members, memory ucp.Extra
	if err := json.Unmarshal(data, &members); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(members[wire.Reserved], &memory); err != nil {
		return nil, err
	}
	memory["signed"], _ = json.Marshal([]byte("{}"))
	members[wire.Reserved], _ = json.Marshal(memory) // its parts were JSON already
	return json.Marshal(members)
}
