package checkout_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

const minimal = `"id":"c","status":"incomplete","currency":"USD","totals":[{"type":"total","amount":1}]`

func rpc(member string) canned {
	return canned{200, "application/json", `{"jsonrpc":"2.0","id":"@",` + member + `}`}
}

func TestFailures(t *testing.T) {
	const rest, mcp = ucp.TransportREST, ucp.TransportMCP
	for _, c := range []struct {
		transport     ucp.Transport
		reply         canned
		kind, outcome error
		party         ucp.Party
		text          string
	}{
		{rest, canned{200, "", `{` + minimal + `,"id":"d"}`}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "duplicate"},
		{rest, canned{200, "", `{"id":"c","status":"completed","totals":[{"amount":1.5}]}`}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "fractional"},
		{rest, canned{200, "", `{"id":"other","status":"completed","order":{"id":"o"}}`}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "another checkout"},
		{rest, canned{200, "", `{"id":"c","x":` + strings.Repeat("[", 200)}, ucp.ErrTooLarge, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "deeper than 128"},
		{rest, canned{200, "text/html", `<html>`}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "HTML"},
		{rest, canned{400, "", `{"id":"req_1","detail":"no\u001b[2J good"}`}, ucp.ErrInvalidRequest, checkout.ErrNotPlaced, ucp.PartyCaller, "no [2J good"},
		{rest, canned{424, "", `{"code":"PROFILE_UNREACHABLE"}`}, ucp.ErrInvalidProfile, checkout.ErrNotPlaced, ucp.PartyPlatformProfile, "profile_unreachable"},
		{rest, canned{500, "", `{"code":"payment_failed"}`}, ucp.ErrUnavailable, checkout.ErrOutcomeUnknown, ucp.PartyCaller, "HTTP 500"},
		{rest, canned{400, "", `{"status":"requires_escalation","messages":[{"code":"version_unsupported","message":"Too new","severity":"requires_buyer_input"}]}`}, ucp.ErrVersionUnsupported, checkout.ErrNeedsBuyer, ucp.PartyPlatformProfile, "Too new"},
		{mcp, rpc(`"error":{"code":-32000,"message":"AuthenticationFailed","data":"Bad token."}`), ucp.ErrUnauthorized, checkout.ErrNotPlaced, ucp.PartyCaller, "Bad token"},
		{mcp, rpc(`"error":{"code":-32000,"message":"Busy","data":{"retry_after":90}}`), ucp.ErrUnavailable, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "retry after 1m30s"},
		{mcp, rpc(`"error":{"code":-32602,"message":"Bad"}`), ucp.ErrInvalidRequest, checkout.ErrNotPlaced, ucp.PartyCaller, "-32602"},
		{mcp, rpc(`"error":{"code":-32603,"message":"x","data":{"errors":[{"code":"PAYMENT_FAILED","message":"No"}]}}`), ucp.ErrPaymentDeclined, checkout.ErrOutcomeUnknown, ucp.PartyCaller, "No"},
		{mcp, rpc(`"result":{"isError":true,"content":[{"type":"text","text":"Session id trouble"}]}`), nil, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "trouble (HTTP 200)"},
		{mcp, rpc(`"result":{"content":[{"type":"text","text":"Order placed!"}]}`), ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "Order placed!"},
		{mcp, canned{200, "", `{"jsonrpc":"2.0","id":"x","result":{` + minimal + `}}`}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "another request's id"},
		{mcp, canned{200, "text/event-stream", "data: {\"method\":\"ping\"}\n\n"}, ucp.ErrInvalidResponse, checkout.ErrOutcomeUnknown, ucp.PartyBusiness, "empty"},
	} {
		client := replaying(t, ucp.Version20260825, c.transport, &c.reply)
		_, err := client.Complete(t.Context(), parse(t, "{"+minimal+"}"), pay("t"), checkout.WithoutRecheck(), checkout.WithPollTimeout(time.Nanosecond))
		e, _ := errors.AsType[*ucp.Error](err)
		if !errors.Is(outcomeOf(t, err), c.outcome) || c.kind != nil && !errors.Is(err, c.kind) || e.Party != c.party || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%.80s:\n got %v by %s\nwant %v, %v by %s, %q", c.reply.body, err, e.Party, c.outcome, c.kind, c.party, c.text)
		}
	}
}

