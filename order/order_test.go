package order_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// receive returns the event that a business of one release means by a body.
func receive(tb testing.TB, v ucp.Version, body []byte) (e *order.Event, err error) {
	hook := trusting(tb, v, nil, func(_ context.Context, got *order.Event) error { e = got; return nil })
	err = hook.Receive(tb.Context(), order.Delivery{Body: body})
	return e, err
}

func parse(t *testing.T, members string) *order.Order {
	return testkit.Must(receive(t, ucp.Version20260825, []byte(`{"id":"1",`+members+`}`)))(t).Order
}

const january = `{"id":"order_1","checkout_id":"chk_1?key=secret","event_id":"evt_1","created_time":"2026-02-01T10:00:00Z","com.example.note":{"a":1},
	"_ucpkit":{"v":1,"release":"forged"},
	"line_items":[{"id":"a","item":{"id":"mug","price":500},"quantity":{"total":2,"fulfilled":1}}],
	"fulfillment":{"expectations":[{"id":"x","destination":{"full_name":"Secret Buyer"}}],"events":null},
	"totals":[{"type":"subtotal","amount":1000},{"type":"discount","amount":100},{"type":"total","amount":900}],
	"adjustments":[
		{"id":"r1","type":"REFUND","status":"completed","amount":300,"line_items":[{"id":"a","quantity":1}]},
		{"id":"r2","type":"refund","status":"pending","amount":-50},
		{"id":"r3","type":"refund","status":"failed","amount":7},
		{"id":"r4","type":"return","status":"completed","amount":300},
		{"id":"p1","type":"price_adjustment","status":"completed","amount":20},
		{"id":"r5","type":"refund","status":"completed","amount":1.5}]}`

func TestJanuaryShape(t *testing.T) {
	e := testkit.Must(receive(t, ucp.Version20260123, []byte(january)))(t)
	o := e.Order
	paid, pending := o.Refunded()
	_, guessed := o.Adjustments[4].Amount()
	got := []any{e.ID, paid.Amount, pending.Amount, o.Adjustments[0].LineItems[0].Quantity, o.Totals[1].Amount, o.Line("a").Status, guessed, len(o.Response.Warnings) >= 2, o.Version()}
	if diff := cmp.Diff([]any{"evt_1", int64(300), int64(50), int64(-1), int64(-100), order.LinePartial, false, true, ucp.Version20260123}, got); diff != "" {
		t.Error(diff)
	}
	var text strings.Builder
	for _, v := range []any{e, o, *o, o.Fulfillment, order.Diff(nil, o), order.Delivery{Body: []byte(january)}} {
		fmt.Fprintf(&text, "%+v %#v", v, v)
		slog.New(slog.NewJSONHandler(&text, nil)).Info("", "v", v)
	}
	if strings.Contains(strings.ToLower(text.String()), "secret") {
		t.Error(&text)
	}
}

func TestShipments(t *testing.T) {
	at := func(day int) time.Time { return time.Date(2026, 9, day, 0, 0, 0, 0, time.UTC) }
	o := parse(t, `"line_items":[{"id":"a","quantity":{"total":3}},{"id":"b","quantity":{"total":1,"fulfilled":1}},{"id":"c","quantity":{"total":1}}],
		"fulfillment":{"events":[
		{"id":"4","occurred_at":"2026-09-04T00:00:00Z","type":"delivered","tracking_number":"T1","line_items":[{"id":"a","quantity":2}]},
		{"id":"1","occurred_at":"2026-09-01T00:00:00Z","type":"processing","line_items":[{"id":"c","quantity":1}]},
		{"id":"2","occurred_at":"2026-09-02T00:00:00Z","type":"shipped","tracking_number":"T1","tracking_url":"https://post.example/T1","carrier":"Post","line_items":[{"id":"a","quantity":2}]},
		{"id":"3","occurred_at":"2026-09-03T00:00:00Z","type":"shipped","tracking_url":"javascript:alert(1)","line_items":[{"id":"b","quantity":1}]},
		{"id":"5","occurred_at":"2026-09-05T00:00:00Z","type":"failed_attempt","line_items":[{"id":"b","quantity":1}]}]}`)
	a, b := order.LineQuantity{ID: "a", Quantity: 2}, order.LineQuantity{ID: "b", Quantity: 1}
	if diff := cmp.Diff([]order.Shipment{
		{Carrier: "Post", TrackingNumber: "T1", TrackingURL: "https://post.example/T1", LineItems: []order.LineQuantity{a}, Status: order.FulfillmentDelivered, UpdatedAt: at(4)},
		{LineItems: []order.LineQuantity{b}, Status: order.FulfillmentFailedAttempt, UpdatedAt: at(5)},
	}, o.Shipments()) + cmp.Diff([]order.LineQuantity{a, b}, o.Shipped()); diff != "" {
		t.Error(diff)
	}
}

