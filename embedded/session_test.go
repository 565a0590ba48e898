package embedded_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestDelegatedPurchase(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		f := newFixture(t, order("guide"), ucptest.WithVersion(v), ucptest.WithTransports(transport))
		s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, f.config(), agreeable()))(t)
		for _, step := range [][3]string{{"ec.ready", allDelegations, "1111"}, {"ec.payment.instruments_change_request", f.params(), "4444"}} {
			shown := string(ask(t, s, step[0], step[1], "").Result.Checkout)
			if !strings.Contains(shown, step[2]) || strings.Contains(shown, "token") || strings.Contains(shown, "Example Street") {
				t.Errorf("%s gave %s, want card %s with no credential or address", step[0], shown, step[2])
			}
		}
		r := ask(t, s, "ec.payment.credential_request", f.params(), "")
		if !strings.Contains(string(r.Result.Checkout), "token_4444") || f.released[0].Instrument.Credential != nil {
			t.Errorf("the credential is not the chosen card's: %s", r.Result.Checkout)
		}
		f.onPage("pay", r)
		ask(t, s, "ec.payment.credential_request", f.params(), "invalid_state_error")

		for range 2 {
			if reply, _ := s.Handle(t.Context(), notification("ec.complete", `{"checkout":{"order":{"id":"made_up"}}}`)); reply != nil {
				t.Errorf("a notification was answered: %s", reply)
			}
		}
		done := f.seen(embedded.EventComplete)
		if len(done) != 1 || done[0].Checkout.Order.ID != f.business.Charges()[0].OrderID || len(done[0].Checkout.Changes) > 0 || !s.Ended() {
			t.Errorf("the completions are %v, want one with the business's order", done)
		}
	})
}

func TestOfferAndURL(t *testing.T) {
	const three = "ec_delegate=payment.instruments_change%2Cpayment.credential%2Cfulfillment.address_change"
	for name, c := range map[string]struct {
		option ucptest.Option
		want   string
	}{
		"newest":   {ucptest.WithVersion(ucp.Version20260825), "ec_version=2026-08-25&ec_auth=a%20%26b&" + three + "%2Cwindow.open&ec_color_scheme=dark"},
		"first":    {ucptest.WithVersion(ucp.Version20260111), "ec_version=2026-01-11&ec_auth=a%20%26b&" + three},
		"february": {ucptest.WithVersion(ucp.VersionFebruaryDraft), "ec_version=2026-01-11&ec_auth=a%20%26b&" + three},
		"narrowed": {ucptest.WithDelegations("window.open"), "ec_version=2026-08-25&ec_auth=a%20%26b&ec_delegate=window.open&ec_color_scheme=dark"},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, order("mug"), c.option)
			f.co.ContinueURL = "https://BÜCHER.example:443/c?z=%7e&ec_delegate=x&a=1#top"
			cfg := f.config()
			cfg.AuthToken, cfg.ColorScheme = ucp.NewSecret("a &b"), embedded.Dark
			s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, cfg, agreeable()))(t)
			if want := "https://xn--bcher-kva.example:443/c?z=%7e&a=1&" + c.want + "#top"; s.URL() != want || s.Origin() != "https://xn--bcher-kva.example" {
				t.Errorf("got %s at %s, want %s", s.URL(), s.Origin(), want)
			}
			if text := fmt.Sprintf("%+v %#v", s, s); strings.Contains(text, "ec_auth") {
				t.Errorf("a session prints its URL: %s", text)
			}
		})
	}
}

func TestNotOffered(t *testing.T) {
	for _, v := range ucp.Versions() {
		f := newFixture(t, order("mug"), ucptest.WithVersion(v), ucptest.WithoutEmbedding())
		if _, err := embedded.CheckoutOffer(f.shop, f.co); !errors.Is(err, embedded.ErrNotOffered) {
			t.Errorf("%s without a binding: %v", v, err)
		}
	}
	f := newFixture(t, order("mug"))
	for _, url := range []string{"", "javascript:alert(1)", "http://shop.example/", "https://a@shop.example/", "https://*.example/", "https://a.example;script-src/"} {
		co := *f.co
		co.ContinueURL = url
		if _, err := embedded.CheckoutOffer(f.shop, &co); !errors.Is(err, embedded.ErrNotOffered) {
			t.Errorf("continue_url %q: %v", url, err)
		}
	}
	f.co.UCP.Services = nil
	if _, err := embedded.CheckoutOffer(f.shop, f.co); !errors.Is(err, embedded.ErrNotOffered) {
		t.Errorf("a binding in the profile alone: %v", err)
	}
}

