package pgstore_test

import (
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

func TestWritesOutliveTheServer(t *testing.T) {
	ctx, server := t.Context(), fixtures.Postgres(t, fixtures.Durable)
	s := migrated(t, open(t, server.DSN))
	for name, end := range map[string]func(){"stop": server.Stop, "crash": server.Crash} {
		testkit.Must(s.SetIfAbsent(ctx, name, []byte("claim"), 0))(t)
		testkit.Must(0, s.Schedule(ctx, name, "job", 0))(t)
		end()
		if won, err := s.SetIfAbsent(ctx, name, nil, 0); won || err == nil {
			t.Errorf("during a %s: got %t and %v, want an error", name, won, err)
		}
		testkit.Must(0, server.Start())(t)
		if got := testkit.Must(s.Get(ctx, name))(t); string(got) != "claim" {
			t.Errorf("after a %s: got %q, want the claim", name, got)
		}
		if got := testkit.Must(s.Claim(ctx, name, 9, 1))(t); !slices.Equal(got, []string{"job"}) {
			t.Errorf("after a %s: got %q, want the job", name, got)
		}
	}
}
