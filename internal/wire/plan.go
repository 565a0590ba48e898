package wire

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

// shape is how a Go type is read and written.
type shape uint8

const (
	shapeForeign shape = iota // left to its own methods, or to encoding/json
	shapeString
	shapeBool
	shapeInt
	shapeNumber
	shapeTime
	shapeRaw
	shapeView
	shapePointer
	shapeSlice
	shapeMap
	shapeStruct
)

// A plan is what reflection found out about one type.
type plan struct {
	typ       reflect.Type
	shape     shape
	elem      *plan
	firstRoom int // for how many elements a new slice has room
	fields    []field
	byName    map[string]int
	required  uint64  // a bit for each required field
	extras    [][]int // the struct's own Extra field first, then those of inlined structs
}

type field struct {
	name       string
	index      []int
	plan       *plan
	omitZero   bool
	response   bool
	incidental bool // a malformed one costs only itself
	nullable   bool
}

func (f *field) in(v reflect.Value) reflect.Value {
	if len(f.index) == 1 {
		return v.Field(f.index[0])
	}
	return v.FieldByIndex(f.index)
}

type members = map[string]json.RawMessage

var (
	plans   sync.Map // reflect.Type to *plan
	plansMu sync.Mutex

	membersType = reflect.TypeFor[members]()
)

func planFor(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	plansMu.Lock()
	defer plansMu.Unlock()
	// Publish only finished plans: a recursive type refers to its own.
	building := map[reflect.Type]*plan{}
	p := build(t, building)
	for t, p := range building {
		plans.Store(t, p)
	}
	return p
}

func build(t reflect.Type, building map[reflect.Type]*plan) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	if p := building[t]; p != nil {
		return p
	}
	p := &plan{typ: t, shape: shapeOf(t)}
	building[t] = p
	switch p.shape {
	case shapePointer, shapeSlice, shapeMap:
		p.elem, p.firstRoom = build(t.Elem(), building), 1
		if t.Elem().Size() < 96 { // large ones mostly come alone
			p.firstRoom = 2
		}
	case shapeStruct:
		p.byName = map[string]int{}
		p.addFields(t, nil, building)
	}
	return p
}

func shapeOf(t reflect.Type) shape {
	switch {
	case t == reflect.TypeFor[time.Time]():
		return shapeTime
	case t == reflect.TypeFor[json.RawMessage]():
		return shapeRaw
	case t == reflect.TypeFor[json.Number]():
		return shapeNumber
	case t == reflect.TypeFor[View]():
		return shapeView
	case t.Kind() == reflect.Pointer:
		return shapePointer
	case extraIndex(t) != nil:
		return shapeStruct
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		return shapeForeign
	}
	switch t.Kind() {
	case reflect.String:
		return shapeString
	case reflect.Bool:
		return shapeBool
	case reflect.Int, reflect.Int64:
		return shapeInt
	case reflect.Struct:
		return shapeStruct
	case reflect.Slice:
		if t.Elem().Kind() != reflect.Uint8 {
			return shapeSlice
		}
	case reflect.Map:
		if t.Key().Kind() == reflect.String {
			return shapeMap
		}
	}
	return shapeForeign
}

func extraIndex(t reflect.Type) []int {
	if t.Kind() == reflect.Struct {
		if f, ok := t.FieldByName("Extra"); ok && len(f.Index) == 1 && membersType.AssignableTo(f.Type) {
			return f.Index
		}
	}
	return nil
}

func (p *plan) addFields(t reflect.Type, prefix []int, building map[reflect.Type]*plan) {
	if i := extraIndex(t); i != nil {
		p.extras = append(p.extras, slices.Concat(prefix, i))
	}
	for f := range t.Fields() {
		name, option, _ := strings.Cut(f.Tag.Get("json"), ",")
		index := slices.Concat(prefix, f.Index)
		switch {
		case option == "inline" || f.Anonymous && name == "":
			p.addFields(f.Type, index, building)
			continue
		case !f.IsExported() || name == "-":
			continue
		case name == "":
			name = f.Name
		}
		if len(p.fields) == 64 {
			panic("wire: " + t.String() + " has more than 64 members")
		}
		flags := strings.Split(f.Tag.Get("ucp"), ",")
		if slices.Contains(flags, "required") {
			p.required |= 1 << len(p.fields)
		}
		p.byName[name] = len(p.fields)
		p.fields = append(p.fields, field{
			name: name, index: index, plan: build(f.Type, building),
			// An empty number has no JSON, and 0 would be a guess.
			omitZero:   option == "omitzero" || shapeOf(f.Type) == shapeNumber,
			response:   slices.Contains(flags, "response"),
			incidental: extraIndex(t) != nil && (incidental[name] || slices.Contains(tolerated[t], name)), nullable: nullable[name],
		})
	}
}

// alternatives is written only during package initialisation.
var alternatives = map[reflect.Type]func([]byte, reflect.Value) error{}

// Alternative registers how to read a T from JSON of another kind than T's
// own, such as a string for a struct. Call it from an init function.
func Alternative[T any](read func(raw []byte, v *T) error) {
	alternatives[reflect.TypeFor[T]()] = func(raw []byte, v reflect.Value) error {
		return read(raw, v.Addr().Interface().(*T))
	}
}
