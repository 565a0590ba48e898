package ap2_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gowebpki/jcs"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newKey(id string) ucp.Key {
	return ucp.Key{ID: id, Signer: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
}

func public(key ucp.Key) ucp.JWK {
	k := must(jose.JWK(key.Signer.Public()))
	k.KeyID = key.ID
	return k
}

var issuerKey, agentKey, shopKey = newKey("issuer"), newKey("agent"), newKey("shop")

func agree[T any](context.Context, T) (bool, error) { return true, nil }

func newIssuer(change ...func(*ap2.IssuerConfig)) *ap2.Issuer {
	cfg := ap2.IssuerConfig{Key: issuerKey, Consent: agree[ap2.Proposal], OpenConsent: agree[ap2.Intent]}
	for _, f := range change {
		f(&cfg)
	}
	return must(ap2.NewIssuer(cfg))
}

func trust() ap2.Trust { return ap2.Trust{Keys: ap2.Keys(public(issuerKey))} }

func newAgent(s store.Store) *ap2.Agent {
	return must(ap2.NewAgent(ap2.AgentConfig{Key: agentKey, Issuers: trust(), Store: s}))
}

func usd(amount int64) ucp.Money { return ucp.Money{Amount: amount, Currency: "USD"} }

// card pays with an instrument whose id tells the test business what to do.
func card(id string) ucp.Payment {
	return ucp.PayWith(ucp.Instrument{ID: id, HandlerID: ucptest.HandlerID, Type: "card"})
}

func anyOf(quantity int64, ids ...string) ap2.Requirement {
	r := ap2.Requirement{Quantity: quantity}
	for _, id := range ids {
		r.AnyOf = append(r.AnyOf, ap2.Item{ID: id, Title: id})
	}
	return r
}

// intent allows one guide for up to 10.00 USD, and with a budget, again and again.
func intent(budget int64) ap2.Intent {
	in := ap2.Intent{
		AgentKey: public(agentKey), Items: []ap2.Requirement{anyOf(1, "guide", "mug")},
		MaxAmount: usd(1000), ExpiresAt: time.Now().AddDate(3, 0, 0),
	}
	if budget > 0 {
		in.Frequency, in.Budget = ap2.FrequencyOnDemand, usd(budget)
	}
	return in
}

func stored[T any](v *T) *T {
	loaded := new(T)
	if err := json.Unmarshal(must(json.Marshal(v)), loaded); err != nil {
		panic(err)
	}
	return loaded
}

func wantError(t *testing.T, err error, text string, kinds ...error) {
	t.Helper()
	if _, ok := errors.AsType[*ucp.Error](err); !ok || !strings.Contains(err.Error(), text) {
		t.Errorf("want a *ucp.Error with %q, got %v", text, err)
	}
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			t.Errorf("want %q, got %v", kind, err)
		}
	}
}

// live is a test business with AP2.
type live struct {
	*checkout.Client
	shop     *negotiate.Business
	business *ucptest.Business
}

func start(tb testing.TB, cfg negotiate.Config, opts ...ucptest.Option) live {
	cfg.AP2, cfg.Signing.PublicKeys = true, []ucp.JWK{newIssuer().PublicKey()}
	if cfg.SchemaMirror == nil {
		cfg.Validation = negotiate.ValidateOff
	}
	shop, business := testkit.Shop(tb, cfg, append(opts, ucptest.WithAP2())...)
	return live{checkout.NewClient(shop), shop, business}
}

func guide() checkout.Request {
	return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
}

// purchase opens a checkout of 5.40 USD.
func (l live) purchase(tb testing.TB, instrument string) ap2.Purchase {
	tb.Helper()
	return ap2.Purchase{Business: l.shop, Checkout: testkit.Must(l.Create(tb.Context(), guide()))(tb), Payment: card(instrument)}
}

func (l live) complete(tb testing.TB, p ap2.Purchase, mandates *ucp.AP2, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	return l.Complete(tb.Context(), p.Checkout.(*checkout.Checkout), checkout.CompleteRequest{Payment: p.Payment, AP2: mandates}, opts...)
}

