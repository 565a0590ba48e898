package checkout_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A scriptedAgent answers in memory, so that no address is dialled.
type scriptedAgent struct {
	card    string   // "" is a 404
	status  int      // 0 is 200
	replies []string // members of the JSON-RPC replies, in turn; the last repeats
	bodies  []string
	keys    []string
}

func (a *scriptedAgent) RoundTrip(r *http.Request) (*http.Response, error) {
	status, body := cmp.Or(a.status, http.StatusOK), a.card
	if r.Method == http.MethodPost {
		sent, _ := io.ReadAll(r.Body)
		var request struct{ ID string }
		_ = json.Unmarshal(sent, &request)
		body = fmt.Sprintf(`{"jsonrpc":"2.0","id":%q,%s}`, request.ID, a.replies[min(len(a.bodies), len(a.replies)-1)])
		a.bodies, a.keys = append(a.bodies, string(sent)), append(a.keys, r.Header.Get("Idempotency-Key"))
	} else if body == "" {
		status = http.StatusNotFound
	}
	header := http.Header{"Content-Type": {"application/json"}}
	return &http.Response{StatusCode: status, Header: header, ContentLength: -1, Body: io.NopCloser(strings.NewReader(body))}, nil
}

// answer sets the replies, and forgets the requests so far.
func (a *scriptedAgent) answer(replies ...string) { a.replies, a.bodies, a.keys = replies, nil, nil }

func (a *scriptedAgent) completions() int {
	return strings.Count(fmt.Sprint(a.bodies), `"complete_checkout"`)
}

func (a *scriptedAgent) connect(tb testing.TB, origin, profile string, opts ...negotiate.ConnectOption) *checkout.Client {
	tb.Helper()
	platform := testkit.Must(negotiate.NewPlatform(negotiate.Config{
		ProfileURL: "https://agent.example/ucp", Validation: negotiate.ValidateOff, LoopbackOnly: strings.HasPrefix(origin, "http:"),
		Retry:   negotiate.Retry{Attempts: 1},
		Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return a }},
	}))(tb)
	opts = append(opts, negotiate.WithProfile([]byte(profile)), negotiate.WithTransport(ucp.TransportA2A))
	return checkout.NewClient(testkit.Must(platform.Connect(tb.Context(), origin, opts...))(tb), checkout.WithPollTimeout(time.Nanosecond))
}

const (
	a2aOrigin  = "https://shop.example"
	a2aProfile = `{"ucp":{"version":"2026-01-11","capabilities":[{"name":"dev.ucp.shopping.checkout","version":"2026-01-11"}],
		"services":{"dev.ucp.shopping":{"version":"2026-01-11","a2a":{"endpoint":"https://shop.example/card.json"}}}}}`
	a2aCard = `{"url":"https://shop.example/a2a","capabilities":{"extensions":[
		{"uri":"https://ucp.dev/specification/reference?v=2026-01-11","params":{"capabilities":[]}}]}}`
	a2aOpen  = `{"id":"1","status":"ready_for_complete","currency":"USD","totals":[{"type":"subtotal","amount":1},{"type":"total","amount":1}]}`
	a2aOrder = `"result":{"contextId":"c","parts":[{"type":"data","data":{"a2a.ucp.checkout":{"id":"1","status":"completed","order":{"id":"o"}}}}]}`
)

func a2aComplete(tb testing.TB, client *checkout.Client, req checkout.CompleteRequest, opts ...ucp.CallOption) (*checkout.Checkout, error) {
	tb.Helper()
	co := testkit.Must(client.Decode(tb.Context(), []byte(a2aOpen)))(tb)
	return client.Complete(tb.Context(), co, req, append(opts, checkout.WithoutRecheck())...)
}

