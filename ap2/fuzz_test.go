package ap2_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// These sign what they are given, so that it gets past the signatures.

func FuzzMerchantAuthorization(f *testing.F) {
	for _, seed := range []string{body(usd(1), "a"), `{"a":{"ap2":1}}`, `{"a":1e20,"ap":"9007199254740993","z":null}`, `{"n":9007199254740993}`, `[]`, ``} {
		f.Add(seed)
	}
	keys := expect().BusinessKeys
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = ap2.VerifyCheckout(t.Context(), []byte(text), keys)
		canonical, err := jcs.Transform([]byte(text))
		var members map[string]json.RawMessage
		if err != nil || json.Unmarshal([]byte(text), &members) != nil || len(members) == 0 || members["ap2"] != nil {
			return
		}
		signed, err := ap2.VerifyCheckout(t.Context(), sign(strings.TrimSpace(text)), keys)
		if err != nil && !strings.Contains(err.Error(), "2^53") || err == nil && !bytes.Equal(signed.JSON(), canonical) {
			t.Errorf("%v, %v", signed, err)
		}
	})
}

func FuzzClosedMandate(f *testing.F) {
	p := offline(body(usd(540), "guide"))
	good := must(newIssuer().Authorize(f.Context(), p))
	for _, token := range []ucp.Secret{good.CheckoutMandate, good.PaymentMandates[0]} {
		f.Add(must(json.Marshal(must(must(sdjwt.Parse(token.Reveal())).Last().Content()))))
	}
	f.Add([]byte(`{"status":"Error","iss":"a","iat":1,"error":"e","reference":""}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		jwt := must(jose.Sign(issuerKey, jose.Header{}, []byte(`{"delegate_payload":[`+string(content)+`]}`)))
		for _, token := range []ucp.Secret{ucp.NewSecret(jwt + "~"), ucp.NewSecret(string(content))} {
			for _, m := range []*ucp.AP2{
				{CheckoutMandate: token, PaymentMandates: good.PaymentMandates}, {CheckoutMandate: good.CheckoutMandate, PaymentMandates: []ucp.Secret{token}},
			} {
				_, _, _ = ap2.Place(t.Context(), p.Business, p.Checkout, p.Payment, m)
				if v, err := ap2.Verify(t.Context(), m, expect()); err == nil && v.Payments[0].Payment.Amount.Amount != 540 {
					t.Errorf("verified %v", v)
				}
			}
		}
		_, _ = ap2.VerifyReceipt(t.Context(), ucp.NewSecret(must(jose.Sign(issuerKey, jose.Header{}, content))), good.CheckoutMandate, trust().Keys)
	})
}

// Whatever an agent agrees to close, a verifier accepts, for the checkout's total.
func FuzzOpenMandate(f *testing.F) {
	f.Add(`{"constraints":[{"type":"payment.budget","currency":"USD","max":1e1},{"type":"payment.amount_range","currency":"usd","max":540,"min":1}]}`)
	f.Add(`{"constraints":[{"type":"payment.agent_recurrence","frequency":"DAILY","max_occurrences":2},{"type":"payment.execution_date","not_before":"2020-01-01"}]}`)
	f.Add(`{"constraints":[{"type":"payment.allowed_payment_instruments","allowed":[{"id":"card_1","type":"card"}]}],"risk_data":{"a":[1.0]},"pisp":{"legal_name":"a"}}`)
	p := offline(body(usd(540), "guide"))
	f.Fuzz(func(t *testing.T, text string) {
		content, err := sdjwt.Decode[sdjwt.Object]([]byte(text))
		if _, _, errReserved := sdjwt.Conceal(content); err != nil || errReserved != nil {
			return
		}
		if closed, err := newAgent(&store.Memory{}).Close(t.Context(), foreignOpen(content), p); err == nil {
			if _, err := ap2.Verify(t.Context(), closed.AP2, expect()); err != nil {
				t.Error(err)
			}
		}
	})
}
