package payment

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// GooglePayName is the name of Google Pay's handler.
const GooglePayName = instruments.GooglePay

// GooglePayConfig describes the Google Pay handler.
type GooglePayConfig struct {
	// Show has the buyer's browser call loadPaymentData, and returns the JSON of
	// its result. It is required.
	Show func(ctx context.Context, offer Offer, req *GooglePayRequest) (paymentData []byte, err error)
}

// GooglePay is the Handler for Google Pay. A program that cannot wait for the
// browser within one call uses [NewGooglePayRequest] and [GooglePayInstrument].
type GooglePay struct{ cfg GooglePayConfig }

// NewGooglePay checks cfg and returns the handler.
func NewGooglePay(cfg GooglePayConfig) (*GooglePay, error) {
	if cfg.Show == nil {
		return nil, errors.New("payment: Show is nil")
	}
	return &GooglePay{cfg}, nil
}

// Declaration returns Google's published entry.
func (*GooglePay) Declaration() Declaration {
	const site = "https://pay.google.com/gp/p/ucp/2026-01-11/"
	return Declaration{
		Name: GooglePayName, ID: "gpay", Version: "2026-01-11", Spec: site, Schema: site + "schemas/config.json",
		AvailableInstruments: []ucp.AvailableInstrument{{Type: "card"}},
	}
}

// Acquire shows the payment sheet and wraps its result.
func (g *GooglePay) Acquire(ctx context.Context, offer Offer) (*Acquired, error) {
	req, err := NewGooglePayRequest(offer)
	if err != nil {
		return nil, err
	}
	data, err := g.cfg.Show(ctx, offer, req)
	if err != nil {
		return nil, err
	}
	return GooglePayInstrument(offer, data)
}

// A GooglePayRequest is, as JSON, what Google's browser API takes.
type GooglePayRequest struct {
	// Environment, TEST or PRODUCTION, is for the PaymentsClient's constructor.
	Environment string `json:"environment"`
	// PaymentData is the argument of loadPaymentData, and will do for isReadyToPay.
	PaymentData GooglePayDataRequest `json:"paymentDataRequest"`
}

// A GooglePayDataRequest is Google's PaymentDataRequest. The parts that come
// from the business stay raw, so that members which Google adds pass through.
type GooglePayDataRequest struct {
	APIVersion            int                  `json:"apiVersion"`
	APIVersionMinor       int                  `json:"apiVersionMinor"`
	MerchantInfo          json.RawMessage      `json:"merchantInfo,omitzero"`
	AllowedPaymentMethods []json.RawMessage    `json:"allowedPaymentMethods"`
	TransactionInfo       GooglePayTransaction `json:"transactionInfo"`
}

// A GooglePayTransaction is Google's TransactionInfo.
type GooglePayTransaction struct {
	CurrencyCode     string `json:"currencyCode"`
	TotalPrice       string `json:"totalPrice"`
	TotalPriceStatus string `json:"totalPriceStatus"`
	// CountryCode is where the payment is processed. UCP does not carry it; set
	// it for businesses in the European Economic Area.
	CountryCode string `json:"countryCode,omitzero"`
}

// NewGooglePayRequest converts an offer from [Wallet.Match]. It leaves out card
// networks that the checkout does not take. Its errors match ErrNotApplicable.
func NewGooglePayRequest(offer Offer) (*GooglePayRequest, error) {
	var config struct {
		Version      int               `json:"api_version"`
		VersionMinor int               `json:"api_version_minor"`
		Environment  string            `json:"environment"`
		Merchant     ucp.Extra         `json:"merchant_info"`
		Methods      []googlePayMethod `json:"allowed_payment_methods"`
	}
	if err := wire.Unmarshal(offer.Handler.Config, &config); err != nil {
		return nil, notApplicable("Google Pay's config: %w", err)
	}
	// Live shops name no environment.
	req := &GooglePayRequest{Environment: strings.ToUpper(cmp.Or(config.Environment, "PRODUCTION"))}
	if req.Environment != "TEST" && req.Environment != "PRODUCTION" {
		return nil, notApplicable("Google Pay has no environment %.24q", config.Environment)
	}
	price, currency := offer.Amount.Decimal(), strings.ToUpper(offer.Amount.Currency)
	if extra := ucp.Exponent(currency) - 2; extra > 0 {
		var exact bool
		if price, exact = strings.CutSuffix(price, strings.Repeat("0", extra)); !exact {
			return nil, notApplicable("Google Pay takes two decimal places, and the amount is %v", offer.Amount)
		}
	}
	if _, known := DueNow(offer.Checkout); len(currency) != 3 || offer.Amount.Amount < 0 || offer.Amount.Amount == 0 && !known {
		return nil, notApplicable("the checkout has no amount and currency to show")
	}
	data := &req.PaymentData
	data.APIVersion, data.APIVersionMinor = cmp.Or(config.Version, 2), config.VersionMinor
	data.TransactionInfo = GooglePayTransaction{CurrencyCode: currency, TotalPrice: price, TotalPriceStatus: "FINAL"}
	if config.Merchant != nil {
		data.MerchantInfo = camelObject(config.Merchant)
	}
	for _, m := range config.Methods {
		if method := m.convert(offer); method != nil {
			data.AllowedPaymentMethods = append(data.AllowedPaymentMethods, method)
		}
	}
	if data.AllowedPaymentMethods == nil {
		return nil, notApplicable("Google Pay's config has no method with a tokenization and a card network that the checkout takes")
	}
	return req, nil
}

