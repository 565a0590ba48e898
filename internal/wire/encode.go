package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Marshal writes v with its unknown members. The output is deterministic, so
// that a request rebuilt after a restart has the same bytes.
func Marshal(v any) ([]byte, error) { return marshal(v, encoder{}) }

// MarshalRequest is Marshal without response-only fields, nulls and the
// reserved member.
func MarshalRequest(v any) ([]byte, error) { return marshal(v, encoder{request: true}) }

// CloneRequest returns a deep copy of what MarshalRequest would write of v.
func CloneRequest[T any](v T) (T, error) { return clone(v, encoder{request: true}) }

// CloneEcho is CloneRequest for what a business wrote. It also leaves out the
// protocol's member "ucp" at every level, and members that were malformed.
func CloneEcho[T any](v T) (T, error) { return clone(v, encoder{request: true, echo: true}) }

func clone[T any](v T, e encoder) (T, error) {
	var out T
	data, err := marshal(&v, e)
	if err == nil {
		_, err = Decode(data, &out, maxEncodeDepth)
	}
	return out, err
}

// maxEncodeDepth stops a cyclic value.
const maxEncodeDepth = 1000

type encoder struct {
	buf     []byte
	request bool
	echo    bool
	depth   int
}

func marshal(v any, e encoder) ([]byte, error) {
	e.buf = make([]byte, 0, 320)
	rv := reflect.ValueOf(v)
	if !rv.IsValid() {
		return []byte("null"), nil
	}
	if err := e.value(planFor(rv.Type()), rv); err != nil {
		return nil, err
	}
	return e.buf, nil
}

func (e *encoder) value(p *plan, v reflect.Value) (err error) {
	if e.depth++; e.depth > maxEncodeDepth {
		return errors.New("nested too deeply")
	}
	defer func() { e.depth-- }()
	switch p.shape {
	case shapeString:
		return e.string(v.String())
	case shapeBool:
		e.buf = strconv.AppendBool(e.buf, v.Bool())
	case shapeInt:
		e.buf = strconv.AppendInt(e.buf, v.Int(), 10)
	case shapeNumber:
		return e.number(v.String())
	case shapeRaw, shapeView:
		return e.raw(v.Bytes())
	case shapePointer:
		if !v.IsNil() {
			return e.value(p.elem, v.Elem())
		}
		e.buf = append(e.buf, "null"...)
	case shapeSlice:
		e.buf = append(e.buf, '[')
		for i := range v.Len() {
			if i > 0 {
				e.buf = append(e.buf, ',')
			}
			if err := e.value(p.elem, v.Index(i)); err != nil {
				return fmt.Errorf("%d: %w", i, err)
			}
		}
		e.buf = append(e.buf, ']')
	case shapeMap:
		return e.dictionary(p, v)
	case shapeStruct:
		return e.object(p, v)
	default:
		raw, err := json.Marshal(v.Interface())
		e.buf = append(e.buf, raw...)
		return err
	}
	return nil
}

func (e *encoder) string(s string) (err error) {
	if e.buf, err = jsontext.AppendQuote(e.buf, s); err != nil {
		return errors.New("not valid UTF-8")
	}
	return nil
}

// number keeps as a string what a business sent as one and is no number.
func (e *encoder) number(s string) error {
	raw := jsontext.Value(s)
	if raw.Kind() != '0' || !raw.IsValid() || s != strings.TrimSpace(s) {
		return e.string(s)
	}
	e.buf = append(e.buf, s...)
	return nil
}

func (e *encoder) member(name string, p *plan, v reflect.Value) error {
	verbatim := p.shape == shapeRaw || p.shape == shapeView
	if e.request && verbatim && isNull(v.Bytes()) {
		return nil
	}
	if e.echo && verbatim && name == "ucp" {
		return nil
	}
	if e.buf[len(e.buf)-1] != '{' {
		e.buf = append(e.buf, ',')
	}
	err := e.string(name)
	if err == nil {
		e.buf = append(e.buf, ':')
		err = e.value(p, v)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (e *encoder) dictionary(p *plan, v reflect.Value) error {
	keys := v.MapKeys()
	slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
	e.buf = append(e.buf, '{')
	for _, key := range keys {
		if err := e.member(key.String(), p.elem, v.MapIndex(key)); err != nil {
			return err
		}
	}
	e.buf = append(e.buf, '}')
	return nil
}

func (e *encoder) object(p *plan, v reflect.Value) error {
	e.buf = append(e.buf, '{')
	var written uint64
	for i, f := range p.fields {
		fv := f.in(v)
		if e.request && f.response || f.omitZero && fv.IsZero() {
			continue
		}
		if f.incidental && !e.echo && fv.IsZero() && p.keeps(v, f.name) {
			continue // it was malformed, and is written as it came
		}
		written |= 1 << i
		if err := e.member(f.name, f.plan, fv); err != nil {
			return err
		}
	}
	var extra members
	for _, index := range slices.Backward(p.extras) {
		if fv := v.FieldByIndex(index); fv.Len() > 0 {
			if extra == nil {
				extra = members{}
			}
			maps.Copy(extra, fv.Convert(membersType).Interface().(members))
		}
	}
	if extra == nil {
		e.buf = append(e.buf, '}')
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(extra)) {
		if i, known := p.byName[name]; known && (e.echo || written&(1<<i) != 0) || e.request && name == Reserved {
			continue
		}
		if err := e.member(name, &plan{shape: shapeRaw}, reflect.ValueOf(extra[name])); err != nil {
			return err
		}
	}
	e.buf = append(e.buf, '}')
	return nil
}

// keeps reports whether a struct has an unknown member of that name.
func (p *plan) keeps(v reflect.Value, name string) bool {
	extra := v.FieldByIndex(p.extras[0])
	return extra.Len() > 0 && extra.MapIndex(reflect.ValueOf(name)).IsValid()
}

func (e *encoder) raw(raw []byte) error {
	if len(raw) == 0 {
		raw = []byte("null")
	}
	if e.request && bytes.Contains(raw, []byte("null")) || e.echo && bytes.Contains(raw, []byte(`"ucp"`)) {
		return e.withoutNulls(bytes.TrimSpace(raw))
	}
	return e.compact(raw)
}

func (e *encoder) compact(raw []byte) error {
	buf, err := jsontext.AppendFormat(e.buf, raw)
	if err != nil {
		return errors.New("not valid JSON")
	}
	e.buf = buf
	return nil
}

// withoutNulls drops null members at every level. Null elements stay, since
// their positions mean something.
func (e *encoder) withoutNulls(raw []byte) error {
	var v any
	switch raw[0] {
	case '{':
		v = new(map[string]View) // a copy at each level would multiply the size by the depth
	case '[':
		v = new([]View)
	default:
		return e.compact(raw)
	}
	if err := Unmarshal(raw, v); err != nil {
		return err
	}
	rv := reflect.ValueOf(v)
	return e.value(planFor(rv.Type()), rv)
}

func isNull(raw []byte) bool { return len(raw) == 0 || string(bytes.TrimSpace(raw)) == "null" }