func TestA2APaymentKey(t *testing.T) {
	const data, wrapped = `"a2a.ucp.checkout.payment_data":{"brand"`, `"a2a.ucp.checkout.payment":{"instruments":[{`
	mapped := strings.Replace(a2aCard, `"capabilities":[]`, `"capabilities": {}`, 1)
	for _, c := range []struct {
		card string
		a2a  negotiate.A2A
		want string
	}{
		{a2aCard, negotiate.A2A{}, data},
		{mapped, negotiate.A2A{}, wrapped},
		{mapped, negotiate.A2A{BareInstrument: true}, `"a2a.ucp.checkout.payment":{"brand"`},
		{mapped, negotiate.A2A{PaymentKey: "a2a.ucp.checkout.payment_data"}, data},
		{a2aCard, negotiate.A2A{PaymentKey: "a2a.ucp.checkout.payment"}, wrapped},
	} {
		agent := &scriptedAgent{card: c.card, replies: []string{a2aOrder}}
		testkit.Must(a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile, negotiate.WithA2A(c.a2a)), a2aPay("the-token")))(t)
		if body := agent.bodies[0]; !strings.Contains(body, c.want) || strings.Count(body, "the-token") != 1 {
			t.Errorf("%+v: want %s in %s", c.a2a, c.want, body)
		}
	}
}

func TestA2AActions(t *testing.T) {
	actions := map[string]string{"create_checkout": "start", "get_checkout": "", "cancel_checkout": ""}
	business := a2aBusiness(t, ucp.Version20260825, ucptest.A2AStyle{Actions: actions})
	_, err := a2aClient(t, business).Get(t.Context(), "any")
	if !errors.Is(err, ucp.ErrUnsupported) || !strings.Contains(err.Error(), "unknown action: get_checkout") {
		t.Errorf("an action that the agent lacks: %v", err)
	}
	client := a2aClient(t, business, negotiate.WithA2A(negotiate.A2A{Actions: actions}))
	co := a2aReady(t, client)
	_, err = client.Cancel(t.Context(), co.ID)
	if e, _ := errors.AsType[*ucp.Error](err); !errors.Is(err, ucp.ErrUnsupported) || e.Attempts != 0 {
		t.Errorf("an action that is switched off: %v", err)
	}
	testkit.Must(client.Complete(t.Context(), co, a2aPay(ucptest.TokenSuccess)))(t)
}

func TestA2ABadCardsGetNoPayment(t *testing.T) {
	for card, want := range map[string]error{
		"":                                   ucp.ErrInvalidProfile,
		"<html>":                             ucp.ErrInvalidProfile,
		`{"url":"https://shop.example/a2a"}`: ucp.ErrInvalidProfile,
		`{"preferredTransport":"GRPC",` + a2aCard[1:]:                   ucp.ErrInvalidProfile,
		strings.Replace(a2aCard, "https://shop", "http://shop", 1):      ucp.ErrBlocked,
		strings.Replace(a2aCard, "shop.example", "stranger.example", 1): ucp.ErrInvalidRequest, // not where the key may go
	} {
		agent := &scriptedAgent{card: card, replies: []string{a2aOrder}}
		_, err := a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile, negotiate.WithAPIKey("key")), a2aPay("t"))
		if !errors.Is(err, want) || !errors.Is(err, checkout.ErrNotPlaced) || agent.bodies != nil {
			t.Errorf("%s: %v", card, err)
		}
	}
}