func TestErrorForms(t *testing.T) {
	const january = `{"jsonrpc":"2.0","id":"r1","error":{"code":"abort_error","message":"The buyer canceled."}}`
	const april = `{"jsonrpc":"2.0","id":"r1","result":{"ucp":{"version":"2026-04-08","status":"error"},` +
		`"messages":[{"type":"error","code":"abort_error","content":"The buyer canceled.","severity":"recoverable"}]}}`
	for v, want := range map[ucp.Version]string{ucp.Version20260111: january, ucp.Version20260123: january, ucp.Version20260408: april} {
		f, ui := newFixture(t, order("guide"), ucptest.WithVersion(v)), agreeable()
		ui.ConfirmPayment = func(context.Context, embedded.Payment) error { return fmt.Errorf("private: %w", embedded.ErrCanceled) }
		got, err := f.ready(f.config(), ui).Handle(t.Context(), request("ec.payment.credential_request", f.params()))
		if string(got) != want || !errors.Is(err, embedded.ErrCanceled) || f.releases() != 0 {
			t.Errorf("%s: got %s and %v, want %s", v, got, err, want)
		}
	}
}

func TestEveryRequestIsAnswered(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, f.config(), agreeable()))(t)
	ask(t, s, "ec.auth", `{"type":"oauth"}`, "invalid_state_error")
	ask(t, s, "ec.payment.credential_request", f.params(), "invalid_state_error")
	if r := ask(t, s, "ec.ready", `{"delegate":["window.open","payment.instruments_change","x.y"],"auth":{"type":"jwt"}}`, ""); r.Result.Credential != "for_jwt" {
		t.Errorf("the handshake's credential is %q", r.Result.Credential)
	}
	if diff := cmp.Diff([]embedded.Delegation{embedded.DelegateInstruments, embedded.DelegateWindow}, f.seen(embedded.EventReady)[0].Delegations); diff != "" {
		t.Error(diff)
	}
	ask(t, s, "ec.payment.credential_request", f.params(), "not_supported_error")
	ask(t, s, "ec.payment.instruments_change_request", `{"checkout":{"id":"other","status":"incomplete"}}`, "-32602")
	ask(t, s, "ec.payment.instruments_change_request", `{}`, "-32602")
	ask(t, s, "ec.window.open_request", `{"url":"javascript:alert(1)"}`, "window_open_rejected_error")
	ask(t, s, "ec.window.open_request", `{"url":"http://127.0.0.1/"}`, "window_open_rejected_error")
	ask(t, s, "ec.window.open_request", `[]`, "-32602")
	ask(t, s, "ec.gift.wrap_request", `{}`, "-32601")
	ask(t, s, "ep.cart.ready", `{}`, "-32601")
	ask(t, s, "ec.start", f.params(), "")
	for message, want := range map[string]string{
		`{`:  "null -32700",
		`[]`: "null -32600",
		`{"jsonrpc":"1.0","id":7,"method":"ec.auth"}`:                    "7 -32600",
		`{"jsonrpc":"2.0","id":{},"method":"ec.auth"}`:                   "null -32600",
		`{"jsonrpc":"2.0","id":7,"method":"ec.auth","method":"ec.auth"}`: "7 -32600",
	} {
		data, _ := s.Handle(t.Context(), []byte(message))
		if r := readReply(t, data); string(r.ID)+" "+r.code() != want {
			t.Errorf("%s gave %s, want %s", message, data, want)
		}
	}
	testkit.Must(s.Handle(t.Context(), notification("ec.gift.change", `{"wrapped":true}`)))(t)
	if e := f.seen(embedded.EventExtension); len(e) != 1 || e[0].Method != "ec.gift.change" || string(e[0].Params) != `{"wrapped":true}` {
		t.Errorf("the extension's events are %v", e)
	}
}

