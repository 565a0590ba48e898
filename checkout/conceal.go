package checkout

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// conceal keeps what is private about the checkout out of a request's errors,
// since a business may quote any of it.
func (co *Checkout) conceal(request *transport.Call) {
	request.AddSecrets(func() []string { return slices.Concat(co.personalDetails(), co.secretLinks()) })
}

func (r CompleteRequest) credentials() []string {
	body, _ := wire.Marshal(&CompleteRequest{Payment: r.Payment, AP2: r.AP2}) // sending reports what cannot be encoded
	return failures.SecretsIn(body)
}

// tokens is credentials without the details that a checkout may rightly have too, such as a billing address.
func (r CompleteRequest) tokens() []string {
	var bare ucp.Instruments
	for _, in := range r.Payment.Instruments {
		in.BillingAddress, in.Display = nil, nil
		bare = append(bare, in)
	}
	r.Payment.Instruments = bare
	return r.credentials()
}

// secretLinks lists the URLs that open the checkout, or one of its challenges.
func (co *Checkout) secretLinks() []string {
	links := []string{co.ContinueURL}
	for _, actions := range co.Actions {
		for _, action := range actions {
			var config struct {
				URL string `json:"url"`
			}
			_ = wire.Unmarshal(action.Config, &config) // another kind of action has none
			links = append(links, config.URL)
		}
	}
	return links
}

// personalDetails lists what a business might quote about the buyer.
func (co *Checkout) personalDetails() (details []string) {
	if b := co.Buyer; b != nil {
		details = append(details, b.FirstName, b.LastName, b.Email, b.PhoneNumber)
	}
	for _, d := range co.deliveries() {
		if d.Destination != nil {
			a := d.Destination.Address
			details = append(details, a.FirstName, a.LastName, a.StreetAddress, a.ExtendedAddress, a.PostalCode, a.PhoneNumber)
		}
	}
	return details
}
