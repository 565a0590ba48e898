package leaktest

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestAnEmbeddedNilPointerIsAClearError(t *testing.T) {
	for _, e := range exported {
		typ := reflect.TypeOf(e.pointer)
		t.Run(typ.Elem().String(), func(t *testing.T) {
			outer := reflect.New(reflect.TypeOf(e.embedding).Elem()).Interface()
			outputs(outer) // must return
			_, readsItself := outer.(json.Unmarshaler)
			for _, data := range []string{`{"id":"c","v":1}`, `"text"`, `[]`, `null`} {
				err := json.Unmarshal([]byte(data), outer)
				want := "nil " + typ.String() + ": if a struct embeds it, give the field a name"
				if readsItself && (err == nil || !strings.Contains(err.Error(), want)) {
					t.Errorf("%s: got %v, want %q", data, err, want)
				}
			}
		})
	}
}

func TestAnEmbeddedValueIsStoredWithoutTheOuterFields(t *testing.T) {
	type row struct {
		checkout.Checkout
		Key string
	}
	data, err := json.Marshal(row{checkout.Checkout{ID: "c"}, "k"})
	if err != nil {
		t.Fatal(err)
	}
	var back row
	if err := json.Unmarshal(data, &back); err != nil {
		t.Fatal(err)
	}
	if got, want := [2]string{back.ID, back.Key}, [2]string{"c", ""}; got != want {
		t.Errorf("got id and key %q, want %q", got, want)
	}
}

func TestAnEmbeddedNilErrorIsHarmless(t *testing.T) {
	var outer struct{ *ucp.Error }
	checkHidden(t, outer)
	if data, err := json.Marshal(outer); string(data) != "null" {
		t.Errorf("got %s, %v, want null", data, err)
	}
	if errors.Is(outer.Error, ucp.ErrNotFound) {
		t.Error("a nil error matches ErrNotFound, want no match")
	}
}
