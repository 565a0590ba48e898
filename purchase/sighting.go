package purchase

import (
	"context"
	"encoding/json"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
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

func sight(co *checkout.Checkout) (sighting, error) {
	s := sighting{Checkout: co, reading: checkouts.Reading(co)}
	s.cost, s.hasCost = completion.Cost(checkouts.Source(co), nil)
	var err error
	if s.afterPaying, err = checkouts.WithoutCredentials(checkouts.AfterPaying(co)); err != nil || co.Messages == nil {
		s.beforePaying = s.afterPaying
		return s, err
	}
	s.beforePaying, err = checkouts.WithoutCredentials(checkouts.BeforePaying(co))
	return s, err
}

// sight is the function of that name, for a checkout that may quote the visit's bearer token.
func (v *visit) sight(co *checkout.Checkout) (sighting, error) {
	s, err := sight(co)
	if err == nil {
		s.beforePaying, s.afterPaying = v.bearer.Redact(co, s.beforePaying, nil), v.bearer.Redact(co, s.afterPaying, nil)
	}
	return s, err
}

// watchBearer has the visit recognise each bearer token that it sends.
func (v *visit) watchBearer() {
	give := v.options.Token
	if give == nil {
		return
	}
	v.options.Token = func(ctx context.Context) (string, error) {
		token, err := give(ctx)
		v.bearer = v.bearer.With([]string{token}, nil)
		return token, err
	}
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
