package checkout_test

import (
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// jsonDiff compares two documents, or values that encode to them.
func jsonDiff(want, got any) string {
	tree := func(v any) (out any) {
		text, isText := v.(string)
		if !isText {
			data, err := json.Marshal(v)
			if err != nil {
				return err.Error()
			}
			text = string(data)
		}
		if err := json.Unmarshal([]byte(text), &out); err != nil {
			return err.Error() + text
		}
		return out
	}
	return cmp.Diff(tree(want), tree(got))
}

func TestRequestHasOnlyWhatIsWritable(t *testing.T) {
	co := parse(t, `{"ucp":{"version":"2026-08-25"},"id":"c","status":"incomplete","currency":"USD","com.example.root":1,
		"line_items":[{"id":"l","parent_id":null,"quantity":2,"totals":[],"com.example.gift":{"to":"x","note":null},
			"item":{"id":"mug","title":"Mug","price":5,"image_url":"u"}}],
		"buyer":{"email":"a@example.com","phone_number":null,"consent":{"p":{"granted":false,"source":"business","description":"d"}}},
		"discounts":{"applied":[{"code":"A","title":"t","amount":1}]},"loyalty":{"x":{"id":"m"}},
		"payment":{"selected_term_id":"t","terms":[],"instruments":[{"id":"i","handler_id":"h","type":"card","amount":9,"credential":{"type":"token"}}]},
		"fulfillment":{"available_methods":[],"methods":[
			{"id":"m","type":"shipping","line_item_ids":["l"],"selected_destination_id":"d",
				"destinations":[{"id":"d","type":"shipping_address","postal_code":"1","com.example.door":7}],
				"groups":[{"id":"g","line_item_ids":["l"],"options":[],"selected_option_id":null}]},
			{"id":"p","type":"pickup","selected_destination_id":"s","destinations":[{"id":"s","type":"business_location","name":"n"}]}]}}`)
	const want = `{"line_items":[{"id":"l","quantity":2,"item":{"id":"mug"},"com.example.gift":{"to":"x"}}],
		"buyer":{"email":"a@example.com","consent":{"p":{"granted":false,"source":"business"}}},"discounts":{"codes":["A"]},
		"payment":{"selected_term_id":"t","instruments":[{"id":"i","handler_id":"h","type":"card"}]},
		"fulfillment":{"methods":[
			{"id":"m","type":"shipping","line_item_ids":["l"],"selected_destination_id":"d","groups":[{"id":"g"}],
				"destinations":[{"id":"d","type":"shipping_address","postal_code":"1","com.example.door":7}]},
			{"id":"p","type":"pickup","selected_destination_id":"s"}]}}`
	req := co.Request()
	if diff := jsonDiff(want, req); diff != "" {
		t.Error(diff)
	}
	req.Buyer.Email, req.LineItems[0].Extra["com.example.gift"][2] = "", 'X'
	if diff := jsonDiff(want, co.Request()); diff != "" {
		t.Errorf("changing a request changed its checkout:\n%s", diff)
	}
}

func lastBody(b *ucptest.Business) string {
	exchanges := b.Exchanges()
	return string(exchanges[len(exchanges)-1].Body)
}

func TestWriteOnlyFieldsAreResent(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{Context: &ucp.Context{Country: "DE", PostalCode: "10115", Language: "de"}})
	client := checkout.NewClient(shop)
	req := checkout.Request{
		LineItems: lines("guide"), Context: &ucp.Context{Country: "FR"}, Signals: &ucp.Signals{UserAgent: "agent/1"},
		Attribution: ucp.Attribution{"utm_source": "chat"}, Payment: new(pay("kept_in_memory").Payment),
		Extra: ucp.Extra{"com.example.note": json.RawMessage(`"hello"`)},
	}
	co := testkit.Must(client.Create(t.Context(), req, ucp.WithBuyerIP(netip.MustParseAddr("192.0.2.1"))))(t)
	if !strings.Contains(lastBody(business), `"dev.ucp.buyer_ip":"192.0.2.1"`) || req.Signals.BuyerIP != "" || req.Context.Language != "" {
		t.Errorf("sent %s, and left the caller's request as %+v", lastBody(business), req.Context)
	}
	for source, hasToken := range map[*checkout.Checkout]bool{co: true, stored(t, co): false} {
		testkit.Must(client.Update(t.Context(), co.ID, source.Request()))(t)
		body := lastBody(business)
		for _, want := range []string{`"context":{"address_country":"FR","language":"de"}`, "agent/1", `"utm_source":"chat"`, `"com.example.note":"hello"`} {
			if !strings.Contains(body, want) {
				t.Errorf("%s is not in %s", want, body)
			}
		}
		if strings.Contains(body, "kept_in_memory") != hasToken || strings.Contains(body, "_ucpkit") {
			t.Errorf("sent %s", body)
		}
	}
	if got := testkit.Must(client.Get(t.Context(), co.ID))(t).Request(); got.Context.Country != "DE" || got.Signals != nil {
		t.Errorf("after Get: %+v", got.Context)
	}
}

