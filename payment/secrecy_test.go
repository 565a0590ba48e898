package payment_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestNoSecretInLogsOrErrors(t *testing.T) {
	for _, v := range ucp.Versions() {
		r := newRig(t, ucptest.WithVersion(v), ucptest.WithThreeDS(), ucptest.WithSplitPayments(), ucptest.WithSavedCard())
		secrets := []string{
			ucptest.CardSuccess, ucptest.CardDecline, ucptest.CardChallenge, "4242424242424241",
			ucptest.ProcessorKey, ucptest.DetokenizeKey, ringKey,
		}
		failures := 0
		show := func(values ...any) {
			for _, value := range values {
				r.logger.Debug(fmt.Sprintf("%v %+v %#v", value, value, value), "value", value)
			}
		}
		try := func(sources ...payment.Source) {
			co := r.checkout()
			secrets = append(secrets, co.ID)
			offers, _ := r.wallet.Match(r.shop, co, sources[0])
			a, err := r.wallet.Acquire(t.Context(), r.shop, co, sources[0])
			show(a, err, sources, payment.With(sources...), payment.With(payment.Source{Acquired: a}), offers)
			if co, err = r.wallet.Pay(t.Context(), r.shop, co, payment.With(sources...)); err != nil {
				failures++
			}
			show(co, err)
		}
		for _, name := range patterns {
			for _, number := range secrets[:4] {
				try(by(name, number))
			}
		}
		try(by(payment.GooglePayName, "gateway_token"))
		try(payment.Token(ucptest.HandlerName, ucptest.TokenDecline402)) // whose refusal quotes it
		try(payment.Saved(ucptest.SavedCardID))
		try(payment.Token(ucptest.HandlerName, "ready_token"), by(encrypted, ucptest.CardDecline))
		show(r.wallet, r.cfg.Handlers[0], r.cfg.Handlers[1], r.processorConfig(), payment.NewCard(ucptest.CardSuccess, 12, 2099, ""))

		echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			w.WriteHeader(http.StatusBadRequest)
			_ = json.NewEncoder(w).Encode(map[string]string{"code": r.Header.Get("Authorization"), "content": string(body)})
		}))
		cfg := r.processorConfig()
		cfg.Endpoint = echo.URL
		r.rebuild(testkit.Must(payment.NewProcessor(cfg))(t))
		try(by(processor, ucptest.CardSuccess))
		echo.Close()

		for _, c := range r.shown {
			show(c)
			secrets = append(secrets, c.URL)
		}
		credential := regexp.MustCompile(`"(?:token|encrypted_data)":"([^"]+)"`)
		for _, e := range r.business.Exchanges() {
			for _, m := range credential.FindAllSubmatch(append(e.Body, e.Reply...), -1) {
				secrets = append(secrets, string(m[1]))
			}
		}
		logs := r.logs.String()
		if failures != 9 || len(r.shown) < 3 || !strings.Contains(logs, "complete_checkout") || !strings.Contains(logs, `"detokenize"`) {
			t.Errorf("%s: the flows did not all run and log: %d failures, %d challenges", v, failures, len(r.shown))
		}
		for _, secret := range secrets {
			if i := strings.Index(logs, secret); i >= 0 {
				t.Fatalf("%s: the logs hold %s", v, logs[max(0, i-200):i+len(secret)])
			}
		}
	}
}

func TestErrorOfARepeatedPayQuotesNoToken(t *testing.T) {
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(pageCheckout("complete_in_progress", 500)) }
		var err error
		s.reviewed, err = s.pay()
		wantError(t, err, checkout.ErrPending)

		s.show(pageCheckout("ready_for_complete", 500, strings.Replace(oldDecline, "The first card", "Token "+pageToken, 1)))
		_, err = s.pay()
		if got, want := fmt.Sprint(err), "Token [redacted] was declined"; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	})
}

