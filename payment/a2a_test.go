package payment_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestA2ABuyersWithOneCheckoutIDShareNoCredential(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var buyer string // who also names the conversation
		var paidWith []string
		cards := regexp.MustCompile(`card_of_\w+`)
		shop := connectInMemory(t, ucp.TransportA2A, testkit.RoundTripFunc(func(r *http.Request) (*http.Response, error) {
			resp := &http.Response{StatusCode: http.StatusNotFound, Header: http.Header{"Content-Type": {"application/json"}}, Body: http.NoBody, ContentLength: -1}
			if r.Method != http.MethodPost { // with no agent card, the endpoint is the agent
				return resp, nil
			}
			sent := testkit.Must(io.ReadAll(r.Body))(t)
			if card := cards.Find(sent); card != nil {
				paidWith, resp.StatusCode = append(paidWith, string(card)), http.StatusGatewayTimeout
				return resp, nil
			}
			var call struct{ ID string }
			testkit.Must(0, json.Unmarshal(sent, &call))(t)
			reply := fmt.Sprintf(`{"jsonrpc":"2.0","id":%q,"result":{"contextId":%q,"parts":[{"data":{"a2a.ucp.checkout":%s}}]}}`,
				call.ID, buyer, pageCheckout("ready_for_complete", 500))
			resp.StatusCode, resp.Body = http.StatusOK, io.NopCloser(strings.NewReader(reply))
			return resp, nil
		}))
		handler := handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
			return &payment.Acquired{Instrument: ucp.TokenInstrument("", "card_of_"+buyer)}, nil
		}}
		wallet := testkit.Must(payment.NewWallet(payment.Config{Handlers: []payment.Handler{handler}}))(t)

		for _, buyer = range []string{"ann", "bob"} {
			co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}))(t)
			_, err := wallet.Pay(t.Context(), shop, co, payment.With())
			wantError(t, err, checkout.ErrOutcomeUnknown)
		}
		if want := []string{"card_of_ann", "card_of_bob"}; !slices.Equal(paidWith, want) {
			t.Errorf("cards sent: got %q, want %q", paidWith, want)
		}
	})
}
