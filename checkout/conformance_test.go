package checkout_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// A canned is a reply to give to any request. A status of 0 hangs up.
type canned struct {
	status            int
	contentType, body string
}

var rpcID = regexp.MustCompile(`"id":\s*(\d+|"@")`)

// replaying returns a client whose every request gets *reply, with no network.
func replaying(tb testing.TB, v ucp.Version, transport ucp.Transport, reply *canned) *checkout.Client {
	tb.Helper()
	serve := roundTripper(func(r *http.Request) (*http.Response, error) {
		if reply.status == 0 {
			return nil, io.ErrUnexpectedEOF
		}
		body := reply.body
		if at := rpcID.FindStringIndex(body); transport == ucp.TransportMCP && at != nil {
			var request struct{ ID json.RawMessage }
			_ = json.NewDecoder(r.Body).Decode(&request)
			body = body[:at[0]] + `"id":` + string(request.ID) + body[at[1]:]
		}
		return &http.Response{
			StatusCode: reply.status, Header: http.Header{"Content-Type": {reply.contentType}},
			Body: io.NopCloser(strings.NewReader(body)), ContentLength: -1,
		}, nil
	})
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "http://127.0.0.1/ucp", LoopbackOnly: true, Validation: negotiate.ValidateOff, Retry: negotiate.Retry{Attempts: 1},
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return serve }},
	}))(tb)
	capabilities := fmt.Sprintf(`{"dev.ucp.shopping.checkout":[{"version":%q}]}`, v)
	if v == ucp.Version20260111 {
		capabilities = `[{"name":"dev.ucp.shopping.checkout"}]`
	}
	profile := fmt.Appendf(nil, `{"ucp":{"version":%q,"capabilities":%s,
		"services":{"dev.ucp.shopping":[{"version":%[1]q,"transport":%[3]q,"endpoint":"http://127.0.0.1/"}]}}}`, v, capabilities, transport)
	return checkout.NewClient(testkit.Must(platform.Connect(tb.Context(), "127.0.0.1", negotiate.WithProfile(profile)))(tb))
}

// plain is a checkout as encoding/json sees it, with nothing converted.
type plain struct {
	ID, Status, Currency string
	OrderID              string `json:"order_id"`
	Order                struct{ ID string }
	Lines                []struct {
		Item     struct{ ID string }
		Quantity int64
	} `json:"line_items"`
	Totals []struct {
		Type   string
		Amount int64
	}
	Messages []struct{ Code string }
}

// payloadOf takes a reply out of its JSON-RPC envelope, if it has one.
func payloadOf(body string) string {
	var reply struct {
		Result struct {
			StructuredContent json.RawMessage
			Content           []struct{ Text string }
		}
	}
	_ = json.Unmarshal([]byte(body), &reply)
	if r := reply.Result; r.StructuredContent != nil {
		return string(r.StructuredContent)
	} else if len(r.Content) > 0 {
		return r.Content[0].Text
	}
	return body
}

// checkReply replays a reply, and compares the result with a plain reading of it.
func checkReply(t *testing.T, v ucp.Version, transport ucp.Transport, reply canned) (isCheckout bool) {
	t.Helper()
	var want plain
	_ = json.Unmarshal([]byte(payloadOf(reply.body)), &want)
	co, err := replaying(t, v, transport, &reply).Create(t.Context(), checkout.Request{LineItems: lines("x")})
	if want.ID == "" || want.Status == "" {
		checkFailure(t, reply, err)
		return false
	}
	if err != nil {
		t.Fatal(err)
	}
	if co.ID != want.ID || string(co.Status) != want.Status || co.Currency != want.Currency ||
		len(co.LineItems) != len(want.Lines) || len(co.Totals) != len(want.Totals) || len(co.Messages) != len(want.Messages) {
		t.Fatalf("got %v, want %+v", co, want)
	}
	for i, l := range want.Lines {
		if got := co.LineItems[i]; got.Item.ID != l.Item.ID || got.Quantity != l.Quantity {
			t.Errorf("line %d is %+v", i, got)
		}
	}
	for i, total := range want.Totals {
		if strings.HasSuffix(total.Type, "discount") {
			total.Amount = min(total.Amount, -total.Amount)
		}
		if co.Totals[i].Amount != total.Amount {
			t.Errorf("%s is %d, want %d", total.Type, co.Totals[i].Amount, total.Amount)
		}
	}
	if err := co.Totals.Check(); err != nil && len(want.Totals) > 0 {
		t.Error(err)
	}
	if orderID := want.OrderID + want.Order.ID; (checkout.Triage(co).Next == checkout.NextDone) != (orderID != "") || orderID != "" && co.Order.ID != orderID {
		t.Errorf("order %v, want %q", co.Order, orderID)
	}
	if co.Fulfillment != nil {
		for _, m := range co.Fulfillment.Methods {
			for _, g := range m.Groups {
				if len(g.Options) > 0 && checkout.Cheapest(g) == "" {
					t.Error("no option has a price")
				}
			}
		}
	}
	loaded := stored(t, co)
	if diff := jsonDiff(co, loaded) + jsonDiff(co.Request(), loaded.Request()); diff != "" || co.Terms().Changes(loaded.Terms()) != nil {
		t.Errorf("storing it changed it:\n%s", diff)
	}
	if request := testkit.Must(json.Marshal(co.Request()))(t); bytes.Contains(request, []byte(":null")) {
		t.Errorf("the next request has a null: %s", request)
	}
	return true
}

