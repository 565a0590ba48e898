package purchase

import (
	"context"
	"encoding/json"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A sighting is a checkout as the business sent it, and as it may be stored.
type sighting struct {
	*checkout.Checkout
	reading completion.Reading
	// cost is zero if the checkout has no total.
	cost    ucp.Money
	hasCost bool

	beforePaying, afterPaying json.RawMessage
}

// sight takes in a checkout, which may quote the credentials of the calls about it.
func sight(co *checkout.Checkout, secrets checkouts.Fingerprints) (sighting, error) {
	s := sighting{Checkout: co, reading: checkouts.Reading(co)}
	s.cost, s.hasCost = completion.Cost(checkouts.Source(co), nil)
	encode := func(co *checkout.Checkout) (json.RawMessage, error) {
		data, err := checkouts.WithoutCredentials(co)
		return secrets.Redact(co, data, nil), err
	}
	var err error
	if s.afterPaying, err = encode(checkouts.AfterPaying(co)); err != nil || co.Messages == nil {
		s.beforePaying = s.afterPaying
		return s, err
	}
	s.beforePaying, err = encode(checkouts.BeforePaying(co))
	return s, err
}

// secretsAtHand recognises the credentials that a call to shop would have, as far as that takes no request.
func secretsAtHand(ctx context.Context, shop *negotiate.Business, o call.Options) (secrets checkouts.Fingerprints) {
	if o.Token != nil && o.Buyer == nil {
		token, _ := o.Token(ctx) // it is a constant
		secrets = secrets.With([]string{token}, nil)
	}
	return secrets.WithHeader(o.Header).WithHeader(peer.Of(shop).Credentials.AtHand())
}

// asksForAction reports whether the buyer is needed in a frame, and not on the business's page.
func (s sighting) asksForAction() bool {
	return s.Actions.Outstanding()
}

// storedIn returns the checkout's JSON for a record. Once a credential has been
// sent, any message may quote it.
func (s sighting) storedIn(r *record) json.RawMessage {
	if r.Claims > 0 {
		return r.Tokens.Redact(s.Checkout, s.afterPaying, r.Live.Reviewed)
	}
	return s.beforePaying
}
