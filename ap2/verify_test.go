package ap2_test

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"math/big"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// wallet answers a request with a bank's credential, and a hop for each mandate.
// edit may change the JSON of what it signs.
func wallet(request *ap2.WalletRequest, bank ucp.Key, header jose.Header, edit *strings.Replacer) *ucp.AP2 {
	var asked struct {
		Payload     []json.RawMessage `json:"delegate_payload"`
		Disclosures []string          `json:"delegate_disclosures"`
	}
	must(0, json.Unmarshal(must(jose.B64.DecodeString(request.TransactionData.Reveal())), &asked))
	holder := newKey("phone")
	credential := must(jose.Sign(bank, header, must(json.Marshal(sdjwt.Object{"vct": "com.example.card", "cnf": sdjwt.Object{"jwk": public(holder)}})))) + "~"
	var tokens []ucp.Secret
	for i, content := range asked.Payload {
		hop := must(jose.Sign(holder, jose.Header{Type: "kb+sd-jwt"}, must(json.Marshal(sdjwt.Object{
			"iat": time.Now().Unix(), "aud": request.Expect.Audience, "nonce": request.Expect.Nonce,
			"sd_hash": sdjwt.SHA256.Digest(credential), "delegate_payload": []json.RawMessage{[]byte(edit.Replace(string(content)))},
		})))) + "~"
		if i == 0 {
			hop += asked.Disclosures[0] + "~"
		}
		tokens = append(tokens, ucp.NewSecret(credential+"~"+hop))
	}
	return &ucp.AP2{CheckoutMandate: tokens[0], PaymentMandates: tokens[1:]}
}

func TestWallet(t *testing.T) {
	bank, ctx := newKey("bank"), t.Context()
	l := start(t, negotiate.Config{}, ucptest.WithAP2Issuer(bank.ID, bank.Signer.Public().(*ecdsa.PublicKey)))
	p := l.purchase(t, "card_1")
	request := must(ap2.AskWallet(ctx, p, "card"))
	want := request.Expect
	want.Issuers.Keys = ap2.Keys(public(bank))

	for edit, kind := range map[[2]string]error{
		{`"id":"card_1"`, `"id":"card_2"`}:            ap2.ErrScopeMismatch,
		{`"payee":{"id":"`, `"payee":{"id":"x`}:       ap2.ErrScopeMismatch,
		{`"transaction_id":"`, `"transaction_id":"x`}: ap2.ErrScopeMismatch,
		{`"price":500`, `"price":499`}:                ucp.ErrSignature, // in the "checkout" claim alone
	} {
		_, err := ap2.Verify(ctx, wallet(request, bank, jose.Header{}, strings.NewReplacer(edit[0], edit[1])), want)
		wantError(t, err, "", kind)
	}
	mandates := wallet(request, bank, jose.Header{}, strings.NewReplacer())
	_, err := ap2.Verify(ctx, mandates, request.Expect)
	wantError(t, err, "no keys", ap2.ErrInvalid)
	if v := must(ap2.Verify(ctx, mandates, want)); v.Checkout.Delegated || v.Checkout.Terms.Total.Amount != 540 {
		t.Errorf("verified %v", v)
	}
	must(l.complete(t, p, mandates))
}

func TestCertifiedIssuer(t *testing.T) {
	root, bank, ctx := newKey("root"), newKey(""), t.Context()
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true}
	authority := must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, root.Signer.Public(), root.Signer))))
	template.IsCA = false
	var header jose.Header
	must(0, header.Extra.Set("x5c", [][]byte{must(x509.CreateCertificate(rand.Reader, template, authority, bank.Signer.Public(), root.Signer))}))

	request := must(ap2.AskWallet(ctx, offline(body(usd(540), "guide")), "card"))
	mandates, want := wallet(request, bank, header, strings.NewReplacer()), request.Expect
	want.Issuers.Roots = x509.NewCertPool()
	_, err := ap2.Verify(ctx, mandates, want)
	wantError(t, err, "unknown authority", ap2.ErrInvalid)
	want.Issuers.Roots.AddCert(authority)
	must(ap2.Verify(ctx, mandates, want))
	_, err = ap2.Verify(ctx, wallet(request, newKey(""), header, strings.NewReplacer()), want)
	wantError(t, err, "does not match", ap2.ErrInvalid)
}

