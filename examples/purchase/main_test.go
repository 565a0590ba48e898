package main

import (
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

func TestRun(t *testing.T) {
	t.Run("memory", func(t *testing.T) { check(t, "") })
	t.Run("PostgreSQL", func(t *testing.T) {
		dsn := fixtures.Postgres(t).DSN
		check(t, dsn)
		check(t, dsn)
	})
}

func check(t *testing.T, dsn string) {
	var out strings.Builder
	if err := run(t.Context(), &out, dsn); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"is placed, for 5.40 USD": 2, "is placed, for 10.80 USD": 1, "left 3.40 USD": 1, "Refused": 1, "made 3 charges": 1} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q: got it %d times, want %d, in:\n%s", text, got, want, &out)
		}
	}
}
