package main

import (
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"(2026-04-08 rest) has Ceramic teapot for 35.00 USD", "(2026-08-25 mcp) has Ceramic teapot for 30.00 USD",
		"(2026-08-25 rest) has Ceramic teapot for 39.00 USD", "2 x Enamel mug", "saves 2.70 USD (provisional: false)",
		"tier: Gold", "would earn 54 Leaves", "/buy/teapot:1,mug:2?context/",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, &out)
		}
	}
}
