// Package apitest keeps what has been released from changing. Its tests list
// the exported API, and compare it with the record in api/.
package apitest

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var record = flag.Bool("record", false, "add new features to the record of the API")

// Check fails if a recorded feature is not among current, or a current one is
// not recorded. With -record it adds the new ones, and never removes any.
func Check(tb testing.TB, file string, current []string) {
	tb.Helper()
	data, err := os.ReadFile(file) //nolint:gosec // the repository's own file
	if err != nil && !*record {
		tb.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' })
	for _, feature := range missing(recorded, current) {
		tb.Errorf("incompatible change: this was released, and is gone or different: %s", feature)
	}
	added := missing(current, recorded)
	if !*record {
		for _, feature := range added {
			tb.Errorf("not yet recorded; run this test with -record: %s", feature)
		}
		return
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(recorded, added))))
	if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o600); err != nil { //nolint:gosec // likewise
		tb.Fatal(err)
	}
}

func missing(want, have []string) []string {
	return slices.DeleteFunc(slices.Clone(want), func(feature string) bool { return slices.Contains(have, feature) })
}
