package testserver

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// An obj is a JSON object. Its getters give zero for what is absent or of
// another type.
type obj map[string]any

func parse(data []byte) (obj, error) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	var o obj
	return o, d.Decode(&o)
}

func encode(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // only the server's own values are encoded
	}
	return data
}

func toObj(v any) obj {
	if o, ok := v.(obj); ok {
		return o
	}
	m, _ := v.(map[string]any)
	return m
}

func (o obj) has(name string) bool { _, ok := o[name]; return ok }
func (o obj) obj(name string) obj  { return toObj(o[name]) }

func (o obj) str(name string) string {
	s, _ := o[name].(string)
	return s
}

func (o obj) int(name string) int64 {
	number, _ := o[name].(json.Number)
	n, _ := number.Int64()
	return n
}

func (o obj) objs(name string) (list []obj) {
	elements, _ := o[name].([]any)
	for _, e := range elements {
		list = append(list, toObj(e))
	}
	return list
}

func (o obj) strs(name string) []string {
	elements, _ := o[name].([]any)
	list := []string{}
	for _, e := range elements {
		s, _ := e.(string)
		list = append(list, s)
	}
	return list
}

// without returns a copy that lacks some members.
func (o obj) without(names ...string) obj {
	c := obj{}
	maps.Copy(c, o)
	for _, name := range names {
		delete(c, name)
	}
	return c
}

// findNull returns the path of a null member, or "".
func findNull(v any, path string) string {
	switch v := v.(type) {
	case nil:
		return path
	case []any:
		for i, e := range v {
			if p := findNull(e, fmt.Sprintf("%s[%d]", path, i)); p != "" {
				return p
			}
		}
	default:
		o := toObj(v)
		for _, name := range slices.Sorted(maps.Keys(o)) {
			if name == "selected_destination_id" || name == "selected_option_id" { // the two that may be null
				continue
			}
			if p := findNull(o[name], path+"."+name); p != "" {
				return p
			}
		}
	}
	return ""
}
