package payment_test

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
)

// tree returns v as generic JSON.
func tree(t *testing.T, v any) (out map[string]any) {
	t.Helper()
	if err := json.Unmarshal(testkit.Must(json.Marshal(v))(t), &out); err != nil {
		t.Fatal(err)
	}
	return out
}

func TestGooglePayRequest(t *testing.T) {
	offer := payment.Offer{Amount: ucp.Money{Amount: 1250, Currency: "KWD"}, Handler: ucp.PaymentHandler{
		AvailableInstruments: []ucp.AvailableInstrument{{Type: "card", Constraints: json.RawMessage(`{"brands":["visa"]}`)}},
		Config: json.RawMessage(`{"api_version":2,"merchant_info":{"merchant_name":"Shop","auth_jwt":""},"allowed_payment_methods":[
			{"type":"CARD","parameters":{"allowed_card_networks":["VISA","AMEX"],"billing_address_parameters":{"phone_number_required":true}},
			"tokenization_specification":{"type":"PAYMENT_GATEWAY","parameters":{"gateway":"example","example:own_key":"k"}}}]}`),
	}}
	want := json.RawMessage(`{"environment":"PRODUCTION","paymentDataRequest":{"apiVersion":2,"apiVersionMinor":0,
		"merchantInfo":{"merchantName":"Shop"},"transactionInfo":{"currencyCode":"KWD","totalPrice":"1.25","totalPriceStatus":"FINAL"},
		"allowedPaymentMethods":[{"type":"CARD","parameters":{"allowedCardNetworks":["VISA"],"billingAddressParameters":{"phoneNumberRequired":true}},
		"tokenizationSpecification":{"type":"PAYMENT_GATEWAY","parameters":{"gateway":"example","example:own_key":"k"}}}]}}`)
	if diff := cmp.Diff(tree(t, want), tree(t, testkit.Must(payment.NewGooglePayRequest(offer))(t))); diff != "" {
		t.Error(diff)
	}
	offer.Amount.Amount = 1251
	if _, err := payment.NewGooglePayRequest(offer); !errors.Is(err, payment.ErrNotApplicable) {
		t.Errorf("an amount that would be rounded gave %v", err)
	}
}

func TestGooglePayInstrument(t *testing.T) {
	offer := payment.Offer{Handler: ucp.PaymentHandler{ID: "gpay"}}
	want := json.RawMessage(`{"id":"","handler_id":"gpay","type":"card","credential":{"type":"PAYMENT_GATEWAY","token":"t"},
		"display":{"brand":"VISA","last_digits":"1234","description":"Visa 1234"},"billing_address":{"first_name":"A Test","last_name":"Buyer",
		"street_address":"1 Example Street","address_locality":"Springfield","address_region":"IL","postal_code":"62704","address_country":"US"}}`)
	if diff := cmp.Diff(tree(t, want), tree(t, testkit.Must(payment.GooglePayInstrument(offer, googleResult("t")))(t).Instrument)); diff != "" {
		t.Error(diff)
	}
	if _, err := payment.GooglePayInstrument(offer, googleResult("")); err == nil {
		t.Error("a result with no token was accepted")
	}
}