func TestVerifyRefuses(t *testing.T) {
	ctx, p := t.Context(), offline(body(usd(540), "guide"))
	p.Payment = ucp.PayWith(ucp.Instrument{ID: "a", Type: "card", Amount: 270}, ucp.Instrument{ID: "b", Type: "card"})
	m := must(newIssuer(func(c *ap2.IssuerConfig) { c.HolderKey = newKey("holder") }).Authorize(ctx, p))
	must(ap2.Verify(ctx, m, expect()))
	text := m.CheckoutMandate.Reveal()
	for want, mandates := range map[string]*ucp.AP2{
		"is missing":         nil,
		"no payment mandate": {CheckoutMandate: m.CheckoutMandate},
		"do not cover":       {CheckoutMandate: m.CheckoutMandate, PaymentMandates: m.PaymentMandates[:1]},
		"one instrument":     {CheckoutMandate: m.CheckoutMandate, PaymentMandates: []ucp.Secret{m.PaymentMandates[0], m.PaymentMandates[0]}},
		"key binding is req": {CheckoutMandate: ucp.NewSecret(text[:strings.LastIndex(text, "~")+1]), PaymentMandates: m.PaymentMandates},
	} {
		_, err := ap2.Verify(ctx, mandates, expect())
		wantError(t, err, want)
	}

	// An agent that ignores a preset.
	open := foreignOpen(sdjwt.Object{"risk_data": sdjwt.Object{"device": "d1"}})
	content := must(must(sdjwt.Parse(m.PaymentMandates[0].Reveal())).Last().Content())
	hop := must(sdjwt.Presentation{At: time.Now()}.LastHop(agentKey, sdjwt.SHA256.Digest(open.Payment.Reveal()), content))
	_, err := ap2.VerifyPaymentMandate(ctx, ucp.NewSecret(open.Payment.Reveal()+"~"+hop), expect())
	wantError(t, err, "risk_data", ap2.ErrConstraint)
}

func TestWithheldPartsFailClosed(t *testing.T) {
	ctx, p := t.Context(), offline(body(usd(540), "guide"))
	hide := func(v any) sdjwt.Hidden { return sdjwt.Hidden{Value: v} }
	for name, content := range map[string]sdjwt.Object{
		"not_after":       {"constraints": []any{sdjwt.Object{"type": "payment.execution_date", "not_after": hide("2999-01-01")}}},
		"min":             {"constraints": []any{sdjwt.Object{"type": "payment.amount_range", "currency": "USD", "max": 999, "min": hide(1)}}},
		"max_occurrences": {"constraints": []any{sdjwt.Object{"type": "payment.agent_recurrence", "frequency": ap2.FrequencyOnDemand, "max_occurrences": hide(1)}}},
		"preset":          {"risk_data": hide(sdjwt.Object{"device": "d1"})},
		"preset member":   {"risk_data": sdjwt.Object{"device": hide("d1")}},
		"preset element":  {"risk_data": sdjwt.Object{"devices": []any{hide("d1")}}},
	} {
		t.Run(name, func(t *testing.T) {
			open := foreignOpen(content)
			closed := must(newAgent(&store.Memory{}).Close(ctx, open, p))
			parts := strings.Split(open.Payment.Reveal(), "~")
			cut := parts[0] + "~" + parts[2] + "~"
			open.Payment = ucp.NewSecret(cut)
			_, err := newAgent(&store.Memory{}).Close(ctx, open, p)
			wantError(t, err, "withheld", ap2.ErrConstraint)

			claims := must(must(sdjwt.Parse(closed.AP2.PaymentMandates[0].Reveal())).Last().Content())
			hop := must(sdjwt.Presentation{At: time.Now()}.LastHop(agentKey, sdjwt.SHA256.Digest(cut), claims))
			closed.AP2.PaymentMandates[0] = ucp.NewSecret(cut + "~" + hop)
			_, err = ap2.Verify(ctx, closed.AP2, expect())
			wantError(t, err, "", ap2.ErrConstraint)
		})
	}
}

