package agent_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucptest"
)

// The sample is a whole store, sealed by keyring at the start of a fake clock. It
// was taken while checkout_4 was being paid.
func TestStoredFormats(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		var entries map[string][]byte
		testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/conversation-1.json"), &entries))(t)
		for key, value := range entries {
			testkit.Must(0, m.store.Set(t.Context(), key, value, 0))(t)
		}

		approval := m.wantPending(1)[0]
		if approval.Business != leaf || approval.Terms.Lines[0].Item.Title != "Brewing guide (e-book)" || approval.IdempotencyKey == "" {
			t.Errorf("got %v, want the guide at %s, with a key", approval, leaf)
		}
		statuses := testkit.Must(m.tools().Purchases(t.Context()))(t)
		if len(statuses) != 3 || len(statuses[0].Order.Shipments()) != 1 ||
			statuses[1].Purchase.State != purchase.StateHandedOff || statuses[2].Purchase.State != purchase.StateUnsettled {
			t.Fatalf("got %v, want a shipped order, a hand-off and an unsettled payment", statuses)
		}
		says(t, m.tools().News(t.Context()), "News: checkout_1 at shop_", "the order is placed: order_1", "Parcel: shipped")
		says(t, m.pay(approval.ID), "outcome of checkout_4 is not known yet, so nothing was done")

		// This marketplace does not know them, but each update is built from its copy.
		mug, guide := m.VariantID("leaf-and-kettle", "mug"), m.VariantID("leaf-and-kettle", "guide")
		for _, c := range []struct{ tool, arguments, want string }{
			{"update_cart", `{"cart":"cart_1","items":[{"id":"other","quantity":1}]}`, mug},
			{"update_checkout", `{"checkout":"checkout_3","buyer":{"first_name":"A"}}`, guide},
		} {
			m.call(c.tool, c.arguments)
			exchanges := m.Exchanges("leaf-and-kettle.myshopify.com")
			if last := exchanges[len(exchanges)-1]; last.Operation != c.tool || !strings.Contains(string(last.Body), c.want) {
				t.Errorf("got %s with %s, want %s with %s", last.Operation, last.Body, c.tool, c.want)
			}
		}
	})
}

func TestTokenQuotedInADeclineIsNotStoredByTheNextRequest(t *testing.T) {
	const secret = ucptest.TokenAsyncDecline
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.config.CallOptions = nil // so that Approve waits for the decline
	b.start("guide")
	b.rewrite("The card was declined.", "Token "+secret+" was declined.")
	says(t, b.tools().Approve(t.Context(), b.ask(first), token(secret)), "Token [redacted] was declined")
	b.call("request_purchase", first)
	b.wantNotStored(secret)
}

// The read begins before the buyer approves, and is answered after the decline.
func TestTokenQuotedInADeclineIsNotStoredByAnOverlappingRead(t *testing.T) {
	const secret = ucptest.TokenAsyncDecline
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks, ucptest.WithCompletionDelay(time.Hour)})
	b.start("guide")
	id := b.ask(first)
	b.rewrite(`"status":"complete_in_progress"`, `"status":"incomplete",
		"messages":[{"type":"error","code":"payment_failed","severity":"recoverable","content":"Token `+secret+` was declined."}]`)
	declining := b.around.Load()
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		b.around.Store(nil)
		says(t, b.tools().Approve(t.Context(), id, token(secret)), "not known yet")
		return (*declining)(r, send)
	})))
	b.call("get_checkout", first, "was declined")
	b.wantNotStored(secret)
}

func (b *backend) wantNotStored(secret string) {
	b.t.Helper()
	for key, sealed := range b.store.dump(b.t.Context()) {
		if got, err := keyring(b.t).Open(sealed, key); err == nil && strings.Contains(string(got), secret) {
			b.t.Errorf("%s: got %s, want no token in it", key, got)
		}
	}
}
