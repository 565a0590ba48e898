package permalink

import (
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

const maxDepth = 16

var (
	escapeToken   = strings.NewReplacer("~", "~0", "/", "~1")
	unescapeToken = strings.NewReplacer("~1", "/", "~0", "~")
)

// pointer splits a parameter's name, with or without its first slash.
func pointer(name string) []string {
	path := strings.Split(strings.TrimLeft(name, "/"), "/")
	for i, token := range path {
		path[i] = unescapeToken.Replace(token)
	}
	return path
}

func (p param) name() string {
	tokens := make([]string, len(p.path))
	for i, token := range p.path {
		tokens[i] = escapeToken.Replace(token)
	}
	return strings.Join(tokens, "/")
}

// flatten lists the leaves of decoded JSON.
func flatten(path []string, v any) (leaves []param) {
	child := func(token string, v any) { leaves = append(leaves, flatten(append(slices.Clip(path), token), v)...) }
	switch v := v.(type) {
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			child(name, v[name])
		}
	case []any:
		for i, element := range v {
			child(strconv.Itoa(i), element)
		}
	case string:
		return []param{{path, v}}
	case json.Number:
		return []param{{path, v.String()}}
	case bool:
		return []param{{path, strconv.FormatBool(v)}}
	}
	return leaves
}

// A link has only text, so the request's Go type says what is a number, a list
// or not writable. A nil type is an extension's member.
var requestType = reflect.TypeFor[checkout.Request]()

// member returns the type of one of t's members, and whether a request may have it.
func member(t reflect.Type, token string) (_ reflect.Type, writable bool) {
	if t == nil {
		return nil, true
	}
	switch t.Kind() {
	case reflect.Map:
		return t.Elem(), true
	case reflect.Slice:
		_, isIndex := parseCount(token)
		return t.Elem(), isIndex
	case reflect.Struct:
		for f := range t.Fields() {
			name, option, _ := strings.Cut(f.Tag.Get("json"), ",")
			if option == "inline" {
				if inner, ok := member(f.Type, token); inner != nil {
					return inner, ok
				}
			} else if name == token && name != "-" {
				if f.Type.Kind() == reflect.Pointer {
					f.Type = f.Type.Elem()
				}
				return f.Type, !strings.Contains(f.Tag.Get("ucp"), "response")
			}
		}
		return nil, true
	}
	return nil, false
}

// leaf returns the JSON value of a field, and whether a request can have it.
func (p param) leaf() (any, bool) {
	t := requestType
	var ok bool
	for _, token := range p.path {
		if t, ok = member(t, token); !ok {
			return nil, false
		}
	}
	if t == nil || t.Kind() == reflect.String {
		return p.value, true
	}
	n, ok := parseCount(p.value)
	return n, ok && (t.Kind() == reflect.Int || t.Kind() == reflect.Int64)
}

// A tree is JSON in the making, with lists keyed by index.
type tree map[string]any

// set reports false if the place is taken.
func (t tree) set(path []string, value any) bool {
	if len(path) == 0 {
		return false
	}
	existing, taken := t[path[0]]
	if len(path) == 1 {
		if !taken {
			t[path[0]] = value
		}
		return !taken
	}
	if !taken {
		existing = tree{}
		t[path[0]] = existing
	}
	below, ok := existing.(tree)
	return ok && below.set(path[1:], value)
}

func (t tree) addLines(lines []ucp.LineItem) {
	for i, l := range lines {
		t.set([]string{"line_items", strconv.Itoa(i), "item", "id"}, l.Item.ID)
		t.set([]string{"line_items", strconv.Itoa(i), "quantity"}, l.Quantity)
	}
}

// shape turns into lists what typ says are lists, or what looks like one.
func (t tree) shape(typ reflect.Type) (_ any, err error) {
	for token, v := range t {
		if below, ok := v.(tree); ok {
			inner, _ := member(typ, token)
			if t[token], err = below.shape(inner); err != nil {
				return nil, err
			}
		}
	}
	if typ != nil && typ.Kind() != reflect.Slice {
		return t, nil
	}
	list := make([]any, len(t))
	for i := range list {
		if list[i] = t[strconv.Itoa(i)]; list[i] == nil && typ == nil {
			return t, nil
		} else if list[i] == nil {
			return nil, errors.New("a list skips an index")
		}
	}
	return list, nil
}
