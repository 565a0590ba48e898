package transport

import (
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestCompletionParts(t *testing.T) {
	c := &Call{
		Op: ucp.Operation{Name: opComplete, Argument: "checkout"}, ID: "1",
		Body: []byte(`{"ap2":{"checkout_mandate":"m"},"platform_reference":"r","payment":{"instruments":[{"id":"a","amount":1},{"id":"b","selected":true}]}}`),
	}
	transport := &a2a{Endpoint: Endpoint{MaxDepth: 16}}
	parts, err := transport.parts(c, &agent{})
	if err != nil || len(parts) != 2 {
		t.Fatal(parts, err)
	}
	for i, want := range []string{
		`{"action":"complete_checkout","checkout":{"platform_reference":"r"},"id":"1"}`,
		`{"a2a.ucp.checkout.payment":{"instruments":[{"id":"a","amount":1},{"id":"b","selected":true}]},"ap2":{"checkout_mandate":"m"}}`,
	} {
		if got := string(parts[i].Data); got != want {
			t.Errorf("part %d is %s, want %s", i, got, want)
		}
	}
	if _, err := transport.parts(c, &agent{Endpoint: Endpoint{A2A: A2AOptions{BareInstrument: true}}}); err == nil {
		t.Error("half of a split payment was sent as a bare instrument")
	}
}