func TestA2ADoubtfulRepliesLeaveTheOutcomeUnknown(t *testing.T) {
	for name, replies := range map[string][]string{
		"a task that cannot be read": {`"result":{"id":"t","status":{"state":"working"}}`, `"error":{"code":-32601,"message":"no"}`},
		"a failed task's old artifact": {
			`"result":{"id":"t","status":{"state":"failed"},"artifacts":[{"parts":[{"data":{"a2a.ucp.checkout":` + a2aOpen + `}}]}]}`,
		},
		"a demand to sign in": {`"result":{"id":"t","status":{"state":"auth-required"}}`},
		"nothing":             {`"result":{}`},
	} {
		agent := &scriptedAgent{card: a2aCard, replies: replies}
		_, err := a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile), a2aPay("the-token"), checkout.WithPollTimeout(80*time.Millisecond))
		if !errors.Is(err, checkout.ErrOutcomeUnknown) || strings.Count(fmt.Sprint(agent.bodies), "the-token") != 1 {
			t.Errorf("%s: %v", name, err)
		}
	}

	agent := &scriptedAgent{card: a2aCard, replies: []string{`"error":{"code":-32602,"message":"the task has ended"}`}}
	in := checkout.WithConversation(checkout.Conversation{ContextID: "c", TaskID: "t"})
	_, err := a2aComplete(t, agent.connect(t, a2aOrigin, a2aProfile), a2aPay("the-token"), in)
	wantOutcome(t, err, checkout.ErrOutcomeUnknown) // an earlier completion may have ended it
	wantCount(t, "completions for an ended task", strings.Count(fmt.Sprint(agent.bodies), "the-token"), 1)
}

func TestA2AReadInWordsIsNotAnEarlierArtifact(t *testing.T) {
	const sorry = `"result":{"id":"t","contextId":"c","status":{"state":"input-required","message":{"parts":[{"text":"Sorry"}]}},
		"artifacts":[{"parts":[{"data":{"a2a.ucp.checkout":` + a2aOpen + `}}]}]}`
	in := checkout.WithConversation(checkout.Conversation{ContextID: "c", TaskID: "t"})
	for again, wantRead := range map[string]bool{sorry: false, strings.Replace(sorry, `"id":"t"`, `"id":"new"`, 1): true} {
		agent := &scriptedAgent{card: a2aCard, replies: []string{sorry, again}}
		if _, err := agent.connect(t, a2aOrigin, a2aProfile).Get(t.Context(), "1", in); (err == nil) != wantRead {
			t.Errorf("got %v, want a reading: %t", err, wantRead)
		}
	}
}

func TestA2AEarlierArtifacts(t *testing.T) {
	const (
		words   = `{"text":"Done"}`
		open    = `{"data":{"a2a.ucp.checkout":` + a2aOpen + `}}`
		placed  = `{"data":{"a2a.ucp.checkout":{"id":"1","status":"completed","order":{"id":"o"}}}}`
		refusal = `{"data":{"messages":[{"type":"error","code":"out_of_stock","content":"no"}]}}`
		aside   = `{"data":{"messages":[{"type":"info","content":"hello"}]}}`
	)
	task := func(state, message string, artifacts ...string) *checkout.Client {
		reply := fmt.Sprintf(`"result":{"id":"t","contextId":"c","status":{"state":%q,"message":{"parts":[%s]}},"artifacts":[{"parts":[%s]}]}`,
			state, message, strings.Join(artifacts, `]},{"parts":[`))
		return (&scriptedAgent{card: a2aCard, replies: []string{reply}}).connect(t, a2aOrigin, a2aProfile)
	}
	for i, c := range []struct {
		client *checkout.Client
		want   error
	}{
		{task("completed", words, open), checkout.ErrOutcomeUnknown},
		{task("auth-required", words, open), checkout.ErrOutcomeUnknown},
		{task("input-required", words, open), checkout.ErrOutcomeUnknown},
		{task("completed", words, open, refusal), checkout.ErrOutcomeUnknown},
		{task("input-required", refusal, open), checkout.ErrNotPlaced},
		{task("completed", refusal, open, placed), nil},
	} {
		if _, err := a2aComplete(t, c.client, a2aPay("the-token")); !errors.Is(err, c.want) {
			t.Errorf("completion %d: %v, want %v", i, err, c.want)
		}
	}
	for i, client := range []*checkout.Client{task("input-required", refusal, open), task("input-required", words, open, refusal)} {
		_, canceled := client.Cancel(t.Context(), "1")
		if _, read := client.Get(t.Context(), "1"); !errors.Is(canceled, ucp.ErrOutOfStock) || !errors.Is(read, ucp.ErrOutOfStock) {
			t.Errorf("refusal %d: Cancel gave %v, and Get %v", i, canceled, read)
		}
	}
	if _, err := task("input-required", words, open).Cancel(t.Context(), "1"); err == nil {
		t.Error("an open checkout passed for a canceled one")
	}
	testkit.Must(task("input-required", aside, refusal, open).Get(t.Context(), "1"))(t)
}

