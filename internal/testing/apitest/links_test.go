package apitest

import (
	"strings"
	"testing"
)

const (
	otel = "go.opentelemetry.io/"
	pgx  = "github.com/jackc/pgx"
)

func TestHeavyDependenciesAreFenced(t *testing.T) {
	links := list(t, "-f", `{{.ImportPath}} {{join .Deps " "}}`)
	for _, c := range []struct {
		pkg, dependency string
		want            bool
	}{
		{"checkout", otel, false}, {"purchase", otel, false}, {"agent", otel, false},
		{"checkout", pgx, false}, {"purchase", pgx, false}, {"agent", pgx, false},
		{"ucpotel", otel + "otel/trace", true}, {"ucpotel", otel + "otel/sdk", false}, {"ucpotel", pgx, false},
	} {
		linked, exists := links[module+c.pkg]
		if got := strings.Contains(linked, c.dependency); !exists || got != c.want {
			t.Errorf("%s (exists: %t) links %s: got %t, want %t", c.pkg, exists, c.dependency, got, c.want)
		}
	}
	for path, imports := range list(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`) {
		if path != module+"ucpotel" && strings.Contains(imports, otel) {
			t.Errorf("%s imports OpenTelemetry, want only ucpotel to", path)
		}
	}
}
