package doctest

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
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

var (
	anyBlock = regexp.MustCompile("(?s)```.*?```")
	link     = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	dropped  = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the anchors that GitHub gives a page's headings.
func anchors(page string) (found []string) {
	seen := map[string]int{}
	for _, m := range heading.FindAllStringSubmatch(anyBlock.ReplaceAllString(page, ""), -1) {
		name := strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-")
		anchor := name
		if repeats := seen[name]; repeats > 0 {
			anchor = fmt.Sprintf("%s-%d", name, repeats)
		}
		seen[name]++
		found = append(found, anchor)
	}
	return found
}

func TestAnchors(t *testing.T) {
	got := anchors("# What `Request()` holds\n```text\n# a comment\n```\n## Hand off, or pay\n## 3-D Secure\n### 3-D Secure\n")
	want := []string{"what-request-holds", "hand-off-or-pay", "3-d-secure", "3-d-secure-1"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages := files(t, ".md")
	for path, page := range pages {
		for _, m := range link.FindAllStringSubmatch(anyBlock.ReplaceAllString(page, ""), -1) {
			file, anchor := m[1], m[2]
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which does not exist", path, file)
			}
			if text, isPage := pages[target]; isPage && anchor != "" && !slices.Contains(anchors(text), anchor) {
				t.Errorf("%s links to %s#%s, and no heading has that anchor", path, file, anchor)
			}
		}
	}
}