func TestCredentialIsWithheld(t *testing.T) {
	type scene struct {
		*fixture
		cfg     embedded.Config
		ui      embedded.UI
		session *embedded.Session
	}
	whileAsked := func(s *scene, happen func()) {
		s.ui.ConfirmPayment = func(context.Context, embedded.Payment) error { happen(); return nil }
	}
	for name, c := range map[string]struct {
		arrange func(*scene)
		code    string
	}{
		"the frame shows another total": {func(s *scene) { s.business.SetPrice("guide", 900) }, "not_allowed_error"},
		"the price rises meanwhile":     {func(s *scene) { whileAsked(s, func() { s.business.SetPrice("guide", 900) }) }, "not_allowed_error"},
		"the session ends meanwhile": {func(s *scene) {
			whileAsked(s, func() { _, _ = s.session.Handle(s.tb.Context(), notification("ec.error", `{}`)) })
		}, "invalid_state_error"},
		"over the limit": {func(s *scene) {
			s.cfg.CallOptions = []ucp.CallOption{checkout.WithSpendingLimit(ucp.Money{Amount: 539, Currency: "USD"})}
		}, "not_allowed_error"},
		"the API is down": {func(s *scene) { s.business.Inject(ucptest.Fault{Status: 500, Times: -1}) }, "timeout_error"},
	} {
		t.Run(name, func(t *testing.T) {
			s := &scene{fixture: newFixture(t, order("guide")), ui: agreeable()}
			s.cfg = s.config()
			c.arrange(s)
			s.session = s.ready(s.cfg, s.ui)
			if ask(t, s.session, "ec.payment.credential_request", s.params(), c.code); s.releases() != 0 {
				t.Error("a credential was made")
			}
		})
	}
	f := newFixture(t, order("guide"))
	if _, err := embedded.NewCheckoutSession(f.shop, f.co, f.config(), embedded.UI{}); err == nil {
		t.Error("Credential was accepted without ConfirmPayment")
	}
}

func TestFrameIsVerifiedUnderAP2(t *testing.T) {
	f := &fixture{tb: t}
	f.shop, f.business = testkit.Shop(t, negotiate.Config{AP2: true}, ucptest.WithAP2())
	f.co = testkit.Must(checkout.NewClient(f.shop).Create(t.Context(), order("guide")))(t)
	s := f.ready(f.config(), agreeable())
	ask(t, s, "ec.payment.credential_request", strings.Replace(f.params(), "Brewing", "Altered", 1), "-32602")
	f.onPage("pay", ask(t, s, "ec.payment.credential_request", f.params(), ""))
	if _, err := s.Handle(t.Context(), notification("ec.complete", `{}`)); err != nil || !s.Ended() {
		t.Errorf("the completion: %v", err)
	}
}

func TestOneQuestionAtATime(t *testing.T) {
	f, ui := newFixture(t, order("guide")), agreeable()
	var s *embedded.Session
	ui.ConfirmPayment = func(context.Context, embedded.Payment) error {
		ask(t, s, "ec.window.open_request", `{"url":"https://example.com/"}`, "not_allowed_error")
		return nil
	}
	s = f.ready(f.config(), ui)
	ask(t, s, "ec.payment.credential_request", f.params(), "")
}

func TestAddressPreservesTheRest(t *testing.T) {
	f := newFixture(t, order("mug"), ucptest.WithVersion(ucp.Version20260408))
	params := fmt.Sprintf(`{"checkout":{"id":%q,"status":"incomplete","fulfillment":{"methods":[
		{"id":"a","type":"pickup","selected_destination_id":"store"},
		{"id":"b","type":"shipping","x":1,"destinations":[{"id":"old"}],"groups":[{"id":"g","options":[{"id":"o","description":"text"}]}]}]}}}`, f.co.ID)
	ui := agreeable()
	ui.ChangeAddress = func(context.Context, *checkout.Checkout) (ucp.Address, error) { return ucp.Address{Country: "US"}, nil }
	shipping := ucp.ShipTo(ucp.Address{Country: "US"}).Methods[0]
	draft.NameDestinations(&shipping, f.co.ID)
	id := shipping.SelectedDestinationID
	var got, want any
	err := errors.Join(
		json.Unmarshal(ask(t, f.ready(f.config(), ui), "ec.fulfillment.address_change_request", params, "").Result.Checkout, &got),
		json.Unmarshal(fmt.Appendf(nil, `{"fulfillment":{"methods":[{"id":"a","type":"pickup","selected_destination_id":"store"},
		{"id":"b","type":"shipping","x":1,"selected_destination_id":%[1]q,"destinations":[{"id":%[1]q,"address_country":"US"}],
		"groups":[{"id":"g","options":[{"id":"o","description":"text"}]}]}]}}`, id), &want))
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Error(diff, err)
	}
}