func TestIrregularRepliesAreRead(t *testing.T) {
	reply := canned{200, "text/plain", "\ufeff{" + minimal + `,"buyer":null,"order_id":"o","_ucpkit":{"v":1,"context":{"intent":"planted"}}}`}
	co := testkit.Must(replaying(t, ucp.Version20260123, ucp.TransportREST, &reply).Get(t.Context(), "c"))(t)
	if co.Order.ID != "o" || len(co.Response.Warnings) != 5 || stored(t, co).Request().Context != nil {
		t.Errorf("order %v, warnings %v", co.Order, co.Response.Warnings)
	}
	reply = rpc(`"result":{"isError":true,"structuredContent":{` + minimal + `}}`)
	testkit.Must(replaying(t, ucp.Version20260825, ucp.TransportMCP, &reply).Get(t.Context(), "c"))(t)
}

func TestPositiveDiscountIsNeverPaid(t *testing.T) {
	reply := canned{200, "application/json", `{"id":"c","status":"ready_for_complete","currency":"USD",
		"totals":[{"type":"subtotal","amount":100},{"type":"discount","amount":10},{"type":"total","amount":90}]}`}
	client := replaying(t, ucp.Version20260408, ucp.TransportREST, &reply)
	_, err := client.Complete(t.Context(), testkit.Must(client.Get(t.Context(), "c"))(t), pay("t"))
	if e, _ := errors.AsType[*ucp.Error](err); !errors.Is(err, checkout.ErrTotalsMismatch) || e.Attempts != 0 {
		t.Error(err)
	}
}

// FuzzReply covers resources, errors and envelopes, and all that a caller then
// does with the result.
func FuzzReply(f *testing.F) {
	f.Add(200, `{`+minimal+`,"line_items":[{"id":"l","item":{"id":"i"},"quantity":1}],"messages":[{"type":"error","path":"$.totals[?@.amount>0]"}],
		"payment":{"handlers":[{"id":"h"}],"selected_term_id":"t","instruments":[{"id":"i","brand":"b"}]},"discounts":{"codes":["A"]},
		"buyer":{"consent":{"marketing":true}},"fulfillment":{"methods":[{"type":"shipping","line_item_ids":["l"],"selected_destination_id":"d",
		"destinations":[{"id":"d"}],"groups":[{"selected_option_id":"o","options":[{"id":"o","total":5}]}]}]}}`)
	f.Add(422, `{"detail":[{"loc":["body",0],"msg":"m"}],"errors":[{"code":"X"}],"retry_after":1}`)
	f.Add(200, rpc(`"result":{"content":[{"text":"{\"id\":\"c\",\"status\":\"completed\"}"}]}`).body)
	f.Add(200, rpc(`"error":{"code":-32000,"data":{"content":[{"text":"t"}]}}`).body)
	var reply canned
	clients := []*checkout.Client{
		replaying(f, ucp.Version20260111, ucp.TransportREST, &reply), replaying(f, ucp.Version20260825, ucp.TransportMCP, &reply),
	}
	f.Fuzz(func(t *testing.T, status int, body string) {
		reply = canned{status, "application/json", body}
		for _, client := range clients {
			co, err := client.Get(t.Context(), "c")
			if _, typed := errors.AsType[*ucp.Error](err); (co != nil) == typed {
				t.Fatalf("got %v and %v", co, err)
			}
			if err != nil {
				continue
			}
			checkout.Triage(co)
			co.RejectedCodes()
			for _, m := range co.Messages {
				_, _ = co.Resolve(m.Path)
			}
			_, _ = client.Prepare(t.Context(), co, checkout.Plan{Address: new(testkit.Address()), Choose: checkout.Cheapest})
			if changes := co.Terms().Changes(stored(t, co).Terms()); changes != nil {
				t.Fatalf("storing changed %v", changes)
			}
		}
	})
}
