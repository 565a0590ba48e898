package cart_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestGoneAtAnyStatus(t *testing.T) {
	const message = `"messages":[{"type":"error","code":"NOT_FOUND","content":"gone"}]`
	for _, status := range []int{200, 400, 404, 410, 422, 500} {
		for _, body := range []string{`{` + message + `}`, `{"id":"c",` + message + `}`, `{"code":"cart_expired"}`, `{"detail":"Cart not found"}`} {
			if status != 200 && strings.Contains(body, `"id"`) {
				continue
			}
			if _, err := cart.NewClient(testkit.Answering(t, status, body)).Get(t.Context(), "c"); !errors.Is(err, ucp.ErrNotFound) {
				t.Errorf("HTTP %d %s: %v", status, body, err)
			}
		}
	}
	for _, body := range []string{`{"code":"token_expired"}`, `{"id":"other","line_items":[]}`} {
		if _, err := cart.NewClient(testkit.Answering(t, 200, body)).Get(t.Context(), "c"); err == nil || errors.Is(err, ucp.ErrNotFound) {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestStoredFormats(t *testing.T) {
	data := testkit.Must(os.ReadFile("testdata/stored/cart-1.json"))(t)
	var c cart.Cart
	if err := json.Unmarshal(data, &c); err != nil {
		t.Fatal(err)
	}
	if r := c.Request(); c.Version() != ucp.Version20260408 || r.Context.Country != "US" || r.LineItems[0].ID != "line_1" {
		t.Errorf("read %s", testkit.Must(json.Marshal(r))(t))
	}
	if again := testkit.Must(json.Marshal(c))(t); string(again) != strings.TrimSpace(string(data)) {
		t.Errorf("written again as %s", again)
	}
	if text := fmt.Sprintf("%v %+v %#v", c, &c, c.Request()); strings.Contains(text, c.ID) || strings.Contains(text, "@") {
		t.Errorf("printed as %s", text)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(testkit.Must(os.ReadFile("testdata/stored/cart-1.json"))(f))
	f.Add([]byte(`{"id":"c","buyer":{"consent":{"marketing":true}},"loyalty":{"a":{"tracks":[{"tiers":[{"id":"t"}],"activated_tier":"t"}]}}}`))
	f.Add([]byte(`{"id":"c","loyalty":{"a":{"tier":{"title":"t"},"benefits":[{}],"earning_forecast":{"amount":1,"allocations":[{"amount":1}]}}}}`))
	client := cart.NewClient(testkit.Answering(f, 500, ""))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := client.Decode(data)
		if err != nil {
			return
		}
		var stored cart.Cart
		if err := json.Unmarshal(testkit.Must(json.Marshal(c))(t), &stored); err != nil || stored.ID != c.ID {
			t.Fatalf("not stored: %v", err)
		}
		req := stored.Request()
		for _, l := range c.LineItems {
			req.Remove(l.Item.ID)
		}
		if len(req.LineItems) > 0 {
			t.Fatalf("%d lines are left", len(req.LineItems))
		}
	})
}
