package checkout_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func printEveryWay(v any, verbs string) string {
	var b bytes.Buffer
	for _, verb := range verbs {
		for _, flag := range []string{"", "+", "#"} {
			fmt.Fprintf(&b, "%"+flag+string(verb)+"\n", v)
		}
	}
	slog.New(slog.NewTextHandler(&b, nil)).Info("m", "v", v)
	slog.New(slog.NewJSONHandler(&b, nil)).Info("m", "v", v)
	return b.String()
}

func TestCredentialsAreRedacted(t *testing.T) {
	const secret = "hunter2hunter2"
	s := ucp.NewSecret(secret)
	credential := ucp.Credential{Type: "pan", Token: s, Number: s, CVC: s, Cryptogram: s, Name: s}
	instrument := ucp.Instrument{Credential: &credential}
	payment := ucp.PayWith(instrument)
	complete := checkout.CompleteRequest{
		Payment: payment, AP2: &ucp.AP2{CheckoutMandate: s}, AffiliateAttribution: &ucp.AffiliateAttribution{Token: s},
	}
	business := ucptest.NewBusiness()
	defer business.Close()
	shop := testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), business.URL, negotiate.WithAPIKey(secret),
		negotiate.WithTokenSource(oauth2.StaticTokenSource(&oauth2.Token{AccessToken: secret}))))(t)
	type private struct{ r checkout.CompleteRequest }
	for _, v := range []any{
		s, &s, credential, &credential, instrument, payment.Instruments, payment, complete, &complete, *complete.AP2,
		complete.AffiliateAttribution, checkout.Request{Payment: &payment}, checkout.Checkout{Payment: &payment},
		private{complete}, shop, checkout.NewClient(shop, ucp.WithBearerToken(secret)), ucp.WithBearerToken(secret),
	} {
		if text := printEveryWay(v, "vsqxXdtpwcbeUT"); strings.Contains(text, secret) || strings.Contains(text, fmt.Sprintf("%x", secret)) {
			t.Errorf("%T shows its secret:\n%s", v, text)
		}
	}
	if back := stored(t, &complete); back.Payment.Instruments[0].Credential.Token != s {
		t.Error("JSON lost the token")
	}
}

func TestLogsAndErrorsHoldNothingPrivate(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		var log bytes.Buffer
		logger := slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		shop, business := testkit.Shop(t, negotiate.Config{Logger: logger}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		client := checkout.NewClient(shop)
		address := testkit.Address()
		prepared := testkit.Must(client.Prepare(t.Context(), create(t, client, "mug"), checkout.Plan{Buyer: buyer(), Address: &address}))(t)
		co := prepared.Checkout

		_, quotesToken := client.Complete(t.Context(), co, pay(ucptest.TokenDecline402))
		_, quotesID := client.Get(t.Context(), co.ID+"x")
		business.Inject(ucptest.Fault{Drop: true, Times: -1})
		_, holdsURL := client.Get(t.Context(), co.ID)
		if !errors.Is(quotesToken, ucp.ErrPaymentDeclined) || quotesID == nil || holdsURL == nil {
			t.Fatal(quotesToken, quotesID, holdsURL)
		}

		text := log.String()
		for _, v := range []any{co, *co, co.Request(), co.Terms(), co.Response, prepared, co.Fulfillment.Methods[0], co.Terms().Changes(ucp.Terms{}),
			checkout.Deviations{{Asked: address.StreetAddress}}, checkout.Plan{Address: &address}, prepared.Step, quotesToken, quotesID, holdsURL} {
			text += printEveryWay(v, "vsq")
		}
		_, key, _ := strings.Cut(co.ID, "key=")
		for _, private := range []string{key, ucptest.TokenDecline402, buyer().Email, address.StreetAddress, co.ContinueURL} {
			if i := strings.Index(text, private); i >= 0 {
				t.Errorf("%q is shown in: %s", private, text[max(0, i-200):i])
			}
		}
	})
}

func TestErrorQuotesNeitherTheBuyerNorTheLink(t *testing.T) {
	const link = "https://shop.example/3ds/s3cr3t"
	const asks = `"continue_url":"` + link + `","messages":[{"type":"error","code":"requires_3ds","severity":"requires_buyer_input","content":"%s, go to ` + link + `"}]`
	escalated := state("requires_escalation", 500, `,"buyer":{"last_name":"Featherstone"},`+fmt.Sprintf(asks, "Featherstone"))
	refusal := canned{status: http.StatusBadRequest, body: "{" + fmt.Sprintf(asks, "Please") + "}"}
	for _, reply := range []canned{escalated, refusal} {
		client, _ := scripted(t, ucp.TransportREST, reply)
		_, err := client.Wait(t.Context(), parse(t, isWorking.body))
		if got := err.Error(); !strings.Contains(got, "go to [redacted]") || strings.Contains(got, "Featherstone") {
			t.Errorf("got %q, want the message without the name and the link", got)
		}
	}
}

