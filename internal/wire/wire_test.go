package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/google/go-cmp/cmp"
)

type part struct {
	Amount int64   `json:"amount" ucp:"required"`
	Note   string  `json:"note,omitzero" ucp:"response"`
	Extra  members `json:"-"`
}

type whole struct {
	ID    string            `json:"id,omitzero"`
	At    time.Time         `json:"at,omitzero"`
	Parts []part            `json:"parts,omitzero"`
	Tags  map[string]string `json:"tags,omitzero"`
	Next  *whole            `json:"next,omitzero"`
	Extra members           `json:"-"`
}

func TestDecodeRefuses(t *testing.T) {
	for input, want := range map[string]string{
		`{"id":"a","id":"b"}`:                             "$.id is a duplicate member",
		`{"id":"a","\u0069d":"b"}`:                        "$.id is a duplicate member",
		`{"x":1,"x":2}`:                                   "$.x is a duplicate member",
		`{"x":{"a":[{"b":1,"b":2}]}}`:                     "$.x holds a duplicate member",
		`{"tags":{"a":null,"a":"b"}}`:                     "$.tags.a is a duplicate member",
		`{"parts":[{"amount":12.5}]}`:                     "$.parts[0].amount is fractional",
		`{"parts":[{"amount":5.00000000000000000001}]}`:   "is fractional",
		`{"parts":[{"amount":9007199254740992}]}`:         "is beyond",
		`{"parts":[{"amount":1e999999999}]}`:              "is beyond",
		`{"parts":[{"amount":"hunter2"}]}`:                "is a string, want an integer",
		`{"parts":[{"amount":null}]}`:                     `$.parts[0] lacks "amount"`,
		`{"parts":[{}]}`:                                  `$.parts[0] lacks "amount"`,
		`{"parts":[[]]}`:                                  "is an array, want an object",
		`{"id":"hunter2`:                                  "is cut off",
		`{"id":hunter2}`:                                  "is not valid JSON at byte 6",
		"{\"id\":\"\xff\"}":                               "is not valid JSON",
		`{} {}`:                                           "data follows",
		``:                                                "is empty",
		`{"x":` + strings.Repeat("[", DefaultDepth) + `}`: "deeper than 128",
	} {
		_, err := Decode([]byte(input), new(whole), DefaultDepth)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.50s: got %v, want %q and no value", input, err, want)
		}
	}
}

func TestDecodeIsGenerous(t *testing.T) {
	var got whole
	notes, err := Decode([]byte("\ufeff"+`{"id":7,"at":"tomorrow","parts":[null,{"amount":5.0e1,"note":null}],"tags":[],"next":null}`), &got, 8)
	if err != nil {
		t.Fatal(err)
	}
	want := whole{ID: "7", Parts: []part{{Amount: 50}}, Extra: members{"at": json.RawMessage(`"tomorrow"`)}}
	if diff := cmp.Diff(want, got); diff != "" || len(notes) != 3 {
		t.Errorf("notes %v, diff:\n%s", notes, diff)
	}
}

func TestDepthIgnoresStrings(t *testing.T) {
	if text := `{"id":"\"` + strings.Repeat("[", 500) + `"}`; TooDeep([]byte(text), 2) {
		t.Error("brackets in a string were counted")
	}
}

func TestMarshalRequest(t *testing.T) {
	v := whole{ID: "a", Parts: []part{{Amount: 1, Note: "n"}}, Extra: members{
		"id": json.RawMessage(`"shadowed"`), "gone": json.RawMessage(` null`), Reserved: json.RawMessage(`{}`),
		"deep": json.RawMessage(`{"a": [null, {"b": null, "c": "null"}]}`),
	}}
	got, err := MarshalRequest(&v)
	if want := `{"id":"a","parts":[{"amount":1}],"deep":{"a":[null,{"c":"null"}]}}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
	v.Extra["deep"] = json.RawMessage(`1,"admin":true`)
	if _, err := Marshal(&v); err == nil || !strings.Contains(err.Error(), "deep") {
		t.Errorf("a member that is not one value: %v", err)
	}
	v.Extra, v.Next = nil, &v
	if _, err := Marshal(&v); err == nil {
		t.Error("a cycle was encoded")
	}
}

func TestUnstashRefusesANewerFormat(t *testing.T) {
	extra := members{Reserved: json.RawMessage(`{"v":2}`)}
	if err := Unstash(&extra, new(whole)); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("got %v", err)
	}
}

// FuzzDecode checks the binder against encoding/json's idea of valid, and that
// what it writes reads back to the same bytes.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"id":"a","at":"2026-01-02T03:04:05Z","parts":[{"amount":1,"v":[1]}],"tags":{"a":"b"},"next":{"x":null}}`))
	f.Add([]byte(`{"parts":[{"amount":1e2}],"at":5}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		Has(data, "id")
		var v, again whole
		if err := Unmarshal(data, &v); err != nil {
			if _, ok := errors.AsType[*Error](err); !ok {
				t.Fatalf("%T", err)
			}
			return
		}
		first, err := Marshal(&v)
		if err != nil || !json.Valid(TrimBOM(data)) {
			t.Fatalf("accepted %q: %v", data, err)
		}
		if !jsontext.Value(TrimBOM(data)).IsValid() || TooDeep(data, DefaultDepth) {
			t.Fatalf("accepted a duplicate or too much depth in %q", data)
		}
		if err := Unmarshal(first, &again); err != nil {
			t.Fatal(err)
		}
		if second, _ := Marshal(&again); !bytes.Equal(first, second) {
			t.Fatalf("%s became %s", first, second)
		}
	})
}