func TestRefusedBeforeSending(t *testing.T) {
	client, business := open(t, ucp.Version20260408, ucp.TransportREST, ucptest.WithoutCapabilities(ucp.CapabilityDiscount))
	weighed := ucp.NewLineItem("sencha", 25)
	weighed.Item.QuantityUnit = &ucp.QuantityUnit{Unit: "KGM", Scale: 2}
	for want, req := range map[string]checkout.Request{
		"discounts needs dev.ucp.shopping.discount": {LineItems: lines("mug"), Discounts: ucp.DiscountCodes("A")},
		"line_items is empty":                       {},
		"line_items[1].item.id is empty":            {LineItems: lines("mug", "")},
		"line_items[0].quantity is 0":               {LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 0)}},
		"quantity_unit needs release 2026-08-25":    {LineItems: []ucp.LineItem{weighed}},
		"buyer: email: not valid UTF-8":             {LineItems: lines("mug"), Buyer: &ucp.Buyer{Email: "\xff"}},
	} {
		_, err := client.Create(t.Context(), req)
		if _, typed := errors.AsType[*ucp.Error](err); !typed || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := client.Get(t.Context(), ""); !errors.Is(err, ucp.ErrInvalidRequest) || len(business.Exchanges()) != 1 {
		t.Errorf("%v, after %d requests", err, len(business.Exchanges()))
	}
}

func TestUnknownMembersSurvive(t *testing.T) {
	const document = `{"ucp":{"version":"2026-08-25"@,"capabilities":{"a.b":[{"version":"1"@}]}},"id":"c","status":"x"@,
		"line_items":[{"quantity":1@,"item":{"id":"i","price":0@},"totals":[{"type":"t","amount":1@,"lines":[{"display_text":"d","amount":1@}]}]}],
		"buyer":{"email":"e"@},"messages":[{"type":"info","content":"c"@}],"order":{"id":"o"@},
		"payment":{"instruments":[{"id":"i","handler_id":"h","type":"t"@,"display":{"brand":"b"@}}]@},
		"fulfillment":{"methods":[{"id":"m"@,"destinations":[{"postal_code":"1"@}],"groups":[{"options":[{"id":"o","title":"t"@}]@}]}]@}}`
	value := rapid.OneOf(
		rapid.String().AsAny(), rapid.Int64().AsAny(), rapid.Just[any](nil),
		rapid.MapOf(rapid.String(), rapid.SliceOf(rapid.Float64Range(-1e9, 1e9))).AsAny(),
	)
	rapid.Check(t, func(rt *rapid.T) {
		parts := strings.Split(document, "@")
		for i := range len(parts) - 1 {
			for name, v := range rapid.MapOfN(rapid.String(), value, 0, 2).Draw(rt, "members") {
				member, _ := json.Marshal(map[string]any{"x" + name: v})
				parts[i] += "," + string(member[1:len(member)-1])
			}
		}
		text := strings.Join(parts, "")
		if diff := jsonDiff(text, parse(t, text)); diff != "" {
			rt.Fatal(diff)
		}
	})
}

// The samples are frozen: every later version must open them.
func TestStoredFormats(t *testing.T) {
	text := string(testkit.Must(os.ReadFile("testdata/stored/checkout-v1.json"))(t))
	co := parse(t, text)
	req := co.Request()
	if co.Version() != ucp.Version20260111 || string(co.SignedJSON()) != `{"id":"c"}` || len(co.Changes) != 1 || checkout.Triage(co).URL == "" {
		t.Errorf("version %s, signed %s, changes %v", co.Version(), co.SignedJSON(), co.Changes)
	}
	if diff := jsonDiff(text, co); diff != "" {
		t.Error(diff)
	}
	text = string(testkit.Must(os.ReadFile("testdata/stored/request-v1.json"))(t))
	var loaded checkout.Request
	if err := json.Unmarshal([]byte(text), &loaded); err != nil || loaded.Currency != "KWD" {
		t.Fatalf("currency %q, %v", loaded.Currency, err)
	}
	if diff := jsonDiff(text, req) + jsonDiff(text, loaded); diff != "" {
		t.Error(diff)
	}
}