func TestCompleteRedactsWhatTheBusinessQuotes(t *testing.T) {
	const token, link = "tok_live_s3cr3t", "https://shop.example/3ds/s3cr3t"
	reviewed := state("ready_for_complete", 500, `,"buyer":{"last_name":"Featherstone"},"continue_url":"`+link+`"`)
	refusal := canned{status: http.StatusForbidden, body: `{"code":"requires_3ds","content":"Featherstone must verify at ` + link + `"}`}
	decline := state("ready_for_complete", 500, strings.Replace(declineMessage, "Declined.", "Token "+token+" was declined.", 1))
	for name, c := range map[string]struct {
		replies []canned
		sends   int
		want    string
	}{
		"in refusing the read":           {[]canned{refusal}, 0, "[redacted] must verify at [redacted]"},
		"in refusing the completion":     {[]canned{reviewed, refusal}, 1, "[redacted] must verify at [redacted]"},
		"in declining an earlier call's": {[]canned{isWorking, decline}, 0, "Token [redacted] was declined"},
	} {
		t.Run(name, func(t *testing.T) {
			client, sends := scripted(t, ucp.TransportREST, c.replies...)
			_, err := client.Complete(t.Context(), parse(t, reviewed.body), pay(token), checkout.WithPollTimeout(time.Minute))
			if got := fmt.Sprint(err); !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q in it", got, c.want)
			}
			wantCount(t, "sends", sends(), c.sends)
		})
	}
}

func TestBuyersNameIsNotCutOutOfACode(t *testing.T) {
	const buyer = `,"buyer":{"last_name":"Lin"}`
	declined := state("ready_for_complete", 500, buyer+`,"messages":[{"type":"error","code":"payment_declined","severity":"recoverable"}]`)
	client, _ := scripted(t, ucp.TransportREST, declined)
	_, err := client.Wait(t.Context(), parse(t, state("complete_in_progress", 500, buyer).body))
	if e, ok := errors.AsType[*ucp.Error](err); !ok || e.Code != "payment_declined" {
		t.Errorf("got %v, want the code payment_declined", err)
	}
}

// A Google Pay token is itself JSON, so a business that quotes it may escape it.
func TestEscapedTokenIsRedacted(t *testing.T) {
	const token = `{"signature":"MEUCIQsig","signedMessage":"{\"encryptedMessage\":\"s3cr3t\"}"}`
	for name, body := range map[string]string{
		"in a message":        fmt.Sprintf(`{"code":"invalid","content":%q}`, fmt.Sprintf("bad token %q", token)),
		"in a quoted request": fmt.Sprintf(`{"code":"invalid","content":%q}`, fmt.Sprintf(`bad request {"credential":{"token":%q}}`, token)),
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, readyAt500, canned{status: http.StatusUnprocessableEntity, body: body}, readyAt500)
			_, err := client.Complete(t.Context(), parse(t, readyAt500.body), pay(token))
			if got := fmt.Sprint(err); !strings.Contains(got, "[redacted]") || strings.Contains(got, "s3cr3t") {
				t.Errorf("got %q, want [redacted] in place of the token", got)
			}
		})
	}
}

func TestTokenIsRedactedAsOtherLanguagesQuoteIt(t *testing.T) {
	for name, c := range map[string]struct{ token, quoted string }{
		"PHP's JSON":    {"dG9r/s3cr3t+ZW4=", `dG9r\/s3cr3t+ZW4=`},
		"a form":        {"dG9r/s3cr3t+ZW4=", `dG9r%2Fs3cr3t%2BZW4%3D`},
		"Python's repr": {`{"signedMessage":"{\"encryptedMessage\":\"s3cr3t\"}"}`, `{"signedMessage":"{\\"encryptedMessage\\":\\"s3cr3t\\"}"}`},
	} {
		t.Run(name, func(t *testing.T) {
			body := fmt.Sprintf(`{"code":"invalid","content":%q}`, "token "+c.quoted+" is bad")
			client, _ := scripted(t, ucp.TransportREST, isReady, canned{status: http.StatusUnprocessableEntity, body: body}, isReady)
			_, err := client.Complete(t.Context(), parse(t, isReady.body), pay(c.token))
			if got, want := fmt.Sprint(err), "token [redacted] is bad"; !strings.Contains(got, want) {
				t.Errorf("got %q, want %q in it", got, want)
			}
		})
	}
}

func TestQuotedCredentialIsRedactedUnderAnyEscapingOrName(t *testing.T) {
	const token = "Zk3Qp9Lw2Xv7Rt5N+b8Hc4Jd6Mf1Sg0Ty/u2Ae9Wi7Ko3Pq5Z=="
	asSource := pay("t")
	asSource.Payment.Instruments[0].Credential = &ucp.Credential{Type: "psp", Extra: ucp.Extra{"source": []byte(`"` + token + `"`)}}
	for name, c := range map[string]struct {
		request      checkout.CompleteRequest
		quoted, want string
	}{
		"escaped by Gson": {pay(token), strings.ReplaceAll(token, "=", `\u003d`), `[redacted]+[redacted]/[redacted]\u003d\u003d`},
		"named source":    {asSource, token, "[redacted]"},
	} {
		t.Run(name, func(t *testing.T) {
			body := fmt.Sprintf(`{"code":"payment_failed","content":%q}`, "token "+c.quoted+" is bad")
			client, _ := scripted(t, ucp.TransportREST, isReady, canned{status: http.StatusPaymentRequired, body: body})
			_, err := client.Complete(t.Context(), parse(t, isReady.body), c.request)
			if got, want := fmt.Sprint(err), "token "+c.want+" is bad"; !strings.Contains(got, want) {
				t.Errorf("got %q, want %q in it", got, want)
			}
		})
	}
}