func TestDiff(t *testing.T) {
	before := parse(t, `"fulfillment":{"expectations":[{"id":"x"},{"id":"y"}]},"adjustments":[{"id":"r","status":"pending"},{"id":"s"}]`)
	after := parse(t, `"fulfillment":{"expectations":[{"id":"y"}]},"adjustments":[{"id":"r","status":"completed"},{"id":"s"}],"totals":[{"type":"total","amount":1}]`)
	if diff := cmp.Diff(order.Changes{Adjustments: after.Adjustments[:1], Withdrawn: before.Fulfillment.Expectations[:1], Totals: true}, order.Diff(before, after)); diff != "" {
		t.Error(diff)
	}
	apart := parse(t, `"fulfillment":{"events":[{"id":"e"}]}`)
	got := []bool{before.OlderThan(after), after.OlderThan(before), after.OlderThan(after), after.OlderThan(nil), apart.OlderThan(after)}
	if diff := cmp.Diff([]bool{true, false, false, false, false}, got); diff != "" {
		t.Error(diff)
	}
}

func TestStoredFormats(t *testing.T) {
	frozen := fixtures.Read(t, "testdata/stored/event.json")
	var e order.Event
	testkit.Must(0, json.Unmarshal(frozen, &e))(t)
	fresh := testkit.Must(receive(t, ucp.Version20260123, []byte(january)))(t)
	if e.Order.Version() != ucp.Version20260123 || e.ID != fresh.ID || !e.OccurredAt.Equal(fresh.OccurredAt) || !order.Diff(e.Order, fresh.Order).IsZero() {
		t.Errorf("the frozen event differs: %v", order.Diff(e.Order, fresh.Order))
	}
	if again := testkit.Must(json.MarshalIndent(e, "", "  "))(t); string(again)+"\n" != string(frozen) {
		t.Errorf("it is written back as %s", again)
	}

	_, shop := pinned(t, negotiate.Config{}, "https://shop.example", ucp.Version20260825, []byte("[]"))
	if value := testkit.Must(order.OpenReference(keyring(t, "a"), shop, e.Order))(t); string(value) != "user-42" || string(e.Reference) != "user-42" {
		t.Errorf("the frozen reference holds %q", value)
	}

	var entry struct {
		Key     string
		Answers map[string]string
	}
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/ledger.json"), &entry))(t)
	for value, want := range entry.Answers {
		shared := &store.Memory{}
		testkit.Must(0, shared.Set(t.Context(), entry.Key, []byte(value), 0))(t)
		expect(t, trusting(t, ucp.Version20260408, shared, func(context.Context, *order.Event) error { return store.ErrFull }), plain, want)
	}
}

func FuzzOrder(f *testing.F) {
	f.Add([]byte(january), true)
	f.Add([]byte(`{"order":{"id":"1","fulfillment":{"events":[{"type":"shipped","occurred_at":"2026-09-01T00:00:00Z","line_items":[{"id":"a","quantity":1}]}]}}}`), false)
	var e *order.Event
	hooks := map[bool]*order.Webhook{}
	for old, v := range map[bool]ucp.Version{true: ucp.Version20260123, false: ucp.Version20260825} {
		// Never accepted, so that a repeated input is decoded again.
		hooks[old] = trusting(f, v, nil, func(_ context.Context, got *order.Event) error { e = got; return store.ErrFull })
	}
	f.Fuzz(func(t *testing.T, body []byte, old bool) {
		e = nil
		if _ = hooks[old].Receive(t.Context(), order.Delivery{Body: body}); e == nil {
			return
		}
		e.Order.Shipments()
		e.Order.Shipped()
		e.Order.Refunded()
		var again order.Event
		stored := testkit.Must(json.Marshal(e))(t)
		testkit.Must(0, json.Unmarshal(stored, &again))(t)
		if twice := testkit.Must(json.Marshal(again))(t); string(twice) != string(stored) || e.Order.OlderThan(again.Order) {
			t.Errorf("%s came back as %s", stored, twice)
		}
	})
}

