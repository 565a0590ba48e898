package ask_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"testing"

	"github.com/ucpkit/ucpkit/ask"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestConversation(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		client := ask.NewClient(shop)
		first, err := client.Ask(t.Context(), ask.Request{Query: "What is this?", IDs: []string{"teapot"}})
		if v < ucp.Version20260825 {
			if !errors.Is(err, ucp.ErrNotNegotiated) {
				t.Errorf("Ask = %v, want ErrNotNegotiated", err)
			}
			return
		}
		if testkit.Must(first, err)(t).Answer.Plain != "1. Brews tea for four." || first.Links[0].ID != "teapot" {
			t.Errorf("answer %q, links %v", first.Answer.Plain, first.Links)
		}
		business.Inject(ucptest.Fault{Applied: true, Status: 503}) // the retry must add no turn
		second := testkit.Must(client.Ask(t.Context(), ask.Request{Query: "Can I return it?", Conversation: first.Conversation}))(t)
		if second.Answer.Plain != "2. Returns are free for 30 days." || second.Response.Attempts != 2 {
			t.Errorf("answer %q after %d attempts", second.Answer.Plain, second.Response.Attempts)
		}
	})
}

func TestRefusals(t *testing.T) {
	client := ask.NewClient(testkit.Answering(t, 200, `{"answer":{"html":"<b>Yes</b>"}}`))
	for _, req := range []ask.Request{{Query: " "}, {Query: "?", Conversation: &ask.Conversation{}}, {Query: "?", IDs: []string{""}}} {
		if _, err := client.Ask(t.Context(), req); !errors.Is(err, ucp.ErrInvalidRequest) {
			t.Errorf("%v: %v", req, err)
		}
	}
	if _, err := client.Ask(t.Context(), ask.Request{Query: "?"}); !errors.Is(err, ucp.ErrInvalidResponse) {
		t.Errorf("an answer with no plain text: %v", err)
	}
}

func TestStoredFormats(t *testing.T) {
	data := bytes.TrimSpace(testkit.Must(os.ReadFile("testdata/stored/result-1.json"))(t))
	var r ask.Result
	if err := json.Unmarshal(data, &r); err != nil || r.Conversation.ID != "c1" {
		t.Fatalf("read %v, %v", r, err)
	}
	if again := testkit.Must(json.Marshal(r))(t); !bytes.Equal(again, data) {
		t.Errorf("written again as %s", again)
	}
}
