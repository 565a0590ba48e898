package wire

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestCountElements(t *testing.T) {
	for _, c := range []struct {
		document            string
		containers, scalars int
	}{
		{`{"a":1,"b" : "x"}`, 1, 0},
		{`[ ]`, 1, 0},
		{`[10, "a", null ,true]`, 1, 4},
		{`{"a":[{},[1]],"b":"[{\",1,2"}`, 4, 1},
		{`["a\\",{}]`, 2, 1},
		{`["cut\`, 1, 1},
	} {
		containers, scalars := countElements([]byte(c.document))
		if containers != c.containers || scalars != c.scalars {
			t.Errorf("%s: got %d containers and %d scalars, want %d and %d", c.document, containers, scalars, c.containers, c.scalars)
		}
	}
}

func TestCheckElementsAtTheLimit(t *testing.T) {
	list := func(entry string, n int) string { return "[" + strings.Repeat(entry+",", n-1) + entry + "]" }
	const roomy = `{"id":"0123456789abcdef"}`
	for _, c := range []struct {
		name, document string
		refused        bool
	}{
		{"numbers at the limit", list(`0`, 99), false},
		{"numbers over it", list(`0`, 100), true},
		{"objects at the limit", list(roomy, 99), false},
		{"objects over it", list(roomy, 100), true},
		{"empty objects at a fifth", list(`{}`, 19), false},
		{"empty objects over a fifth", list(`{}`, 20), true},
		{"brackets in a string", `"` + list(`{}`, 200) + `"`, false},
	} {
		if err := CheckElements([]byte(c.document), 100); (err != nil) != c.refused {
			t.Errorf("%s: got error %v, want refused=%v", c.name, err, c.refused)
		}
	}
}

func TestNumberStaysANumber(t *testing.T) {
	for read, want := range map[string]string{
		`{"n":750}`:    `{"n":750}`,
		`{"n":0.50}`:   `{"n":0.50}`,
		`{"n":"750"}`:  `{"n":750}`, // as the first release stored it
		`{"n":"1 lb"}`: `{"n":"1 lb"}`,
		`{"n":""}`:     `{}`,
	} {
		var v struct {
			N json.Number `json:"n"`
		}
		notes, err := Decode([]byte(read), &v, DefaultDepth)
		if err != nil || notes != nil {
			t.Errorf("%s: got error %v and notes %v, want neither", read, err, notes)
		}
		if got, _ := Marshal(v); string(got) != want {
			t.Errorf("%s: got %s, want %s", read, got, want)
		}
	}
}