func TestFalseCompletion(t *testing.T) {
	f := newFixture(t, order("guide"))
	cfg := f.config()
	cfg.CallOptions = []ucp.CallOption{checkout.WithPollTimeout(time.Millisecond)}
	s := f.ready(cfg, agreeable())
	claim := fmt.Sprintf(`{"checkout":{"id":%q,"status":"completed","order":{"id":"made_up"}}}`, f.co.ID)
	_, err := s.Handle(t.Context(), notification("ec.complete", claim))
	if !errors.Is(err, checkout.ErrOutcomeUnknown) || s.Ended() || f.seen(embedded.EventComplete) != nil || len(f.seen(embedded.EventUnconfirmed)) != 1 {
		t.Errorf("got %v and the events %v", err, f.events)
	}
}

func TestSessionErrors(t *testing.T) {
	const body = `{"messages":[{"type":"error","code":"NOT_SUPPORTED_ERROR","content":"No."}],"continue_url":%q}`
	for name, c := range map[string]struct {
		message []byte
		url     string // empty for the checkout's own
	}{
		"wrapped":    {notification("ec.error", fmt.Sprintf(`{"error":`+body+`}`, "https://shop.example/a")), "https://shop.example/a"},
		"flat":       {notification("ec.error", fmt.Sprintf(body, "https://shop.example/a")), "https://shop.example/a"},
		"unsafe URL": {notification("ec.error", fmt.Sprintf(body, "javascript:alert(1)")), ""},
		"handshake":  {request("ec.ready", `{"delegate":[],"auth":{"type":"oauth"}}`), ""},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, order("guide"))
			s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, embedded.Config{OnEvent: f.config().OnEvent}, embedded.UI{}))(t)
			_, _ = s.Handle(t.Context(), c.message)
			if c.url == "" {
				c.url = f.co.ContinueURL
			}
			if e := f.seen(embedded.EventError); len(e) != 1 || e[0].ContinueURL != c.url || e[0].Messages[0].Code != "not_supported_error" {
				t.Fatalf("the events are %v", f.events)
			}
			ask(t, s, "ec.ready", allDelegations, "invalid_state_error")
		})
	}
}

func FuzzMessage(fz *testing.F) {
	f := newFixture(fz, order("mug"))
	for _, method := range []string{"ready", "auth", "start", "error", "payment.credential_request", "payment.instruments_change_request", "fulfillment.address_change_request"} {
		fz.Add(request("ec."+method, strings.ReplaceAll(f.params(), f.co.ID, "ID")))
	}
	fz.Add(request("ec.fulfillment.address_change_request", `{"checkout":{"id":"ID","status":"incomplete","fulfillment":{"methods":[null,{"type":"shipping"}]}}}`))
	fz.Add(request("ec.window.open_request", `{"url":"https://example.com/"}`))
	fz.Add(request("ec.ready", `{"delegate":["window.open"],"auth":{"type":"oauth"}}`))
	fz.Add(notification("ec.error", `{"error":{"messages":[{"type":"error"}],"continue_url":"https://example.com/"}}`))
	f.co.ID = "ID"
	fz.Fuzz(func(t *testing.T, data []byte) {
		cfg, ui := f.config(), agreeable()
		cfg.OnEvent, cfg.CallOptions = nil, []ucp.CallOption{checkout.WithPollTimeout(time.Nanosecond)}
		ui.ConfirmPayment = func(context.Context, embedded.Payment) error { return embedded.ErrCanceled }
		s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, cfg, ui))(t)
		ask(t, s, "ec.ready", allDelegations, "")
		reply, _ := s.Handle(t.Context(), data)

		var members map[string]json.RawMessage
		isRequest := json.Unmarshal(data, &members) == nil && members["method"] != nil && members["id"] != nil && string(members["id"]) != "null"
		if isRequest && reply == nil || reply != nil && !json.Valid(reply) || f.releases() != 0 {
			t.Errorf("%s gave %s", data, reply)
		}
	})
}
