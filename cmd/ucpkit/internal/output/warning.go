package output

import (
	"fmt"
	"regexp"

	"github.com/ucpkit/ucpkit/ucp"
)

var listIndex = regexp.MustCompile(`\[\d+\]`)

// WarningKind is the same for warnings that differ only in their places in lists.
func WarningKind(w ucp.Warning) string { return listIndex.ReplaceAllString(w.String(), "[*]") }

// FoldWarnings keeps the first warning of each kind, and adds to its text how
// many others there are.
func FoldWarnings(warnings []ucp.Warning) (folded []ucp.Warning) {
	counts, seen := map[string]int{}, map[string]bool{}
	for _, w := range warnings {
		kind := WarningKind(w)
		if counts[kind] == 0 {
			folded = append(folded, w)
		}
		if !seen[w.String()] {
			counts[kind]++
		}
		seen[w.String()] = true
	}
	for i, w := range folded {
		if n := counts[WarningKind(w)]; n > 1 {
			folded[i].Text += fmt.Sprintf(" (and %d more like it)", n-1)
		}
	}
	return folded
}
