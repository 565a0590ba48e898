package vendors

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const testKey = "not-a-key"

// A step is a scripted reply, and what the request for it must have said.
type step struct {
	after string
	text  string
	calls []chat.Call
	isCut bool
}

// A vendor is a stand-in for one API, and the model that talks to it.
type vendor struct {
	model func(url string) chat.Model
	// read checks a request by the API's rules. It returns the tools' schemas,
	// and the text that has come since the last reply.
	read  func(r *http.Request) (schemas map[string]json.RawMessage, heard string, _ error)
	write func(s step) any
}

var apis = map[string]vendor{"anthropic": anthropicAPI, "openai": openAIAPI}

// serve answers with the script, and fails the test for any request that the API would refuse.
func (v vendor) serve(t *testing.T, script ...step) chat.Model {
	var mu sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		schemas, heard, err := v.read(r)
		if err != nil || len(script) == 0 {
			t.Errorf("got a request with the fault %v, with %d replies left", err, len(script))
			http.Error(w, "refused", http.StatusBadRequest)
			return
		}
		s := script[0]
		script = script[1:]
		if !strings.Contains(heard, s.after) {
			t.Errorf("the model heard %q, want %q in it", heard, s.after)
		}
		for _, secret := range []string{ucptest.TokenSuccess, "1 Example Street"} {
			if strings.Contains(heard, secret) {
				t.Errorf("the model heard %q, want no %q in it", heard, secret)
			}
		}
		for _, call := range s.calls {
			if err := conforms(call.Arguments, schemas[call.Name]); err != nil {
				t.Errorf("%s cannot be called with %s: %v", call.Name, call.Arguments, err)
			}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(v.write(s))
	}))
	t.Cleanup(func() {
		if server.Close(); len(script) > 0 {
			t.Errorf("got %d replies left, want none", len(script))
		}
	})
	return v.model(server.URL)
}