func TestA2AEndedTask(t *testing.T) {
	in := checkout.Conversation{ContextID: "c", TaskID: "t"}
	replies := []string{`"error":{"code":-32001,"message":"no such task"}`, a2aOrder}
	agent := &scriptedAgent{card: a2aCard, replies: replies}
	a2aReady(t, agent.connect(t, a2aOrigin, a2aProfile), checkout.WithConversation(in))
	if len(agent.keys) != 2 || agent.keys[0] == agent.keys[1] || !strings.Contains(agent.bodies[1], `"messageId":"`+agent.keys[1]+`"`) {
		t.Errorf("keys %q for %q", agent.keys, agent.bodies)
	}
	agent = &scriptedAgent{card: a2aCard, replies: replies}
	if _, err := agent.connect(t, a2aOrigin, a2aProfile).Say(t.Context(), in, "Yes"); err == nil || len(agent.bodies) != 1 {
		t.Errorf("words were sent %d times: %v", len(agent.bodies), err)
	}
}

func TestStoredFormatsA2A(t *testing.T) {
	var co checkout.Checkout
	if err := json.Unmarshal(testkit.Must(os.ReadFile("testdata/stored/a2a-conversation-v1.json"))(t), &co); err != nil {
		t.Fatal(err)
	}
	if got := co.Conversation(); got.ContextID != "context-1" || got.TaskID != "task-1" {
		t.Errorf("%v", got)
	}
}

// a2aRecorded is the part of a recorded message or reply that the test needs.
type a2aRecorded struct {
	ContextID string
	Parts     []struct {
		Text string
		Data map[string]json.RawMessage
	}
}

// Each recorded reply about a checkout is played to the client, behind that
// server's own profile and card.
func TestConformanceRecordedA2A(t *testing.T) {
	all, profiles, cards := fixtures.Recordings(t), map[string]fixtures.Exchange{}, map[string]string{}
	for _, r := range all {
		for _, e := range r.Exchanges {
			if e.Response.Status == http.StatusOK && strings.HasSuffix(e.Request.URL, "/.well-known/ucp") {
				profiles[r.Peer+r.Version] = e
			} else if e.Response.Status == http.StatusOK && strings.HasSuffix(e.Request.URL, "agent-card.json") {
				cards[r.Peer+r.Version] = e.Response.Body
			}
		}
	}
	played := 0
	for _, r := range all {
		for _, e := range r.Exchanges {
			var request struct{ Params struct{ Message a2aRecorded } }
			var reply struct{ Result json.RawMessage }
			if json.Unmarshal([]byte(e.Request.Body), &request) != nil || json.Unmarshal([]byte(e.Response.Body), &reply) != nil ||
				reply.Result == nil || request.Params.Message.Parts == nil || !bytes.Contains(request.Params.Message.Parts[0].Data["action"], []byte("checkout")) {
				continue
			}
			played++
			agent, discovery := &scriptedAgent{card: cards[r.Peer+r.Version], replies: []string{`"result":` + string(reply.Result)}}, profiles[r.Peer+r.Version]
			client := agent.connect(t, discovery.Request.URL, discovery.Response.Body)
			var recorded a2aRecorded
			if err := json.Unmarshal(reply.Result, &recorded); err != nil {
				t.Fatal(err)
			}
			resource, words := recorded.Parts[0].Data["a2a.ucp.checkout"], recorded.Parts[0].Text

			co, err := client.Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("any", 1)}})
			if resource == nil {
				if err == nil || !strings.Contains(err.Error(), words) {
					t.Errorf("%s: want an error with %q, got %v", r.Name, words, err)
				}
				if _, err = a2aComplete(t, client, a2aPay("t")); !errors.Is(err, checkout.ErrOutcomeUnknown) || !strings.Contains(err.Error(), words) {
					t.Errorf("%s: as the reply to a completion: %v", r.Name, err)
				}
				continue
			}
			if err != nil || !bytes.Equal(co.Response.Body, resource) || co.Conversation() != (checkout.Conversation{ContextID: recorded.ContextID}) {
				t.Fatalf("%s: %v, %v", r.Name, co, err)
			}
			// An order for a failing token shows a key that the server does not read.
			if co.Order == nil || !strings.Contains(e.Request.Body, "fail_token") {
				continue
			}
			_, _ = a2aComplete(t, client, a2aPay("the-token"))
			for key := range request.Params.Message.Parts[1].Data {
				if sent := agent.bodies[1]; strings.Contains(sent, `"`+key+`"`) || !strings.Contains(sent, "the-token") {
					t.Errorf("%s: the server ignores %s, and we sent %s", r.Name, key, sent)
				}
			}
		}
	}
	if played == 0 {
		t.Fatal("no recording has an A2A checkout")
	}
}

