package payment

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Acquired is an instrument that is ready to pay for one checkout. It can be
// stored with encoding/json. The JSON holds the credential in full, and the
// purchase that it was acquired for.
type Acquired struct {
	Instrument ucp.Instrument
	// ExpiresAt is when the credential stops working. Zero means never.
	ExpiresAt time.Time
	// SingleUse says that a second completion needs a new credential.
	SingleUse bool
	// Warnings are from the check of the handler's config.
	Warnings []ucp.Warning

	madeFor purpose
	// renewable says that a handler made it, and so can make another.
	renewable bool
}

// A purpose is all that must stay the same for a credential to be sent.
type purpose struct {
	Business   string `json:"business"`
	CheckoutID string `json:"checkout_id"`
	// Handler is the name, since the id is the business's to choose.
	Handler  string `json:"handler"`
	User     string `json:"user,omitzero"`
	Amount   int64  `json:"amount"`
	Currency string `json:"currency"`
}

func (o Offer) purpose() purpose {
	if o.Business == nil || o.Checkout == nil {
		return purpose{}
	}
	return purpose{o.Business.Origin(), o.Checkout.ID, o.Name, o.User, o.Amount.Amount, o.Amount.Currency}
}

// expiryMargin leaves time for a completion to reach the business.
const expiryMargin = 5 * time.Second

func (a *Acquired) expired() bool {
	return !a.ExpiresAt.IsZero() && time.Until(a.ExpiresAt) < expiryMargin
}

const acquiredFormat = 1

type storedAcquired struct {
	Format     int            `json:"v"`
	Instrument ucp.Instrument `json:"instrument"`
	ExpiresAt  time.Time      `json:"expires_at,omitzero"`
	SingleUse  bool           `json:"single_use,omitzero"`
	Warnings   []ucp.Warning  `json:"warnings,omitzero"`
	MadeFor    purpose        `json:"made_for,omitzero"`
	Renewable  bool           `json:"renewable,omitzero"`
}

// MarshalJSON writes the stored form, which later versions will read.
func (a Acquired) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedAcquired{acquiredFormat, a.Instrument, a.ExpiresAt, a.SingleUse, a.Warnings, a.madeFor, a.renewable})
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (a *Acquired) UnmarshalJSON(data []byte) error {
	if err := wire.CheckReceiver(a); err != nil {
		return err
	}
	if string(data) == "null" {
		return nil
	}
	var s storedAcquired
	if err := json.Unmarshal(data, &s); err != nil {
		return fmt.Errorf("payment: a stored Acquired: %w", err)
	}
	if s.Format != acquiredFormat {
		return fmt.Errorf("payment: a stored Acquired has format %d, and this version of ucpkit reads format %d", s.Format, acquiredFormat)
	}
	*a = Acquired{s.Instrument, s.ExpiresAt, s.SingleUse, s.Warnings, s.MadeFor, s.Renewable}
	return nil
}
