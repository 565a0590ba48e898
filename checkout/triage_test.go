package checkout_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
)

func parse(t testing.TB, text string) *checkout.Checkout {
	t.Helper()
	var co checkout.Checkout
	if err := json.Unmarshal([]byte(text), &co); err != nil {
		t.Fatal(err)
	}
	return &co
}

func TestTriage(t *testing.T) {
	const action = `,"actions":{"dev.ucp.common.payment.three_ds_challenge":[{"id":"a"}]}`
	for _, c := range []struct{ status, severities, more, want string }{
		{"ready_for_complete", "", "", "complete 0"},
		{"incomplete", "", "", "complete 0 unconfirmed"},
		{"ready_for_payment", "", "", "hand_off 0 input"},
		{"ready_for_complete", "escalation", "", "hand_off 1 input"},
		{"ready_for_complete", "recoverable", "", "fix 1"},
		{"requires_escalation", "requires_buyer_review recoverable requires_buyer_input", "", "fix 1"},
		{"requires_escalation", "requires_buyer_review requires_buyer_input", "", "hand_off 2 input"},
		{"requires_escalation", "requires_buyer_review", "", "hand_off 1 review"},
		{"requires_escalation", "", action, "hand_off 0 input"},
		{"incomplete", "recoverable unrecoverable", "", "start_over 1"},
		{"incomplete", "", action, "action 0"},
		{"incomplete", "recoverable@$.actions['x'][0]", action, "action 1"},
		{"incomplete", "", `,"actions":{"x":[]}`, "complete 0 unconfirmed"},
		{"complete_in_progress", "", action, "action 0"},
		{"complete_in_progress", "recoverable", "", "wait 0"},
		{"completed", "", `,"order":{"id":"o"}`, "done 0"},
		{"completed", "", "", "wait 0"},
		{"ready_for_complete", "", `,"order":{"id":"o"}`, "wait 0"},
		{"canceled", "", "", "start_over 0"},
	} {
		var messages []string
		for s := range strings.FieldsSeq(c.severities) {
			severity, path, _ := strings.Cut(s, "@")
			messages = append(messages, fmt.Sprintf(`{"type":"error","severity":%q,"path":%q}`, severity, path))
		}
		s := checkout.Triage(parse(t, fmt.Sprintf(`{"id":"c","status":%q,"messages":[%s]%s}`, c.status, strings.Join(messages, ","), c.more)))
		got := strings.TrimSpace(fmt.Sprintf("%s %d %s", s.Next, len(s.Messages), s.Reason))
		if s.Unconfirmed {
			got += " unconfirmed"
		}
		if got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestTriageChecksTheURL(t *testing.T) {
	for url, safe := range map[string]bool{
		"https://shop.example/c/1?key=2": true, "http://shop.example/": false, "http://127.0.0.1/": false, "javascript:alert(1)": false,
		"https://shop.example@evil.example/": false, "/relative": false, `https://shop.example\.evil.example`: false,
	} {
		if got := checkout.Triage(&checkout.Checkout{ContinueURL: url}).URL; (got == url) != safe {
			t.Errorf("%s gave %q", url, got)
		}
	}
}

func TestResolve(t *testing.T) {
	co := parse(t, `{"id":"c","status":"incomplete","totals":[{"type":"tax","amount":7},{"type":"total","amount":9}],
		"line_items":[{"id":"a","item":{"id":"mug"},"quantity":1},{"id":"b","item":{"id":"jug"},"quantity":2}]}`)
	for path, want := range map[string]string{
		"$.line_items[1].quantity":            "/line_items/1/quantity=2 in b;",
		"$.line_items[?@.quantity>1].item.id": `/line_items/1/item/id="jug" in b;`,
		`$.totals[?(@.type=='tax')].amount`:   "/totals/0/amount=7;",
		"$.buyer.email":                       "/buyer/email=;",
		"$.line_items[7]":                     "/line_items/7=;",
		"$.line_items[?@.id=='z']":            "",
		"subtotal":                            "error",
		"$..*":                                "error",
	} {
		fields, err := co.Resolve(path)
		got := ""
		if err != nil {
			got = "error"
		}
		for _, f := range fields {
			if got += f.Pointer + "=" + string(f.Value); f.Line != nil {
				got += " in " + f.Line.ID
			}
			got += ";"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestPoliciesFor(t *testing.T) {
	co := parse(t, `{"id":"c","status":"incomplete","line_items":[{"quantity":1},{"quantity":2},{"quantity":3}],"policies":[
		{"type":"returns","url":"all"},
		{"type":"returns","url":"several","applies_to":["$.line_items[?@.quantity>1]"]},
		{"type":"returns","url":"last","applies_to":["$.line_items[2]"]},
		{"type":"warranty","url":"tie-1","applies_to":["$.line_items[:1]"]},
		{"type":"warranty","url":"tie-2","applies_to":["$.line_items[?@.quantity==1]"]}]}`)
	for path, want := range map[string]string{
		"$": "all", "$.line_items[0]": "all tie-1 tie-2", "$.line_items[1].item": "several", "$.line_items[2]": "last", "$.line_items[*]": "error",
	} {
		policies, err := co.PoliciesFor(path)
		var got []string
		for _, p := range policies {
			got = append(got, p.URL)
		}
		if err != nil {
			got = []string{"error"}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", path, got, want)
		}
	}
}