func conforms(arguments string, schema json.RawMessage) error {
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	if err != nil {
		return fmt.Errorf("no such tool was sent: %w", err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("urn:tool", document); err != nil {
		return err
	}
	compiled, err := compiler.Compile("urn:tool")
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(arguments))
	if err != nil {
		return err
	}
	return compiled.Validate(value)
}

// openCalls are the ids of the calls that await a result.
type openCalls []string

func (open *openCalls) answer(id string) error {
	i := slices.Index(*open, id)
	if i < 0 {
		return fmt.Errorf("the result %q follows no call", id)
	}
	*open = slices.Delete(*open, i, i+1)
	return nil
}

func (open *openCalls) none() error {
	if len(*open) > 0 {
		return fmt.Errorf("the calls %q have no result", *open)
	}
	return nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type conversation struct {
	shop       *ucptest.Business
	tools      *agent.Toolset
	transcript chat.Transcript
}

func newConversation(t *testing.T) conversation {
	platform := ucptest.NewPlatform(negotiate.Config{})
	t.Cleanup(platform.Close)
	shop, other := ucptest.NewBusiness(), ucptest.NewBusiness()
	t.Cleanup(shop.Close)
	t.Cleanup(other.Close)
	transcript := chat.Transcript{Store: &store.Memory{}, Keyring: must(store.NewKeyring(make([]byte, 32))), Conversation: "visitor"}
	return conversation{shop, must(agent.New(agent.Config{
		Businesses:    []*negotiate.Business{must(platform.Connect(t.Context(), shop.URL)), must(platform.Connect(t.Context(), other.URL))},
		Ledger:        must(purchase.NewLedger(purchase.Config{Store: transcript.Store, Keyring: transcript.Keyring, Connect: platform.Connect})),
		Conversation:  transcript.Conversation,
		Buyer:         &ucp.Buyer{Email: "buyer@example.com"},
		Address:       &ucp.Address{StreetAddress: "1 Example Street", PostalCode: "62704", Country: "US"},
		SpendingLimit: ucp.Money{Amount: 50_00, Currency: "USD"},
		Approve: func(context.Context, agent.Approval) (checkout.CompleteRequest, error) {
			return checkout.CompleteRequest{}, agent.ErrApprovalPending
		},
	})), transcript}
}

func (c conversation) turn(t *testing.T, model chat.Model, role chat.Role, text string) error {
	return chat.Turn(t.Context(), model, c.tools, c.transcript, chat.Message{Role: role, Text: text})
}

func TestPurchase(t *testing.T) {
	for name, api := range apis {
		t.Run(name, func(t *testing.T) {
			search, start := `{"query":"teapot"}`, `{"shop":"shop_1","items":[{"id":"teapot","quantity":1}]}`
			if name == "openai" { // strict mode has a model give every member
				search = `{"query":"teapot","max_price":null,"shop":null,"page":null}`
				start = `{"shop":"shop_1","cart":null,"items":[{"id":"teapot","quantity":1}]}`
			}
			model := api.serve(t,
				step{after: "Buy a teapot", text: "I will look.", calls: []chat.Call{
					{ID: "call_1", Name: "search_products", Arguments: search},
					{ID: "call_2", Name: "get_checkout", Arguments: `{"checkout":"checkout_9"}`},
				}},
				step{after: "id teapot, 35.00 USD", calls: []chat.Call{{ID: "call_3", Name: "start_checkout", Arguments: start}}},
				step{after: "total 42.80 USD", calls: []chat.Call{{ID: "call_4", Name: "request_purchase", Arguments: `{"checkout":"checkout_1"}`}}},
				step{after: "End your turn"}, // without a word
				step{after: chat.AppPrefix + "The buyer approved checkout_1", text: "It is on its way."},
			)
			c := newConversation(t)
			must(c.transcript.Append(t.Context(), // from before the change of model
				chat.Message{Role: chat.FromBuyer, Text: "Which shops?"},
				chat.Message{Role: chat.FromModel, Calls: []chat.Call{{ID: "earlier", Name: "list_shops", Arguments: "{}"}}},
				chat.Message{Role: chat.FromTool, CallID: "earlier", Text: "shop_1, shop_2"},
				chat.Message{Role: chat.FromModel, Text: "There are two."},
			))
			if err := c.turn(t, model, chat.FromBuyer, "Buy a teapot"); err != nil {
				t.Fatal(err)
			}
			pending := must(c.tools.Pending(t.Context()))
			if len(pending) != 1 || len(c.shop.Charges()) != 0 {
				t.Fatalf("got %d approvals and %d charges, want 1 and 0", len(pending), len(c.shop.Charges()))
			}

			card := ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)
			result := c.tools.Approve(t.Context(), pending[0].ID, checkout.CompleteRequest{Payment: ucp.PayWith(card)})
			if err := c.turn(t, model, chat.FromApp, result.Text); err != nil {
				t.Fatal(err)
			}
			if got := c.shop.Charges(); len(got) != 1 || got[0].Total.Amount != 42_80 {
				t.Errorf("got the charges %v, want one of 42.80 USD", got)
			}
			messages := must(c.transcript.Messages(t.Context()))
			if got, want := messages[len(messages)-1].Text, "It is on its way."; got != want {
				t.Errorf("got the last message %q, want %q", got, want)
			}
		})
	}
}

func TestCutReplyRunsNoTool(t *testing.T) {
	for name, api := range apis {
		t.Run(name, func(t *testing.T) {
			c := newConversation(t)
			model := api.serve(t, step{isCut: true, calls: []chat.Call{{ID: "call_1", Name: "list_shops", Arguments: "{}"}}})
			if err := c.turn(t, model, chat.FromBuyer, "Which shops?"); err == nil || !strings.Contains(err.Error(), "not whole") {
				t.Errorf("got %v, want an error that says the reply is not whole", err)
			}
			if got := len(must(c.transcript.Messages(t.Context()))); got != 1 {
				t.Errorf("got %d messages, want only the buyer's", got)
			}
		})
	}
}