func TestAdjustmentsHaveTheirSign(t *testing.T) {
	for _, c := range []struct {
		release          ucp.Version
		kind             string
		sent, wantAmount int64
	}{
		{ucp.Version20260123, "refund", 250, -250},
		{ucp.Version20260123, "cancellation", 250, -250},
		{ucp.Version20260825, "refund", 250, -250},
		{ucp.Version20260825, "refund", -250, -250},
		{ucp.Version20260825, "return", 250, 250}, // a restocking fee
	} {
		body := fmt.Appendf(nil, `{"id":"1","adjustments":[{"id":"x","type":%q,"status":"completed",
			"line_items":[{"id":"a","quantity":2}],"totals":[{"type":"total","amount":%d}]}]}`, c.kind, c.sent)
		o := testkit.Must(receive(t, c.release, body))(t).Order
		if got, _ := o.Adjustments[0].Amount(); got != c.wantAmount {
			t.Errorf("%v: the amount is %d", c, got)
		}
		if got := o.Adjustments[0].LineItems[0].Quantity; got != -2 {
			t.Errorf("%v: the quantity is %d, want -2", c, got)
		}
		if paid, _ := o.Refunded(); c.kind == "refund" && paid.Amount != 250 {
			t.Errorf("%v: Refunded gives %d, want 250", c, paid.Amount)
		}
	}
}

func TestDiffComparesValues(t *testing.T) {
	for _, c := range []struct {
		before, after string
		want          bool
	}{
		{`{"x":1,"y":[{"p":1,"q":2}]}`, `{"y": [{"q":2,"p":1}], "x":1}`, true},
		{`{"x":"\u00e9","y":1.50}`, `{"x":"é","y":1.5}`, true},
		{`[1,2]`, `[2,1]`, false},
		{`90071992547409930`, `90071992547409931`, false},
	} {
		const members = `"fulfillment":{"events":[{"id":"e","com.example.scan":%s},{"id":"e"}]}`
		if got := order.Diff(parse(t, fmt.Sprintf(members, c.before)), parse(t, fmt.Sprintf(members, c.after))).IsZero(); got != c.want {
			t.Errorf("%s and %s are equal: got %t, want %t", c.before, c.after, got, c.want)
		}
	}
}

func TestOrderStoredWithoutSignsEqualsAFreshOne(t *testing.T) {
	var old order.Order
	testkit.Must(0, json.Unmarshal(fixtures.Read(t, "testdata/stored/order-unsigned.json"), &old))(t)
	fresh := parse(t, `"line_items":[{"id":"a","item":{"id":"mug","price":500,"quantity":2}}],
		"adjustments":[{"id":"r","type":"refund","status":"completed","line_items":[{"id":"a","quantity":1}],"totals":[{"type":"total","amount":250}]}]`)
	if got := order.Diff(&old, fresh); !got.IsZero() {
		t.Errorf("got the changes %s, want none", testkit.Must(json.Marshal(got))(t))
	}
}

func TestMalformedQuantityInsideTheItem(t *testing.T) {
	for _, quantity := range []string{`"two"`, `1.5`, `null`} {
		_, err := receive(t, ucp.Version20260825, []byte(`{"id":"1","line_items":[{"id":"a","item":{"id":"mug","quantity":`+quantity+`}}]}`))
		if want := "$.line_items[0].item.quantity"; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want an error about %s", quantity, err, want)
		}
	}
}

func TestMessagesBesideAWrappedOrderAreKept(t *testing.T) {
	o := parse(t, `"messages":[{"type":"warning","content":"Recalled."}],"order":{"id":"1","line_items":[]}`)
	if got := len(o.Messages); got != 1 {
		t.Errorf("got %d messages, want 1", got)
	}
}
