package ap2_test

import (
	"context"
	"crypto"
	"crypto/elliptic"
	"encoding/json"
	"errors"
	"io"
	"math/big"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/store/redisstore"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// colliding holds the first reads until all have been made, so that every
// replica starts from the same ledger.
type colliding struct {
	store.Store
	reads *sync.WaitGroup
	once  sync.Once
}

func (c *colliding) Get(ctx context.Context, key string) ([]byte, error) {
	defer c.once.Do(func() { c.reads.Done(); c.reads.Wait() })
	return c.Store.Get(ctx, key)
}

func TestSharedBudget(t *testing.T) {
	race := func(t *testing.T, replica func() store.Store) {
		l := start(t, negotiate.Config{})
		open := must(newIssuer().Open(t.Context(), intent(7*540+539)))
		var reads, all sync.WaitGroup
		var refused atomic.Int32
		reads.Add(20)
		for range 20 {
			s, p := &colliding{Store: replica(), reads: &reads}, l.purchase(t, "card_1")
			all.Go(func() {
				closed, err := newAgent(s).Close(t.Context(), open, p)
				if s.once.Do(reads.Done); err == nil {
					_, err = l.complete(t, p, closed.AP2)
				}
				if errors.Is(err, ap2.ErrConstraint) {
					refused.Add(1)
				} else if err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		usage := must(newAgent(replica()).Usage(t.Context(), open))
		if n := len(l.business.Charges()); n != 7 || refused.Load() != 13 || usage.Spent.String() != "37.80 USD" {
			t.Errorf("%d charges, %d refusals, usage %v", n, refused.Load(), usage)
		}
	}
	t.Run("memory", func(t *testing.T) {
		shared := &store.Memory{}
		race(t, func() store.Store { return shared })
	})
	t.Run("redis", func(t *testing.T) {
		addr := fixtures.Redis(t)
		race(t, func() store.Store {
			client := redis.NewClient(&redis.Options{Addr: addr})
			t.Cleanup(func() { client.Close() })
			return must(redisstore.New(redisstore.Config{Client: client}))
		})
	})
}

func TestReservation(t *testing.T) {
	l, ctx, agent := start(t, negotiate.Config{}), t.Context(), newAgent(&store.Memory{})
	open := must(newIssuer().Open(ctx, intent(0)))
	declined, p := l.purchase(t, ucptest.TokenDecline), l.purchase(t, "card_1")
	first := must(agent.Close(ctx, open, declined))
	copied, mandates := stored(first), first.AP2
	_, err := l.complete(t, declined, mandates)
	wantError(t, err, "declined", checkout.ErrNotPlaced)
	_, err = agent.Close(ctx, open, p)
	wantError(t, err, "has been used", ap2.ErrConstraint)

	if err := agent.Release(ctx, first); err != nil {
		t.Fatal(err)
	}
	_, err = l.complete(t, declined, mandates)
	wantError(t, err, "missing", ap2.ErrMandateRequired)

	// An unknown outcome stays counted, and an old reservation frees nothing.
	second := must(agent.Close(ctx, open, p))
	l.business.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 500})
	_, err = l.complete(t, p, second.AP2, checkout.WithPollTimeout(time.Millisecond))
	wantError(t, err, "", checkout.ErrOutcomeUnknown)
	if err := agent.Release(ctx, copied); err != nil {
		t.Fatal(err)
	}
	_, err = agent.Close(ctx, open, p)
	wantError(t, err, "has been used", ap2.ErrConstraint)
	must(l.complete(t, p, second.AP2))
}

// Neither another signature nor fewer disclosures make a mandate a new one.
func TestOneLedgerForEachMandate(t *testing.T) {
	agent, p, in := newAgent(&store.Memory{}), offline(body(usd(540), "guide")), intent(0)
	in.Payees = []ap2.Merchant{{ID: "other", Name: "Other"}, ap2.MerchantOf(p.Business)}
	open := must(newIssuer().Open(t.Context(), in))
	must(agent.Close(t.Context(), open, p))

	token := must(sdjwt.Parse(open.Payment.Reveal())).Last()
	encoded := token.JWT[strings.LastIndex(token.JWT, ".")+1:]
	signature := must(jose.B64.DecodeString(encoded))
	new(big.Int).Sub(elliptic.P256().Params().N, new(big.Int).SetBytes(signature[32:])).FillBytes(signature[32:])
	less := token.Without(func(_ string, e any) bool { return e.(sdjwt.Object)["id"] == "other" })
	open.Payment = ucp.NewSecret(strings.Replace(less, encoded, jose.B64.EncodeToString(signature), 1))
	_, err := agent.Close(t.Context(), open, p)
	wantError(t, err, "has been used", ap2.ErrConstraint)
}

func TestConstraints(t *testing.T) {
	type change = func(*ap2.Intent, *ap2.Purchase)
	selling := func(total ucp.Money, items ...string) ap2.Checkout { return offline(body(total, items...)).Checkout }
	now, pisp := time.Now(), ap2.PISP{LegalName: "Example Ltd", BrandName: "Example", DomainName: "pisp.example"}
	for _, c := range []struct {
		refusal string // empty if it is allowed
		change  change
	}{
		{"", func(in *ap2.Intent, _ *ap2.Purchase) { in.MinAmount, in.MaxAmount = 540, usd(540) }},
		{"is above 5.39", func(in *ap2.Intent, _ *ap2.Purchase) { in.MaxAmount = usd(539) }},
		{"is below 5.41", func(in *ap2.Intent, _ *ap2.Purchase) { in.MinAmount = 541 }},
		{`not "EUR"`, func(in *ap2.Intent, _ *ap2.Purchase) { in.MaxAmount.Currency = "eur" }},
		{"only 0", func(_ *ap2.Intent, p *ap2.Purchase) { p.Checkout = selling(usd(540), "teapot") }},
		{"has 2 units", func(_ *ap2.Intent, p *ap2.Purchase) { p.Checkout = selling(usd(540), "guide", "mug") }},
		{"", func(in *ap2.Intent, p *ap2.Purchase) {
			in.Items, p.Checkout = []ap2.Requirement{anyOf(2, "a", "b", "c"), anyOf(1, "a", "b"), anyOf(1, "a")}, selling(usd(540), "a", "b", "c", "c")
		}},
		{"only 2", func(in *ap2.Intent, p *ap2.Purchase) {
			in.Items, p.Checkout = []ap2.Requirement{anyOf(1, "a", "b", "c"), anyOf(2, "a")}, selling(usd(540), "a", "b", "c")
		}},
		{"allowed_merchants", func(in *ap2.Intent, p *ap2.Purchase) { // whoever the business says that it is
			in.Merchants = []ap2.Merchant{{ID: "famous", Name: "Famous"}}
			p.Checkout = offline(strings.Replace(body(usd(540), "guide"), "{", `{"merchant":{"id":"famous","name":"Famous"},`, 1)).Checkout
		}},
		{"allowed_merchants", func(in *ap2.Intent, p *ap2.Purchase) {
			in.Merchants = []ap2.Merchant{{ID: p.Business.Origin(), Name: "Other", Website: "https://other.example"}}
		}},
		{"allowed_payees", func(in *ap2.Intent, _ *ap2.Purchase) { in.Payees = []ap2.Merchant{{ID: "other", Name: "Other"}} }},
		{"allowed_payment_instruments", func(in *ap2.Intent, _ *ap2.Purchase) { in.Instruments = []ap2.Instrument{{ID: "card_1", Type: "bank"}} }},
		{"allowed_pisps", func(in *ap2.Intent, _ *ap2.Purchase) { in.PISPs = []ap2.PISP{pisp} }},
		{"", func(in *ap2.Intent, p *ap2.Purchase) { in.PISPs, p.PISP = []ap2.PISP{pisp}, pisp }},
		{"would be before", func(in *ap2.Intent, _ *ap2.Purchase) { in.NotBefore = now.Add(time.Hour) }},
		{"", func(in *ap2.Intent, p *ap2.Purchase) {
			in.NotBefore, p.ExecutionDate = now.Add(time.Hour), now.Add(time.Hour)
		}},
		{"would be after", func(in *ap2.Intent, p *ap2.Purchase) {
			in.NotAfter, p.ExecutionDate = now.Add(-time.Hour), now.Add(-2*time.Hour)
		}},
		{"", func(in *ap2.Intent, _ *ap2.Purchase) { *in = intent(540) }},
		{"above 5.39", func(in *ap2.Intent, _ *ap2.Purchase) { *in = intent(539) }},
		{"540 JPY, above 539", func(in *ap2.Intent, p *ap2.Purchase) {
			*in, p.Checkout = intent(539), selling(ucp.Money{Amount: 540, Currency: "JPY"}, "guide")
			in.MaxAmount.Currency, in.Budget.Currency = "JPY", "JPY"
		}},
		{"split", func(_ *ap2.Intent, p *ap2.Purchase) {
			p.Payment = ucp.PayWith(ucp.Instrument{ID: "a", Type: "card", Amount: 1}, ucp.Instrument{ID: "b", Type: "card"})
		}},
	} {
		in, p, agent := intent(0), offline(body(usd(540), "guide")), newAgent(&store.Memory{})
		c.change(&in, &p)
		open := must(newIssuer().Open(t.Context(), in))
		closed, err := agent.Close(t.Context(), open, p)
		if c.refusal == "" {
			must(ap2.Verify(t.Context(), must(closed, err).AP2, expect()))
		} else if wantError(t, err, c.refusal, ap2.ErrConstraint); must(agent.Usage(t.Context(), open)).Purchases != 0 {
			t.Errorf("%s: a refused purchase was counted", c.refusal)
		}
	}
}

func TestAnotherIssuersMandates(t *testing.T) {
	p, today := offline(body(usd(540), "guide")), time.Now().UTC().Add(time.Minute).Format(time.DateOnly)
	for _, c := range [][2]string{
		{`{"constraints":[{"type":"payment.budget","currency":"USD","max":5.4}]}`, ""},
		{`{"constraints":[{"type":"payment.execution_date","not_after":"` + today + `"}]}`, ""},
		{`{"risk_data":{"device":"d1"},"payment_instrument":{"id":"card_1","type":"card","description":"Mine"}}`, ""},
		{`{"payment_amount":{"amount":539,"currency":"USD"}}`, "presets"},
		{`{"payee":{"id":"other","name":"Other"}}`, "presets"},
		{`{"transaction_id":"other"}`, "presets"},
		{`{"constraints":[{"type":"payment.budget","currency":"USD","max":5.399}]}`, "above"},
		{`{"constraints":[{"type":"payment.budget","currency":"USD","max":"100"}]}`, "not a number"},
		{`{"constraints":[{"type":"payment.budget","currency":"USD","max":1e999999}]}`, "out of range"},
		{`{"constraints":[{"type":"payment.amount_range","currency":"USD"}]}`, "max"},
		{`{"constraints":[{"type":"payment.agent_recurrence","frequency":"HOURLY"}]}`, "unknown"},
		{`{"constraints":[{"type":"payment.agent_recurrence","frequency":"DAILY","max_occurrences":0}]}`, "all 0"},
		{`{"constraints":[{"type":"payment.execution_date","not_after":"soon"}]}`, "cannot be read"},
		{`{"constraints":[{"type":"checkout.line_items"}]}`, "unknown"},
		{`{"constraints":[null]}`, "unknown"},
	} {
		closed, err := newAgent(&store.Memory{}).Close(t.Context(), foreignOpen(must(sdjwt.Decode[sdjwt.Object]([]byte(c[0])))), p)
		if c[1] == "" {
			must(ap2.Verify(t.Context(), must(closed, err).AP2, expect()))
		} else {
			wantError(t, err, c[1], ap2.ErrConstraint)
		}
	}

	open := foreignOpen(sdjwt.Object{"constraints": []any{sdjwt.Hidden{Value: json.RawMessage(`{"type":"payment.amount_range"}`)}}})
	open.Payment = ucp.NewSecret(must(sdjwt.Parse(open.Payment.Reveal())).Last().Without(func(array string, _ any) bool { return array == "constraints" }))
	_, err := newAgent(&store.Memory{}).Close(t.Context(), open, p)
	wantError(t, err, "withheld", ap2.ErrConstraint)
}

func TestCloseRefusesTheWrongMandates(t *testing.T) {
	ctx, p, agent := t.Context(), offline(body(usd(540), "guide")), newAgent(&store.Memory{})
	one, two, revoked := must(newIssuer().Open(ctx, intent(0))), must(newIssuer().Open(ctx, intent(0))), must(newIssuer().Open(ctx, intent(0)))
	if err := agent.Revoke(ctx, revoked); err != nil {
		t.Fatal(err)
	}
	in := intent(0)
	in.AgentKey = public(newKey("other"))
	for want, open := range map[string]*ap2.OpenMandates{
		"is missing":        nil,
		"payment.reference": {Checkout: one.Checkout, Payment: two.Payment},
		"is not a":          {Checkout: one.Payment, Payment: one.Checkout},
		"another agent":     must(newIssuer().Open(ctx, in)),
		"does not match":    must(newIssuer(func(c *ap2.IssuerConfig) { c.Key = newKey(issuerKey.ID) }).Open(ctx, intent(0))),
		"revoked":           revoked,
	} {
		_, err := agent.Close(ctx, open, p)
		wantError(t, err, want)
	}
}

func TestRecurrence(t *testing.T) {
	// The fake clock starts on 1 January 2000, a leap year.
	for frequency, days := range map[ap2.Frequency]time.Duration{
		ap2.FrequencyDaily: 1, ap2.FrequencyWeekly: 7, ap2.FrequencyBiweekly: 14,
		ap2.FrequencyMonthly: 31, ap2.FrequencyQuarterly: 91, ap2.FrequencyAnnually: 366,
	} {
		synctest.Test(t, func(t *testing.T) {
			p, agent, in := offline(body(usd(540), "guide")), newAgent(&store.Memory{}), intent(10000)
			in.Frequency, in.MaxPurchases = frequency, 2
			open := must(newIssuer().Open(t.Context(), in))
			buyAfter := func(d time.Duration) error {
				time.Sleep(d)
				_, err := agent.Close(t.Context(), open, p)
				return err
			}
			must(0, buyAfter(0))
			wantError(t, buyAfter(days*24*time.Hour-time.Second), "is due at", ap2.ErrConstraint)
			must(0, buyAfter(time.Second))
			wantError(t, buyAfter(time.Until(in.ExpiresAt)-time.Second), "all 2 purchases", ap2.ErrConstraint)
			wantError(t, buyAfter(time.Second), "expired", ap2.ErrExpired)
		})
	}
}

func TestLongLedger(t *testing.T) {
	const n = 260 // more than a ledger lists
	p, agent := offline(body(usd(1), "guide")), newAgent(&store.Memory{})
	open := must(newIssuer().Open(t.Context(), intent(n)))
	for range n {
		must(agent.Close(t.Context(), open, p))
	}
	_, err := agent.Close(t.Context(), open, p)
	if wantError(t, err, "payment.budget", ap2.ErrConstraint); must(agent.Usage(t.Context(), open)).Purchases != n {
		t.Error("purchases were forgotten")
	}
}

func TestDisclosure(t *testing.T) {
	p, in := offline(body(usd(540), "guide")), intent(2000)
	in.Merchants = []ap2.Merchant{{ID: "rival", Name: "Rival"}, ap2.MerchantOf(p.Business)}
	in.Instruments = []ap2.Instrument{{ID: "card_1", Type: "card"}, {ID: "spare", Type: "card"}}
	open := must(newIssuer().Open(t.Context(), in))
	shown := func(token ucp.Secret) []string {
		claims := string(must(json.Marshal(must(sdjwt.Parse(token.Reveal())).Links[0].Claims)))
		return slices.DeleteFunc([]string{`"rival"`, `"spare"`, `"mug"`}, func(s string) bool { return !strings.Contains(claims, s) })
	}
	for withhold, visible := range map[bool]int{false: 2, true: 0} {
		agent := must(ap2.NewAgent(ap2.AgentConfig{Key: agentKey, Issuers: trust(), Store: &store.Memory{}, WithholdAlternatives: withhold}))
		mandates, want := must(agent.Close(t.Context(), open, p)).AP2, expect()
		if a, b := shown(mandates.CheckoutMandate), shown(mandates.PaymentMandates[0]); len(a) != visible || len(b) != 0 {
			t.Errorf("withhold %v shows %v and %v", withhold, a, b)
		}
		_, err := ap2.Verify(t.Context(), mandates, want)
		wantError(t, err, "was not named", ap2.ErrConstraint)
		want.Merchant = ap2.MerchantOf(p.Business)
		if _, err := ap2.Verify(t.Context(), mandates, want); (err != nil) != withhold {
			t.Errorf("withhold %v, and no hash: %v", withhold, err)
		}
		want.OpenCheckoutHash = open.OpenCheckoutHash()
		must(ap2.Verify(t.Context(), mandates, want))
	}
}

type brokenSigner struct{ crypto.Signer }

func (brokenSigner) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, io.ErrClosedPipe
}

// repeating reports that a write failed after it succeeded, as a client that retries does.
type repeating struct{ store.Memory }

func (r *repeating) SetIfAbsent(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	_, err := r.Memory.SetIfAbsent(ctx, key, value, ttl)
	return false, err
}

func TestFailures(t *testing.T) {
	ctx, p := t.Context(), offline(body(usd(540), "guide"))
	open := must(newIssuer().Open(ctx, intent(0)))
	_, err := newAgent(&store.Memory{MaxBytes: 1}).Close(ctx, open, p)
	wantError(t, err, "ledger", store.ErrFull)

	shared := &repeating{}
	broken := must(ap2.NewAgent(ap2.AgentConfig{Key: ucp.Key{ID: "a", Signer: brokenSigner{agentKey.Signer}}, Issuers: trust(), Store: shared}))
	_, err = broken.Close(ctx, open, p)
	wantError(t, err, "signing", io.ErrClosedPipe)
	must(newAgent(shared).Close(ctx, open, p)) // what was not signed is not counted
}

func TestBadInput(t *testing.T) {
	for want, change := range map[string]func(*ap2.Intent){
		"not an ECDSA":     func(in *ap2.Intent) { in.AgentKey = ucp.JWK{} },
		"issuer's own":     func(in *ap2.Intent) { in.AgentKey = public(issuerKey) },
		"Intent.Items":     func(in *ap2.Intent) { in.Items[0].AnyOf = nil },
		"Intent.MaxAmount": func(in *ap2.Intent) { in.MaxAmount.Currency = "" },
		"Intent.ExpiresAt": func(in *ap2.Intent) { in.ExpiresAt = time.Time{} },
		"need a Frequency": func(in *ap2.Intent) { in.Budget = usd(1) },
		"needs a Budget":   func(in *ap2.Intent) { in.Frequency = ap2.FrequencyDaily },
	} {
		in := intent(0)
		change(&in)
		_, err := newIssuer().Open(t.Context(), in)
		wantError(t, err, want, ucp.ErrInvalidRequest)
	}
	_, noKey := ap2.NewIssuer(ap2.IssuerConfig{Consent: agree[ap2.Proposal]})
	_, noConsent := ap2.NewIssuer(ap2.IssuerConfig{Key: issuerKey})
	_, noTrust := ap2.NewAgent(ap2.AgentConfig{Key: agentKey, Store: &store.Memory{}})
	_, noStore := ap2.NewAgent(ap2.AgentConfig{Key: agentKey, Issuers: trust()})
	for want, err := range map[string]error{".Key": noKey, "Consent": noConsent, "Issuers": noTrust, "Store": noStore} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
