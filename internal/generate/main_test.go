package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

// A wire type without its methods would lose unknown members in silence, and a
// redacted one would show them.
func TestGeneratedFilesAreCurrent(t *testing.T) {
	files, err := filepath.Glob(filepath.Join("..", "..", "*", output))
	if err != nil || len(files) == 0 {
		t.Fatalf("found %v, %v", files, err)
	}
	nested, err := filepath.Glob(filepath.Join("..", "..", "*", "*", output))
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range append(files, nested...) {
		want, err := generate(filepath.Dir(file))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := os.ReadFile(file); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is out of date; run go generate ./...", file)
		}
	}
}
