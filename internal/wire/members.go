package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"

	"github.com/go-json-experiment/json/jsontext"
)

// Has reports whether data is an object with a member of that name that is
// not null. It reads no further than the member.
func Has(data []byte, name string) bool {
	d := decoders.Get().(*decoder)
	defer func() {
		d.in = bytes.Buffer{}
		d.Reset(&d.in)
		decoders.Put(d)
	}()
	d.in = *bytes.NewBuffer(data)
	d.Reset(&d.in, jsontext.AllowDuplicateNames(true))
	if t, err := d.ReadToken(); err != nil || t.Kind() != '{' {
		return false
	}
	for d.PeekKind() == '"' {
		quoted, err := d.ReadValue()
		if err != nil {
			return false
		}
		if string(d.unquote(quoted)) == name {
			return d.PeekKind() != 'n'
		}
		if _, err := d.ReadValue(); err != nil {
			return false
		}
	}
	return false
}

// Take moves an unknown member into v. It leaves a member that does not fit v
// where it is, and reports whether v was set.
func Take[M ~map[string]json.RawMessage, T any](extra *M, name string, v *T) bool {
	raw, ok := (*extra)[name]
	var got T
	if !ok || !isNull(raw) && Unmarshal(raw, &got) != nil {
		return false
	}
	Drop(extra, name)
	if isNull(raw) {
		return false
	}
	*v = got
	return true
}

// Drop removes unknown members, and the map once it is empty.
func Drop[M ~map[string]json.RawMessage](extra *M, names ...string) {
	for _, name := range names {
		delete(*extra, name)
	}
	if len(*extra) == 0 {
		*extra = nil
	}
}

// Put sets an unknown member of a request. v must be a value that has been
// through Marshal or Decode already, and so cannot fail to encode.
func Put[M ~map[string]json.RawMessage](extra *M, name string, v any) {
	if *extra == nil {
		*extra = M{}
	}
	(*extra)[name], _ = MarshalRequest(v)
}

// storedFormat is the version of the reserved member.
const storedFormat = 1

// Stash returns a copy of extra whose reserved member holds state, a struct
// with no member named "v".
func Stash[M ~map[string]json.RawMessage](extra M, state any) (M, error) {
	raw, err := Marshal(state)
	if err != nil || string(raw) == "{}" {
		return extra, err
	}
	out := M{}
	maps.Copy(out, extra)
	out[Reserved] = fmt.Appendf(nil, `{"v":%d,%s`, storedFormat, raw[1:])
	return out, nil
}

// Unstash moves the reserved member, if there is one, into state.
func Unstash[M ~map[string]json.RawMessage](extra *M, state any) error {
	raw, ok := (*extra)[Reserved]
	if !ok {
		return nil
	}
	Drop(extra, Reserved)
	var format struct {
		V int `json:"v"`
	}
	if err := Unmarshal(raw, &format); err != nil {
		return fmt.Errorf("member %s: %w", Reserved, err)
	}
	if format.V != storedFormat {
		return fmt.Errorf("member %s has format %d, and this version of ucpkit reads format %d", Reserved, format.V, storedFormat)
	}
	if err := Unmarshal(raw, state); err != nil {
		return fmt.Errorf("member %s: %w", Reserved, err)
	}
	return nil
}
