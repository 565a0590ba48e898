package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out, purchase{item: "teapot", code: "10OFF", token: ucptest.TokenSuccess}); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"2026-08-25 rest": 1, "2026-08-25 mcp": 1, "73.04 USD": 2, "Order order_": 2} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q appears %d times, want %d, in:\n%s", text, got, want, &out)
		}
	}
	if err := run(t.Context(), &out, purchase{item: "teapot", token: ucptest.TokenDecline}); !errors.Is(err, checkout.ErrNotPlaced) {
		t.Errorf("a declined token: %v", err)
	}
}