func receipt(mandate ucp.Secret, members string) ucp.Secret {
	reference := sdjwt.SHA256.Digest(must(sdjwt.Parse(mandate.Reveal())).Last().Text)
	return ucp.NewSecret(must(jose.Sign(shopKey, jose.Header{}, []byte(`{"iss":"shop","iat":1,"reference":"`+reference+`",`+members+`}`))))
}

func TestEvidence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, keys := t.Context(), expect().BusinessKeys
		mandates := must(newIssuer().Authorize(ctx, offline(body(usd(540), "guide"))))
		forCheckout, forPayment := mandates.CheckoutMandate, mandates.PaymentMandates[0]
		evidence := must(ap2.NewEvidence(ctx, mandates, expect()))
		must(evidence.AddReceipt(ctx, receipt(forCheckout, `"status":"Success","order_id":"o1"`), keys))
		must(evidence.AddReceipt(ctx, receipt(forPayment, `"status":"Error","error":"declined","payment_id":"p1"`), keys))
		for want, token := range map[string]ucp.Secret{
			"order_id":        receipt(forCheckout, `"status":"Success"`),
			"confirmation id": receipt(forPayment, `"status":"Success","payment_id":"p1"`),
			"status":          receipt(forCheckout, `"result":"success"`),
			"another mandate": receipt(foreignOpen(sdjwt.Object{}).Payment, `"status":"Success"`),
		} {
			_, err := evidence.AddReceipt(ctx, token, keys)
			wantError(t, err, want)
		}

		time.Sleep(365 * 24 * time.Hour)
		_, err := ap2.Verify(ctx, mandates, expect())
		wantError(t, err, "expired", ap2.ErrExpired)
		evidence = stored(evidence)
		v, receipts, err := evidence.Verify(ctx, nil)
		if err != nil || v.Checkout.CheckoutID != "c1" || len(receipts) != 2 || receipts[0].OrderID != "o1" || receipts[1].Accepted {
			t.Fatalf("%v, %v, %v", v, receipts, err)
		}
		evidence.Receipts[0].Key = public(newKey(shopKey.ID))
		_, _, err = evidence.Verify(ctx, nil)
		wantError(t, err, "does not match", ap2.ErrInvalid)
	})
}

func TestStoredFormats(t *testing.T) {
	load := func(name string, v any) {
		t.Helper()
		if err := json.Unmarshal(must(os.ReadFile("testdata/stored/"+name)), v); err != nil {
			t.Fatal(err)
		}
	}
	var (
		open     ap2.OpenMandates
		closed   ap2.ClosedMandates
		evidence ap2.Evidence
		entries  map[string]json.RawMessage
	)
	load("open-v1.json", &open)
	load("closed-v1.json", &closed)
	load("evidence-v1.json", &evidence)
	load("ledger-v1.json", &entries)
	ctx, s := t.Context(), &store.Memory{}

	v, receipts, err := evidence.Verify(ctx, nil)
	if err != nil || !v.Checkout.Delegated || receipts[0].OrderID != "o1" || open.OpenCheckoutHash() != evidence.OpenCheckoutHash ||
		closed.AP2.CheckoutMandate != evidence.Mandates.CheckoutMandate || closed.AP2.PaymentMandates[0] != evidence.Mandates.PaymentMandates[0] {
		t.Fatalf("%v, %v", v, err)
	}
	for key, value := range entries {
		must(0, s.Set(ctx, key, value, 0))
	}
	agent := newAgent(s)
	before := must(agent.Usage(ctx, &open))
	must(0, agent.Release(ctx, &closed))
	if after := must(agent.Usage(ctx, &open)); before.Spent.String() != "8.40 USD" || before.Purchases != 3 || !after.Revoked || after.Spent.Amount != 300 {
		t.Errorf("usage %v, and after the release %v", before, after)
	}
	for key := range entries {
		must(0, s.Set(ctx, key, []byte(`{"v":2}`), 0))
	}
	_, err = agent.Usage(ctx, &open)
	wantError(t, err, "newer version")
}
