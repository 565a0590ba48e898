package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const page = "../../docs/tutorial.md"

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// blocks returns the tutorial's code blocks in a language.
func blocks(t *testing.T, language string) (found []string) {
	t.Helper()
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(read(t, page), -1) {
		found = append(found, m[1])
	}
	if found == nil {
		t.Fatalf("%s has no %s block", page, language)
	}
	return found
}

func TestTheBlocksAreTheWholeProgram(t *testing.T) {
	_, body, _ := strings.Cut(read(t, "main.go"), "package main") // without the package's comment
	want := "package main" + body
	if got := strings.Join(blocks(t, "go"), "\n"); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestItPrintsWhatTheTutorialShows(t *testing.T) {
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	stdout := os.Stdout
	os.Stdout = out
	main()
	os.Stdout = stdout

	got, want := read(t, out.Name()), blocks(t, "text")[0]
	pattern := strings.ReplaceAll(regexp.QuoteMeta(want), "…", `\S+`)
	if !regexp.MustCompile("^" + pattern + "$").MatchString(got) {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}