var words = regexp.MustCompile(`[A-Za-z]{5,}`)

func checkFailure(t *testing.T, reply canned, err error) {
	t.Helper()
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok || e.Status != reply.status || e.Party == "" {
		t.Fatalf("got %v for HTTP %d %s", err, reply.status, reply.body)
	}
	for status, kind := range map[int]error{0: ucp.ErrUnavailable, 402: ucp.ErrPaymentDeclined, 404: ucp.ErrNotFound, 409: ucp.ErrConflict, 500: ucp.ErrUnavailable} {
		if reply.status == status && !errors.Is(err, kind) {
			t.Errorf("%v is not %v", err, kind)
		}
	}
	// It names the cause in the business's own words.
	found := words.FindAllString(e.Detail, -1)
	for _, word := range found {
		if !strings.Contains(reply.body, word) && word != "redacted" && !errors.Is(err, ucp.ErrInvalidResponse) {
			t.Errorf("%v is not taken from %s", err, reply.body)
		}
	}
	if len(found) == 0 && reply.status != 0 {
		t.Errorf("%v says nothing of %s", err, reply.body)
	}
}

func TestConformanceRecordedCheckouts(t *testing.T) {
	counts := map[bool]int{}
	for _, r := range fixtures.Recordings(t) {
		for i, e := range r.Exchanges {
			transport := ucp.Transport(r.Transport)
			isREST := transport == ucp.TransportREST && strings.Contains(testkit.Must(url.Parse(e.Request.URL))(t).Path, "/checkout-sessions")
			if !isREST && (transport != ucp.TransportMCP || !strings.Contains(e.Request.Body, `_checkout"`)) {
				continue
			}
			reply := canned{status: e.Response.Status, body: e.Response.Body, contentType: "application/json"}
			t.Run(fmt.Sprintf("%s/%d", r.Name, i), func(t *testing.T) { counts[checkReply(t, ucp.Version(r.Version), transport, reply)]++ })
		}
	}
	if t.Logf("%d checkouts and %d failures", counts[true], counts[false]); counts[true] == 0 || counts[false] == 0 {
		t.Error("the recordings were not found")
	}
}

// Every captured JSON-RPC reply is given as the answer to a create. Those of
// other tools must come back as errors.
func TestConformanceCapturedReplies(t *testing.T) {
	checkouts := 0
	for _, name := range fixtures.Glob(t, "data/captures/*.json") {
		if body := string(fixtures.Read(t, name)); strings.Contains(body, `"jsonrpc"`) {
			t.Run(filepath.Base(name), func(t *testing.T) {
				if checkReply(t, ucp.Version20260825, ucp.TransportMCP, canned{200, "application/json", body}) {
					checkouts++
				}
			})
		}
	}
	if checkouts == 0 {
		t.Error("no capture is a checkout")
	}
}

func TestConformanceToolSchemas(t *testing.T) {
	schemas := map[string][]*jsonschema.Schema{}
	for _, name := range fixtures.Glob(t, "data/captures/*.json") {
		var list struct {
			Result struct {
				Tools []struct {
					Name        string
					InputSchema any
				}
			}
		}
		_ = json.Unmarshal(fixtures.Read(t, name), &list)
		for _, tool := range list.Result.Tools {
			c := jsonschema.NewCompiler()
			if err := c.AddResource("urn:tool", tool.InputSchema); err != nil {
				t.Fatal(err)
			}
			if strings.HasSuffix(tool.Name, "_checkout") {
				schemas[tool.Name] = append(schemas[tool.Name], testkit.Must(c.Compile("urn:tool"))(t))
			}
		}
	}
	for _, v := range []ucp.Version{ucp.Version20260408, ucp.Version20260825} {
		client, business := open(t, v, ucp.TransportMCP)
		co := testkit.Must(client.Create(t.Context(), checkout.Request{
			LineItems: lines("mug"), Buyer: buyer(), Fulfillment: ucp.ShipTo(testkit.Address()), Discounts: ucp.DiscountCodes("10OFF"),
			Context: &ucp.Context{Country: "US"}, Attribution: ucp.Attribution{"utm_source": "chat"},
		}))(t)
		co = testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{}))(t).Checkout
		testkit.Must(client.Complete(t.Context(), co, pay(ucptest.TokenSuccess)))(t)
		testkit.Must(client.Cancel(t.Context(), ready(t, client).ID))(t)

		checked := map[string]bool{}
		for _, e := range business.Exchanges() {
			var request struct{ Params struct{ Arguments any } }
			_ = json.Unmarshal(e.Body, &request)
			for _, schema := range schemas[e.Operation] {
				checked[e.Operation] = true
				if err := schema.Validate(request.Params.Arguments); err != nil {
					t.Errorf("%s %s: %v", v, e.Operation, err)
				}
			}
		}
		if len(checked) != 5 {
			t.Errorf("only %v were checked", checked)
		}
	}
}