type a2aSchemas fstest.MapFS

func (m a2aSchemas) Load(url string) (any, error) {
	data, err := fstest.MapFS(m).ReadFile(strings.TrimPrefix(url, "https://"))
	if err != nil {
		return nil, err
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(data))
}

func TestConformanceA2AMessageSchema(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(a2aSchemas(fixtures.Schemas(t)))
	schema := testkit.Must(compiler.Compile("https://ucp.dev/2026-08-25/schemas/transports/a2a_message.json#/$defs/message_request"))(t)
	agent := &scriptedAgent{card: a2aCard, replies: []string{a2aOrder}}
	client, in := agent.connect(t, a2aOrigin, a2aProfile), checkout.Conversation{ContextID: "c"}
	testkit.Must(client.Say(t.Context(), in, "Hello"))(t)
	a2aReady(t, client, checkout.WithConversation(in))
	testkit.Must(a2aComplete(t, client, a2aPay("t")))(t)
	for _, body := range agent.bodies {
		if err := schema.Validate(testkit.Must(jsonschema.UnmarshalJSON(strings.NewReader(body)))(t)); err != nil {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestConformanceA2AUnderStrictValidation(t *testing.T) {
	cfg := negotiate.Config{Validation: negotiate.ValidateStrict, SchemaMirror: fixtures.Schemas(t)}
	shop, _ := testkit.Shop(t, cfg, ucptest.WithVersion(ucp.Version20260408), ucptest.WithTransports(ucp.TransportA2A))
	client := checkout.NewClient(shop)
	for _, words := range []string{"Hello", "A mug"} {
		testkit.Must(client.Say(t.Context(), checkout.Conversation{}, words))(t)
	}
	testkit.Must(client.Complete(t.Context(), a2aReady(t, client), a2aPay(ucptest.TokenSuccess)))(t)
}

func FuzzA2AAgent(f *testing.F) {
	f.Add(a2aCard, a2aOrder)
	f.Add(a2aCard, `"result":{"id":"t","status":{"state":"failed","message":{"parts":[{"text":"no"},{"data":{"code":"x"}}]}},"artifacts":[{}]}`)
	f.Add(`{"supportedInterfaces":[{"url":"x","protocolBinding":"JSONRPC"}],"extensions":[{}]}`, `"error":{"code":-32001}`)
	f.Fuzz(func(t *testing.T, card, reply string) {
		agent := &scriptedAgent{card: card, replies: []string{reply}}
		client := agent.connect(t, a2aOrigin, a2aProfile)
		co, err := a2aComplete(t, client, a2aPay("the-token"))
		if err == nil && co.Order == nil || err != nil && !errors.As(err, new(*ucp.Error)) || strings.Count(fmt.Sprint(agent.bodies), "the-token") > 1 {
			t.Fatalf("%v, %v", co, err)
		}
		_, _ = client.Say(t.Context(), co.Conversation(), "Hello")
	})
}
