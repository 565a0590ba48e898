// Package outside gives tests what is not in the repository: the folder of
// published schemas, recordings and vectors, and programs such as Redis.
package outside

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// missing skips the test, or under CI fails it.
func missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Path returns a path in the folder that UCP_SHARED names. The default is
// "shared" beside the module.
func Path(tb testing.TB, elements ...string) string {
	tb.Helper()
	_, file, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(file), "..", "..")
	dir := os.Getenv("UCP_SHARED")
	if dir == "" {
		dir = filepath.Join("..", "shared")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(root, dir)
	}
	if _, err := os.Stat(filepath.Join(dir, "data")); err != nil { //nolint:gosec // the tester's own setting
		missing(tb, "the conformance data is not at %s; set UCP_SHARED", dir)
	}
	return filepath.Join(append([]string{dir}, elements...)...)
}

// Glob returns the files that match a pattern in that folder, and fails if there is none.
func Glob(tb testing.TB, pattern string) []string {
	tb.Helper()
	names, err := filepath.Glob(Path(tb, pattern))
	if err != nil || len(names) == 0 {
		tb.Fatalf("no file matches %s: %v", pattern, err)
	}
	return names
}

// Read returns a file's bytes.
func Read(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(name) //nolint:gosec // the tester's own data
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// Program returns the path of a program on PATH.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(tb, "%s is not installed", name)
	}
	return path
}

// A Recording is one scenario's traffic with a public server.
type Recording struct {
	Name      string `json:"-"` // folder/scenario
	Folder    string `json:"-"` // its absolute path
	Peer      string
	Version   string
	Transport string
	Scenario  string
	Exchanges []Exchange
}

// An Exchange is a recorded request and its reply.
type Exchange struct {
	Request struct {
		Method, URL, Body string
		Headers           map[string]string
	}
	Response struct {
		Status  int
		Body    string
		Headers map[string]string
	}
}

// Recordings returns every recording.
func Recordings(tb testing.TB) (all []Recording) {
	tb.Helper()
	for _, name := range Glob(tb, "data/recordings/*/*.json") {
		r := Recording{Folder: filepath.Dir(name)}
		if err := json.Unmarshal(Read(tb, name), &r); err != nil {
			tb.Fatalf("%s: %v", name, err)
		}
		r.Name = filepath.Base(r.Folder) + "/" + r.Scenario
		all = append(all, r)
	}
	return all
}