type googlePayMethod struct {
	Type         string    `json:"type"`
	Parameters   ucp.Extra `json:"parameters"`
	Tokenization struct {
		Type       string    `json:"type"`
		Parameters ucp.Extra `json:"parameters"`
	} `json:"tokenization_specification"`
}

// convert returns nil for a method that cannot be used.
func (m googlePayMethod) convert(offer Offer) json.RawMessage {
	var networks []string
	wire.Take(&m.Parameters, "allowed_card_networks", &networks)
	networks = slices.DeleteFunc(networks, func(n string) bool { return !offer.Accepts("card", n) })
	if m.Type != "CARD" || len(networks) == 0 || m.Tokenization.Type == "" || m.Tokenization.Parameters == nil {
		return nil
	}
	wire.Put(&m.Parameters, "allowed_card_networks", networks)
	var method, tokenization ucp.Extra
	wire.Put(&tokenization, "type", m.Tokenization.Type)
	wire.Put(&tokenization, "parameters", m.Tokenization.Parameters) // a gateway's names are its own
	if m.Tokenization.Type == "DIRECT" {
		tokenization["parameters"] = camelObject(m.Tokenization.Parameters)
	}
	wire.Put(&method, "type", m.Type)
	wire.Put(&method, "parameters", camelObject(m.Parameters))
	wire.Put(&method, "tokenizationSpecification", tokenization)
	raw, _ := wire.Marshal(method) // all of it has been decoded
	return raw
}

// camelObject renames members from snake_case, at every level. It drops nulls
// and empty strings, such as Shopify's auth_jwt.
func camelObject(object ucp.Extra) json.RawMessage {
	out := ucp.Extra{}
	for name, value := range object {
		if string(value) == `""` || string(value) == "null" {
			continue
		}
		words := strings.Split(name, "_")
		for i, word := range words {
			if i > 0 && word != "" && word[0] >= 'a' && word[0] <= 'z' {
				words[i] = strings.ToUpper(word[:1]) + word[1:]
			}
		}
		var inner ucp.Extra
		if len(value) > 0 && value[0] == '{' && wire.Unmarshal(value, &inner) == nil {
			value = camelObject(inner)
		}
		out[strings.Join(words, "")] = value
	}
	raw, _ := wire.Marshal(out) // all of it has been decoded
	return raw
}

// GooglePayInstrument converts the result of loadPaymentData, for Source.Acquired.
// The offer must be the one that the buyer was shown: the result pays for no other.
func GooglePayInstrument(offer Offer, paymentData []byte) (*Acquired, error) {
	var result struct {
		Method struct {
			Description string `json:"description"`
			Info        struct {
				Network string            `json:"cardNetwork"`
				Details string            `json:"cardDetails"`
				Address *googlePayAddress `json:"billingAddress"`
			} `json:"info"`
			Tokenization struct {
				Type  string     `json:"type"`
				Token ucp.Secret `json:"token"`
			} `json:"tokenizationData"`
		} `json:"paymentMethodData"`
	}
	if err := wire.Unmarshal(paymentData, &result); err != nil {
		return nil, fmt.Errorf("payment: Google Pay's result: %w", err)
	}
	m := result.Method
	if m.Tokenization.Type == "" || m.Tokenization.Token.IsZero() {
		return nil, errors.New("payment: Google Pay's result has no paymentMethodData.tokenizationData with a type and a token")
	}
	return &Acquired{Instrument: ucp.Instrument{
		HandlerID: offer.Handler.ID, Type: "card", BillingAddress: m.Info.Address.convert(),
		Credential: &ucp.Credential{Type: m.Tokenization.Type, Token: m.Tokenization.Token},
		Display:    &ucp.InstrumentDisplay{Brand: strings.ToUpper(m.Info.Network), LastDigits: m.Info.Details, Description: m.Description},
	}, madeFor: offer.purpose(), renewable: true}, nil
}

type googlePayAddress struct {
	Name       string `json:"name"`
	Address1   string `json:"address1"`
	Address2   string `json:"address2"`
	Address3   string `json:"address3"`
	Locality   string `json:"locality"`
	Area       string `json:"administrativeArea"`
	PostalCode string `json:"postalCode"`
	Country    string `json:"countryCode"`
	Phone      string `json:"phoneNumber"`
}

func (a *googlePayAddress) convert() *ucp.Address {
	if a == nil {
		return nil
	}
	first, last := strings.TrimSpace(a.Name), ""
	if i := strings.LastIndexByte(first, ' '); i >= 0 {
		first, last = first[:i], first[i+1:]
	}
	return &ucp.Address{
		FirstName: first, LastName: last, StreetAddress: a.Address1, ExtendedAddress: strings.TrimSpace(a.Address2 + " " + a.Address3),
		Locality: a.Locality, Region: a.Area, PostalCode: a.PostalCode, Country: a.Country, PhoneNumber: a.Phone,
	}
}