func TestErrorAfterAFrameQuotesNothingPrivate(t *testing.T) {
	const link = "https://3ds.example/a"
	for name, c := range map[string]struct {
		shown      string
		readStatus int
		read, want string
	}{
		"the read is refused": {
			shown:      `{"buyer":{"last_name":"Featherstone"},` + pageCheckout("incomplete", 500)[1:],
			readStatus: http.StatusForbidden,
			read:       `{"code":"locked","content":"Token ` + pageToken + ` of Featherstone awaits ` + link + `"}`,
			want:       "Token [redacted] of [redacted] awaits [redacted]",
		},
		"the payment is declined": {
			shown:      pageCheckout("complete_in_progress", 500),
			readStatus: http.StatusOK,
			read:       pageCheckout("incomplete", 500, strings.Replace(oldDecline, "The first card", "The challenge at "+link, 1)),
			want:       "The challenge at [redacted] was declined",
		},
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
				s.complete = func() string { return s.show(withActions(c.shown, payment.ChallengeThreeDS)) }
				s.present = func(*payment.Challenge) { s.answerRead = func() (int, string) { return c.readStatus, c.read } }
				_, err := s.pay()
				if got := fmt.Sprint(err); !strings.Contains(got, c.want) {
					t.Errorf("got %q, want %q in it", got, c.want)
				}
			})
		})
	}
}

func TestErrorOfARepeatedPayQuotesNoShopPayID(t *testing.T) {
	const id = "shop_s3cr3t"
	saved := func(status string, messages ...string) string {
		return `{"payment":{"instruments":[{"id":"` + id + `","handler_id":"sp","type":"shop_pay"}]},` + pageCheckout(status, 500, messages...)[1:]
	}
	onStage(t, saved("ready_for_complete"), func(t *testing.T, s *stage) {
		s.complete = func() string { return s.show(saved("complete_in_progress")) }
		request := payment.With(payment.Saved(id))
		co, err := s.wallet.Pay(t.Context(), s.shop, s.reviewed, request)
		wantError(t, err, checkout.ErrPending)

		s.show(saved("ready_for_complete", strings.Replace(oldDecline, "The first card", "Token "+id, 1)))
		_, err = s.wallet.Pay(t.Context(), s.shop, co, request)
		if got, want := fmt.Sprint(err), "Token [redacted] was declined"; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	})
}

func TestErrorOfWaitQuotesNoChallengeURL(t *testing.T) {
	onStage(t, withActions(pageCheckout("complete_in_progress", 500), payment.ChallengeThreeDS), func(t *testing.T, s *stage) {
		s.show(pageCheckout("ready_for_complete", 500, strings.Replace(oldDecline, "The first card", "The challenge at https://3ds.example/a", 1)))
		_, err := checkout.NewClient(s.shop).Wait(t.Context(), s.reviewed)
		if got, want := fmt.Sprint(err), "The challenge at [redacted] was declined"; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	})
}

func TestErrorAfterARepeatedPaysFrameQuotesNoAcquiredToken(t *testing.T) {
	inProgress := pageCheckout("complete_in_progress", 500)
	quoting := pageCheckout("ready_for_complete", 500, strings.Replace(oldDecline, "The first card", pageToken, 1))
	onStage(t, pageCheckout("ready_for_complete", 500), func(t *testing.T, s *stage) {
		wallet := testkit.Must(payment.NewWallet(payment.Config{
			Handlers: []payment.Handler{handlerFunc{ucptest.HandlerName, func(context.Context, payment.Offer) (*payment.Acquired, error) {
				return &payment.Acquired{Instrument: ucp.TokenInstrument("h", pageToken)}, nil
			}}},
			ActionOrigins: map[string][]string{ucptest.HandlerName: {"https://3ds.example"}},
			Present: func(context.Context, *payment.Challenge) error {
				s.show(quoting)
				return nil
			},
		}))(t)
		pay := func() error {
			_, err := wallet.Pay(t.Context(), s.shop, s.reviewed, payment.With(payment.Source{User: "u"}), ucp.WithIdempotencyKey("key-A"))
			return err
		}
		s.complete = func() string { return s.show(inProgress) }
		wantError(t, pay(), checkout.ErrPending)

		s.show(withActions(inProgress, payment.ChallengeThreeDS))
		err := pay()
		wantError(t, err, checkout.ErrNotPlaced)
		if got, want := fmt.Sprint(err), "[redacted] was declined"; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	})
}
