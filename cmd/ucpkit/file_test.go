package main

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const profile = `{"ucp": {
  "version": "2026-04-08",
  "services": {"dev.ucp.shopping": [{"transport": "rest", "endpoint": "https://shop.example/ucp"}]}},
 "keys": [{"kid": "clé 🔑"}]}`
	s := newShell(t)
	want := s.exits(0, "inspect", s.write("p.json", profile)).says("clé 🔑").stdout
	for _, e := range []encoding.Encoding{
		utf.UTF8, utf.UTF8BOM, utf.UTF16(utf.LittleEndian, utf.UseBOM), utf.UTF16(utf.BigEndian, utf.UseBOM),
		utf.UTF16(utf.LittleEndian, utf.IgnoreBOM), utf.UTF16(utf.BigEndian, utf.IgnoreBOM), utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		save := func(text string) string {
			return s.write("p.json", testkit.Must(e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))(t))
		}
		if got := s.exits(0, "inspect", save(profile)).stdout; got != want {
			t.Errorf("%v gives\n%s", e, got)
		}
		s.exits(exit.BadUsage, "inspect", save(strings.Replace(profile, `🔑"`, `🔑" x`, 1))).says("line 4, column 27")
	}
	for text, cause := range map[string]string{
		" \n":                     "empty",
		"{\n\"a\": 1,\n\"a\": 2}": "line 3, column 1: duplicate",
		"{\n\"a\": \"\xe9 \"}":    "line 2, column 7: this is not UTF-8",
		"{\r\"a\": [1\n\n":        "line 2, column 8: the JSON is cut short",
		"{}\n{}":                  "line 2, column 1",
	} {
		s.typed = text
		s.exits(exit.BadUsage, "inspect", "-").says(cause)
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{`{"a":"\u009b"}`, "\xff\xfe{\x00}\x00", "[\"\u202e\x9b\"", "\x00\x00\xfe\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text := output.Clean(string(data)); !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
			t.Errorf("clean left %q", text)
		}
		if text, err := files.ToUTF8(data); err == nil && files.CheckSyntax(text) == nil && !json.Valid(text) {
			t.Errorf("%q passed as JSON", text)
		}
	})
}
