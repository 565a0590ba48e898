package schema

import (
	"bytes"
	"encoding/json"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/ucp"
)

const (
	maxConstraintBytes = 256 << 10 // of one resource
	maxPathLength      = 512
	// maxConstraintWork bounds the sum of each constraint's size times the request's.
	maxConstraintWork = 1 << 32
)

// A constraint is one value of ucp.request_constraints, kept as text so that
// its size is known.
type constraint struct {
	path       string
	expression []byte
}

// HasConstraints reports, without parsing it, whether a reply may have request constraints.
func HasConstraints(reply []byte) bool { return bytes.Contains(reply, []byte(`"request_constraints"`)) }

// RememberConstraints keeps the request constraints in a resource's newest
// reply for the next request to it. A nil reply clears them.
func (l *Library) RememberConstraints(resource string, reply []byte) {
	key := digest([]byte(resource)) // a checkout's id may hold a secret
	if l.constraints.remove(key); reply == nil {
		return
	}
	v, err := parse(reply, l.cfg.MaxDepth)
	if err != nil {
		return
	}
	var set constraintSet
	if set.collect(v, nil); set.list != nil {
		l.constraints.put(key, entry[[]constraint]{value: set.list, weight: set.size})
	}
}

type constraintSet struct {
	list []constraint
	size int
}

func (set *constraintSet) collect(v any, path spec.NormalizedPath) {
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			set.collect(item, append(path, spec.Index(i)))
		}
	case object:
		if declared, ok := at(v, "ucp", "request_constraints").(object); ok && set.size < maxConstraintBytes {
			set.add(declared, path)
		}
		for _, name := range slices.Sorted(maps.Keys(v)) {
			// A key of a dictionary is data, even if it is "ucp".
			if name != "ucp" && name != "metadata" {
				set.collect(v[name], append(path, spec.Name(name)))
			}
		}
	}
}

// add skips a value that is malformed or beyond the limits, as the specification demands.
func (set *constraintSet) add(declared object, at spec.NormalizedPath) {
	var path string
	if given, ok := declared["path"]; ok {
		path = as[string](given)
		delete(declared, "path")
	} else if shortPath(at) {
		path = at.String()
	}
	expression, err := json.Marshal(declared)
	size := len(path) + len(expression) + 64
	if err == nil && wellFormed(declared) && linear(path) && set.size+size <= maxConstraintBytes {
		set.list, set.size = append(set.list, constraint{path, expression}), set.size+size
	}
}

// shortPath spares writing out a long name once for everything below it.
func shortPath(path spec.NormalizedPath) bool {
	length := 0
	for _, step := range path {
		length += len(as[spec.Name](step))
	}
	return length <= maxPathLength
}

var (
	stringLiteral = regexp.MustCompile(`'(\\.|[^'\\])*'|"(\\.|[^"\\])*"`)
	costlyQuery   = regexp.MustCompile(`\.\.|[,$]`)
)

// linear reports whether a query visits each value once at most. Descendants,
// unions, a second root and regular expressions (which take a comma) may not.
func linear(path string) bool {
	rest, rooted := strings.CutPrefix(path, "$")
	return rooted && len(path) <= maxPathLength && !costlyQuery.MatchString(stringLiteral.ReplaceAllString(rest, ""))
}

// wellFormed checks the grammar of an object constraint.
func wellFormed(v any) bool {
	node, ok := v.(object)
	for keyword, value := range node {
		list := as[[]any](value)
		switch keyword {
		case "required":
			ok = ok && distinct(list) && !slices.ContainsFunc(list, func(name any) bool { _, ok := name.(string); return !ok })
		case "anyOf":
			ok = ok && len(list) > 0 && !slices.ContainsFunc(list, func(branch any) bool { return len(as[object](branch)) == 0 || !wellFormed(branch) })
		case "properties":
			ok = ok && len(as[object](value)) > 0
			for _, property := range as[object](value) {
				ok = ok && (constrainsValue(property) || wellFormed(property))
			}
		default:
			return false
		}
	}
	return ok
}

func constrainsValue(v any) bool {
	node := as[object](v)
	for keyword, value := range node {
		if keyword != "const" && (keyword != "enum" || !distinct(as[[]any](value))) {
			return false
		}
	}
	return len(node) > 0
}

// distinct reports whether a list has elements, and no two are equal.
func distinct(list []any) bool {
	seen := map[string]bool{}
	for _, v := range list {
		text, _ := json.Marshal(v) // it was parsed from JSON
		seen[string(text)] = true
	}
	return len(list) > 0 && len(seen) == len(list)
}

// CheckConstraints checks a request against what the resource's last reply asked of it.
func (l *Library) CheckConstraints(resource string, request []byte) (list []ucp.Violation) {
	constraints := l.constraints.peek(digest([]byte(resource)))
	if constraints == nil {
		return nil
	}
	v, err := parse(request, l.cfg.MaxDepth)
	if err != nil {
		return nil
	}
	var work int64
	for _, c := range constraints {
		cost := int64(len(c.path)+len(c.expression)) * int64(len(request))
		if work+cost > maxConstraintWork || len(list) >= maxViolations {
			continue
		}
		work += cost
		list = append(list, c.check(v, l.cfg.MaxDepth)...)
	}
	return list[:min(len(list), maxViolations)]
}

func (c constraint) check(request any, maxDepth int) (list []ucp.Violation) {
	query, err := jsonpath.Parse(c.path)
	if err != nil {
		return nil
	}
	expression, _ := parse(c.expression, maxDepth) // we wrote it
	selected := query.SelectLocated(request)
	selected.Sort()
	for _, node := range selected {
		if _, ok := node.Node.(object); !ok {
			return nil
		}
		var path []string
		for _, step := range node.Path {
			if i, ok := step.(spec.Index); ok {
				path = append(path, strconv.Itoa(int(i)))
			} else {
				path = append(path, string(as[spec.Name](step)))
			}
		}
		evaluate(as[object](expression), node.Node, path, func(path []string, rule, text string) {
			if len(list) < maxViolations {
				list = append(list, ucp.Violation{Path: jsonPath(path), Rule: "request_constraints." + rule, Text: text})
			}
		})
	}
	return list
}

// evaluate applies a well-formed constraint, and reports each rule that fails.
func evaluate(c object, v any, path []string, fail func(path []string, rule, text string)) {
	equal := func(want any) bool { return reflect.DeepEqual(want, v) }
	if want, ok := c["const"]; ok && !equal(want) {
		fail(path, "const", "is not the value that the business asked for")
	}
	if allowed, ok := c["enum"].([]any); ok && !slices.ContainsFunc(allowed, equal) {
		fail(path, "enum", "is not a value that the business allows")
	}
	o, ok := v.(object)
	if !ok {
		return
	}
	for _, name := range as[[]any](c["required"]) {
		if _, ok := o[as[string](name)]; !ok {
			fail(append(path, as[string](name)), "required", "is missing, and the business asked for it")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o)) {
		if property, ok := at(c, "properties", name).(object); ok {
			evaluate(property, o[name], append(path, name), fail)
		}
	}
	if branches, ok := c["anyOf"].([]any); ok && !slices.ContainsFunc(branches, func(branch any) bool {
		met := true
		evaluate(as[object](branch), v, nil, func([]string, string, string) { met = false })
		return met
	}) {
		fail(path, "anyOf", "matches none of the forms that the business allows")
	}
}
