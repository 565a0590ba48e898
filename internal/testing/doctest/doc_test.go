package doctest

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const root = "../../.."

// files returns the contents of the repository's files with an extension.
func files(t *testing.T, extension string) map[string]string {
	t.Helper()
	found := map[string]string{}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != extension {
			return err
		}
		data, err := os.ReadFile(path)
		found[path] = string(data)
		return err
	})
	if err != nil || len(found) == 0 {
		t.Fatalf("%d files, %v", len(found), err)
	}
	return found
}

var goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")

func squeeze(code string) string { return strings.Join(strings.Fields(code), " ") }

// Each block is an excerpt of a source file, and so is compiled with it.
func TestCodeInTheManualIsCompiled(t *testing.T) {
	var sources strings.Builder
	for _, source := range files(t, ".go") {
		sources.WriteString(squeeze(source) + "\n")
	}
	blocks := 0
	for path, page := range files(t, ".md") {
		for _, block := range goBlock.FindAllStringSubmatch(page, -1) {
			if blocks++; !strings.Contains(sources.String(), squeeze(block[1])) {
				t.Errorf("%s: no source file has this block:\n%s", path, block[1])
			}
		}
	}
	if blocks == 0 {
		t.Error("no code was found")
	}
}

var link = regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)

func TestLinksLeadSomewhere(t *testing.T) {
	for path, page := range files(t, ".md") {
		for _, m := range link.FindAllStringSubmatch(goBlock.ReplaceAllString(page, ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), m[1])); err != nil {
				t.Errorf("%s links to %s", path, m[1])
			}
		}
	}
}
