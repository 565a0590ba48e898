package payment

import (
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// A boundRequest is the body of /tokenize or /detokenize, or the contents of an
// encrypted credential. Up to April the binding has checkout_id and the
// identity; from August it has type and id, and the identity is beside it.
type boundRequest struct {
	Credential *ucp.Credential `json:"credential,omitzero"`
	Token      ucp.Secret      `json:"token,omitzero"`
	Binding    struct {
		Type       string    `json:"type,omitzero"`
		ID         string    `json:"id,omitzero"`
		CheckoutID string    `json:"checkout_id,omitzero"`
		Identity   *identity `json:"identity,omitzero"`
	} `json:"binding"`
	Identity *identity `json:"identity,omitzero"`
	Expires  int64     `json:"exp,omitzero"`
}

type identity struct {
	AccessToken string `json:"access_token"`
}

// bind ties a card to a checkout, and to a business unless that is empty.
func bind(r *release.Release, card Card, checkoutID, business string) *boundRequest {
	credential := card.credentialFor(r)
	b := &boundRequest{Credential: &credential}
	var who *identity
	if business != "" {
		who = &identity{business}
	}
	if r.TypedBinding {
		b.Binding.Type, b.Binding.ID, b.Identity = ucp.CapabilityCheckout, checkoutID, who
	} else {
		b.Binding.CheckoutID, b.Binding.Identity = checkoutID, who
	}
	return b
}

// bound reads either form.
func (b *boundRequest) bound() (capability, id, business string) {
	capability, id = b.Binding.Type, b.Binding.ID
	who := b.Identity
	if capability == "" && id == "" {
		if capability, id = ucp.CapabilityCheckout, b.Binding.CheckoutID; who == nil {
			who = b.Binding.Identity
		}
	}
	if who != nil {
		business = who.AccessToken
	}
	return capability, id, business
}
