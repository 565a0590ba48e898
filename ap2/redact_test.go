package ap2_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"fmt"
	"log/slog"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestNothingSecretIsLogged(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		var log bytes.Buffer
		var quoted []string // by the business, in place of the reason for a decline
		cfg := editing(func(data []byte) []byte {
			return bytes.ReplaceAll(data, []byte(ucptest.TokenDecline402+" was"), []byte(strings.Join(quoted, " ")))
		})
		cfg.Logger = slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		l, ctx := start(t, cfg, ucptest.WithVersion(v), ucptest.WithTransports(transport)), t.Context()
		show := func(values ...any) {
			for _, v := range values {
				cfg.Logger.Debug("value", "v", v)
				fmt.Fprintf(&log, "%v %+v %#v %s\n", v, v, v, v)
			}
		}
		secrets := []string{"buyer@example.com", "eyJ", "WyJ"} // how a JWT and a disclosure begin
		for _, key := range []ucp.Key{issuerKey, agentKey} {
			d := must(key.Signer.(*ecdsa.PrivateKey).Bytes())
			secrets = append(secrets, jose.B64.EncodeToString(d), fmt.Sprintf("%x", d), new(big.Int).SetBytes(d).String())
		}

		issuerConfig := ap2.IssuerConfig{Key: issuerKey, OpenConsent: agree[ap2.Intent], Consent: func(_ context.Context, p ap2.Proposal) (bool, error) {
			show(p, &p)
			return true, nil
		}}
		agentConfig := ap2.AgentConfig{Key: agentKey, Issuers: trust(), Store: &store.Memory{}}
		issuer, agent := must(ap2.NewIssuer(issuerConfig)), must(ap2.NewAgent(agentConfig))
		open := must(issuer.Open(ctx, intent(3*540)))
		show(issuerConfig, agentConfig, issuer, agent, open)
		want := ap2.Expect{Issuers: trust(), BusinessKeys: l.shop.PublicKey}
		var earlier *ucp.AP2
		for _, instrument := range []string{"card_1", ucptest.TokenDecline, ucptest.TokenDecline402} {
			p := l.purchase(t, instrument)
			_, key, _ := strings.Cut(p.Checkout.(*checkout.Checkout).ID, "key=")
			secrets = append(secrets, key)
			closed := must(agent.Close(ctx, open, p))
			_, errScope := l.complete(t, p, earlier)
			show(p, closed, errScope, must(ap2.AskWallet(ctx, p, "card")))
			for _, mandates := range []*ucp.AP2{must(issuer.Authorize(ctx, p)), closed.AP2} {
				quoted, earlier = []string{mandates.PaymentMandates[0].Reveal(), mandates.CheckoutMandate.Reveal()}, mandates
				verified, evidence := must(ap2.Verify(ctx, mandates, want)), must(ap2.NewEvidence(ctx, mandates, want))
				must(evidence.AddReceipt(ctx, receipt(mandates.CheckoutMandate, `"status":"Success","order_id":"o"`), expect().BusinessKeys))
				_, errCut := ap2.VerifyCheckoutMandate(ctx, ucp.NewSecret(quoted[1][:len(quoted[1])/2]), want)
				_, errLate := ap2.Verify(ctx, mandates, ap2.Expect{Issuers: trust(), At: time.Now().Add(time.Hour)})
				co, err := l.complete(t, p, mandates)
				show(mandates, verified, verified.Checkout, verified.Checkout.Checkout, verified.Payments[0], evidence, evidence.Receipts[0], errCut, errLate, co, err)
			}
		}
		_, err := agent.Close(ctx, open, l.purchase(t, "card_1"))
		show(err)

		for _, expected := range []string{"complete_checkout", "payment.budget", "mandate_scope_mismatch", "mandate_expired", "Token [redacted] [redacted]"} {
			if !strings.Contains(log.String(), expected) {
				t.Errorf("the log lacks %q", expected)
			}
		}
		for _, secret := range secrets {
			if i := strings.Index(log.String(), secret); i >= 0 {
				t.Errorf("the log has a secret: %.200s", log.String()[max(0, i-100):])
			}
		}
	})
}
