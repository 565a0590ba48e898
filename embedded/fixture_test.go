package embedded_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const allDelegations = `{"delegate":["payment.instruments_change","payment.credential","fulfillment.address_change","window.open"]}`

// A fixture is a business with one checkout, and a host that records what it is asked.
type fixture struct {
	tb       testing.TB
	shop     *negotiate.Business
	business *ucptest.Business
	co       *checkout.Checkout

	mu       sync.Mutex
	events   []embedded.Event
	released []embedded.Payment
}

func newFixture(tb testing.TB, req checkout.Request, opts ...ucptest.Option) *fixture {
	tb.Helper()
	f := &fixture{tb: tb}
	f.shop, f.business = testkit.Shop(tb, negotiate.Config{}, opts...)
	f.co = testkit.Must(checkout.NewClient(f.shop).Create(tb.Context(), req))(tb)
	return f
}

// order asks for one of an item. The e-book "guide" is then ready to pay.
func order(item string) checkout.Request {
	return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(item, 1)}, Buyer: &ucp.Buyer{Email: "buyer@example.com"}}
}

func card(brand, digits string) ucp.Instrument {
	in := ucp.TokenInstrument(ucptest.HandlerID, "token_"+digits)
	address := testkit.Address()
	in.ID, in.Display, in.BillingAddress = "card_"+digits, &ucp.InstrumentDisplay{Brand: brand, LastDigits: digits}, &address
	return in
}

func (f *fixture) config() embedded.Config {
	return embedded.Config{
		Instruments: ucp.Instruments{card("visa", "1111"), card("mastercard", "4444")},
		Authorize:   func(_ context.Context, kind string) (ucp.Secret, error) { return ucp.NewSecret("for_" + kind), nil },
		Credential: func(_ context.Context, p embedded.Payment) (ucp.Instrument, error) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.released = append(f.released, p)
			return card(p.Instrument.Display.Brand, p.Instrument.Display.LastDigits), nil
		},
		OnEvent: func(_ context.Context, e embedded.Event) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.events = append(f.events, e)
		},
	}
}

// agreeable is a buyer who agrees to everything.
func agreeable() embedded.UI {
	return embedded.UI{
		ChangeAddress: func(context.Context, *checkout.Checkout) (ucp.Address, error) { return testkit.Address(), nil },
		ChangeInstrument: func(context.Context, *checkout.Checkout) (ucp.Instrument, error) {
			return card("mastercard", "4444"), nil
		},
		ConfirmPayment: func(context.Context, embedded.Payment) error { return nil },
		OpenWindow:     func(context.Context, string) error { return nil },
	}
}

// ready returns a session whose handshake is done.
func (f *fixture) ready(cfg embedded.Config, ui embedded.UI) *embedded.Session {
	f.tb.Helper()
	s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, cfg, ui))(f.tb)
	testkit.Must(s.Handle(f.tb.Context(), request("ec.ready", allDelegations)))(f.tb)
	return s
}

func (f *fixture) seen(kind embedded.EventType) (events []embedded.Event) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, e := range f.events {
		if e.Type == kind {
			events = append(events, e)
		}
	}
	return events
}

func (f *fixture) releases() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.released)
}

// params holds the checkout as the business wrote it.
func (f *fixture) params() string { return fmt.Sprintf(`{"checkout":%s}`, f.co.Response.Body) }

// onPage does what the business's page does with the checkout in a reply.
func (f *fixture) onPage(action string, r rpcReply) {
	f.tb.Helper()
	resp := testkit.Must(http.Post(f.co.ContinueURL+"/"+action, "application/json", bytes.NewReader(r.Result.Checkout)))(f.tb) //nolint:bodyclose // closed on the next line
	defer resp.Body.Close()
	var view struct{ Problem string }
	if err := json.NewDecoder(resp.Body).Decode(&view); err != nil || view.Problem != "" {
		f.tb.Fatalf("the page's %s: %v %s", action, err, view.Problem)
	}
}

func request(method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":"r1","method":%q,"params":%s}`, method, params)
}

func notification(method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","method":%q,"params":%s}`, method, params)
}

type rpcReply struct {
	ID     json.RawMessage
	Result struct {
		UCP        struct{ Version, Status string }
		Credential string
		Checkout   json.RawMessage
		Messages   []struct{ Code, Severity string }
	}
	Error struct{ Code any }
}

// code returns a failure's code in either form, or "".
func (r rpcReply) code() string {
	if r.Error.Code != nil {
		return fmt.Sprint(r.Error.Code)
	}
	if r.Result.UCP.Status == "error" {
		return r.Result.Messages[0].Code
	}
	return ""
}

func readReply(tb testing.TB, data []byte) (r rpcReply) {
	tb.Helper()
	if err := json.Unmarshal(data, &r); err != nil {
		tb.Fatalf("the reply %q: %v", data, err)
	}
	return r
}

// ask sends a request, and checks the code of the reply.
func ask(tb testing.TB, s *embedded.Session, method, params, want string) rpcReply {
	tb.Helper()
	data, err := s.Handle(tb.Context(), request(method, params))
	r := readReply(tb, data)
	if r.code() != want || (err != nil) != (want != "") || string(r.ID) != `"r1"` {
		tb.Fatalf("%s gave %s and the error %v, want the code %q", method, data, err, want)
	}
	return r
}
