package ucp

import (
	"time"

	"github.com/ucpkit/ucpkit/internal/amount"
)

// Payment holds the instruments of a checkout, and its terms of payment.
type Payment struct {
	Instruments    Instruments   `json:"instruments,omitzero"`
	Terms          []PaymentTerm `json:"terms,omitzero" ucp:"response"` // response only
	SelectedTermID string        `json:"selected_term_id,omitzero"`     // sent on an update only
	Extra          Extra         `json:"-"`
}

// PayWith returns a payment by these instruments, all selected. More than one
// makes a split payment, in order of priority.
func PayWith(instruments ...Instrument) Payment {
	list := append(Instruments{}, instruments...)
	for i := range list {
		list[i].Selected = true
	}
	return Payment{Instruments: list}
}

// Instruments is a list of instruments that is safe to log.
type Instruments []Instrument

// An Instrument is a means of payment, produced by a payment handler or saved
// with the business.
type Instrument struct {
	ID string `json:"id"`
	// HandlerID is the ID of one of the checkout's payment handlers.
	HandlerID      string             `json:"handler_id"`
	Type           string             `json:"type"` // such as "card"
	Selected       bool               `json:"selected,omitzero"`
	BillingAddress *Address           `json:"billing_address,omitzero"`
	Credential     *Credential        `json:"credential,omitzero"`
	Display        *InstrumentDisplay `json:"display,omitzero"`
	// Amount is this instrument's share of a split payment. Zero leaves it open.
	Amount int64 `json:"amount,omitzero"`
	// Network is the network that the buyer chose for a co-badged card, such as
	// "cartebancaire". A business of 2026-08-25 may decline, but must use no
	// other. Earlier releases do not define it.
	Network string `json:"network,omitzero"`
	Extra   Extra  `json:"-"`
}

// InstrumentDisplay lets a buyer recognise an instrument.
type InstrumentDisplay struct {
	Brand       string `json:"brand,omitzero"`
	LastDigits  string `json:"last_digits,omitzero"`
	ExpiryMonth int    `json:"expiry_month,omitzero"`
	ExpiryYear  int    `json:"expiry_year,omitzero"`
	Description string `json:"description,omitzero"`
	CardArt     string `json:"card_art,omitzero"`
	Extra       Extra  `json:"-"`
}

// The well-known types of credential. Handlers define others.
const (
	CredentialToken        = "token"
	CredentialPAN          = "pan"
	CredentialNetworkToken = "network_token"
	CredentialEncrypted    = "encrypted"
)

// A Credential authorises a charge. Most are a Token; the other fields are for
// card data, which belongs with a tokenizer and not with a business.
type Credential struct {
	Type  string `json:"type"`
	Token Secret `json:"token,omitzero"`
	// EncryptedData is card data that only the business can read.
	EncryptedData Secret `json:"encrypted_data,omitzero"`

	Number           Secret `json:"number,omitzero"`
	ExpiryMonth      int    `json:"expiry_month,omitzero"`
	ExpiryYear       int    `json:"expiry_year,omitzero"`
	Name             Secret `json:"name,omitzero"`
	CVC              Secret `json:"cvc,omitzero"`
	Cryptogram       Secret `json:"cryptogram,omitzero"`
	ECI              string `json:"eci_value,omitzero"`
	TokenRequestorID string `json:"token_requestor_id,omitzero"`
	Extra            Extra  `json:"-"`
}

// TokenInstrument returns a card instrument that pays with a ready token
// through the handler of that id. Shop Pay and Google Pay want other types,
// which payment.Token gives.
func TokenInstrument(handlerID, token string) Instrument {
	return Instrument{
		ID: "instrument_1", HandlerID: handlerID, Type: "card",
		Credential: &Credential{Type: CredentialToken, Token: NewSecret(token)},
	}
}

// A PaymentTerm is one way to spread a payment over time.
type PaymentTerm struct {
	ID          string            `json:"id"`
	Title       string            `json:"title"`
	Description Description       `json:"description,omitzero"`
	Schedules   []PaymentSchedule `json:"schedules"`
	Extra       Extra             `json:"-"`
}

// ScheduleImmediate is the only type of schedule that is due at completion.
const ScheduleImmediate = "immediate"

// DueNow returns what completing the checkout charges under this term. A sum
// that no int64 holds is returned as the nearest that does.
func (t PaymentTerm) DueNow() int64 {
	var due amount.Sum
	for _, s := range t.Schedules {
		if s.Type == ScheduleImmediate {
			due.Add(s.Amount)
		}
	}
	return due.Int64()
}

// A PaymentSchedule is one payment of a term.
type PaymentSchedule struct {
	ID          string      `json:"id"`
	Type        string      `json:"type"`
	Description Description `json:"description,omitzero"`
	DueAt       time.Time   `json:"due_at,omitzero"`
	Amount      int64       `json:"amount" ucp:"required"`
	Extra       Extra       `json:"-"`
}

// AP2 carries the signatures of the AP2 mandates extension.
type AP2 struct {
	// MerchantAuthorization is the business's signature of the checkout. Response only.
	MerchantAuthorization string `json:"merchant_authorization,omitzero" ucp:"response"`
	// CheckoutMandate is the buyer's authorisation, sent to complete.
	CheckoutMandate Secret `json:"checkout_mandate,omitzero"`
	// PaymentMandates has one mandate for each instrument. They are not sent
	// here: Complete makes each the token of the instrument that it names.
	PaymentMandates []Secret `json:"payment_mandates,omitzero"`
	// Exchanged says that the instruments' tokens were issued for the payment
	// mandates, or contain them, so that Complete sends those tokens as they are.
	Exchanged bool  `json:"exchanged,omitzero"`
	Extra     Extra `json:"-"`
}