func (l live) completions() (bodies []string) {
	for _, e := range l.business.Exchanges() {
		if e.Operation == "complete_checkout" {
			bodies = append(bodies, string(e.Body))
		}
	}
	return bodies
}

// pinned returns a business with AP2 and these keys, to which nothing can be sent.
func pinned(keys ...ucp.JWK) *negotiate.Business {
	platform := must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "http://127.0.0.1/ucp", LoopbackOnly: true, AP2: true, Validation: negotiate.ValidateOff,
		Signing: negotiate.Signing{PublicKeys: []ucp.JWK{public(issuerKey)}},
		Network: negotiate.Network{DialContext: func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("offline") }},
	}))
	profile := fmt.Appendf(nil, `{"signing_keys":%s,"ucp":{"version":"2026-04-08",
		"services":{"dev.ucp.shopping":[{"version":"2026-04-08","transport":"rest","endpoint":"http://127.0.0.1/rest"}]},
		"capabilities":{"dev.ucp.shopping.checkout":[{"version":"2026-04-08"}],
		"dev.ucp.shopping.ap2_mandate":[{"version":"2026-04-08","extends":"dev.ucp.shopping.checkout"}]}}}`, must(json.Marshal(keys)))
	return must(platform.Connect(context.Background(), "http://127.0.0.1", negotiate.WithProfile(profile)))
}

// sign adds the member ap2 to a JSON object that has others.
func sign(body string) []byte {
	signature := must(jose.SignDetached(shopKey, jose.Header{}, must(jcs.Transform([]byte(body)))))
	return fmt.Appendf(nil, `%s,"ap2":{"merchant_authorization":%q}}`, strings.TrimSuffix(body, "}"), signature)
}

// body is a checkout of one unit of each item.
func body(total ucp.Money, items ...string) string {
	var lines []string
	for i, id := range items {
		lines = append(lines, fmt.Sprintf(`{"id":"line_%d","item":{"id":%q,"title":"An item of ours, number %d","price":100,`+
			`"image_url":"https://shop.example/images/%[2]s.png"},"quantity":1,"totals":[{"type":"subtotal","amount":100},`+
			`{"type":"tax","amount":8},{"type":"total","amount":108}]}`, i, id, i))
	}
	return fmt.Sprintf(`{"ucp":{"version":"2026-04-08"},"id":"c1","status":"ready_for_complete","currency":%q,"line_items":[%s],`+
		`"totals":[{"type":"total","amount":%d}]}`, total.Currency, strings.Join(lines, ","), total.Amount)
}

// offline returns a purchase that takes no request to make or to sign.
func offline(body string) ap2.Purchase {
	shop := pinned(public(shopKey))
	return ap2.Purchase{Business: shop, Checkout: must(checkout.NewClient(shop).Decode(context.Background(), sign(body))), Payment: card("card_1")}
}

func expect() ap2.Expect {
	return ap2.Expect{Issuers: trust(), BusinessKeys: ap2.Keys(public(shopKey))}
}

// foreignOpen returns open mandates as another issuer might write them.
// payment is the open payment mandate's content, to which the rest is added.
func foreignOpen(payment sdjwt.Object) *ap2.OpenMandates {
	issue := func(vct string, content sdjwt.Object) string {
		content["vct"], content["cnf"] = vct, sdjwt.Object{"jwk": public(agentKey)}
		return must(sdjwt.Issue(issuerKey, "example+sd-jwt", sdjwt.Object{"delegate_payload": []any{sdjwt.Hidden{Value: content}}}))
	}
	forCheckout := issue("mandate.checkout.open.1", sdjwt.Object{"constraints": []any{
		sdjwt.Object{"type": "checkout.line_items", "items": []ap2.Requirement{anyOf(1, "guide")}},
	}})
	constraints, _ := payment["constraints"].([]any)
	payment["constraints"] = append(constraints, sdjwt.Object{"type": "payment.reference", "conditional_transaction_id": sdjwt.SHA256.Digest(forCheckout)})
	return &ap2.OpenMandates{Checkout: ucp.NewSecret(forCheckout), Payment: ucp.NewSecret(issue("mandate.payment.open.1", payment))}
}
