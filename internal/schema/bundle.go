package schema

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ucpkit/ucpkit/internal/release"
)

const (
	// maxSubschemas is several times the largest published composition. The
	// compiler's time grows with the square of it.
	maxSubschemas = 4000
	defsPrefix    = "#/$defs/"
)

// A role is what a keyword holds.
type role int

const (
	holdsData role = iota + 1
	holdsSchema
	holdsList
	holdsMap
)

// keywords are those that a composed document keeps.
var keywords = func() map[string]role {
	all := map[string]role{}
	for r, names := range map[role]string{
		holdsData: `title description default deprecated readOnly writeOnly type enum const format pattern required
			dependentRequired minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength
			minItems maxItems uniqueItems minContains maxContains minProperties maxProperties`,
		holdsSchema: "not if then else items contains additionalProperties propertyNames unevaluatedItems unevaluatedProperties",
		holdsList:   "allOf anyOf oneOf prefixItems",
		holdsMap:    "properties patternProperties dependentSchemas",
	} {
		for name := range strings.FieldsSeq(names) {
			all[name] = r
		}
	}
	return all
}()

// A bundle is a copy of one capability's schema for one view, with all that it
// refers to.
type bundle struct {
	*shelf
	release *release.Release
	view    view
	// base is what the capability extends. It is referred to, and not copied.
	base location

	entry      any
	defs       object
	pending    []location
	subschemas int
}

// fill copies entry, a schema whose references are relative to the file from.
// It fetches only the files that are reached, a level at a time.
func (b *bundle) fill(ctx context.Context, entry any, from string) (err error) {
	b.defs = object{}
	if b.entry, err = b.copy(entry, from, nil); err != nil {
		return err
	}
	for len(b.pending) > 0 {
		level := b.pending
		b.pending = nil
		addresses := make([]string, len(level))
		for i, l := range level {
			addresses[i] = l.file
		}
		if err := b.load(ctx, addresses...); err != nil {
			return err
		}
		for _, l := range level {
			if b.defs[l.name(b.release)], err = b.copyAt(l); err != nil {
				return fmt.Errorf("%s: %w", clip(l.file, 200), err)
			}
		}
	}
	return nil
}

func (b *bundle) copyAt(l location) (any, error) {
	root := b.files[l.file].root
	target := at(root, slices.Collect(jsontext.Pointer(l.fragment).Tokens())...)
	if l.fragment != "" && l.fragment[0] != '/' {
		target = anchored(root, l.fragment)
	}
	if target == nil {
		return nil, fmt.Errorf("it has nothing at #%s", clip(l.fragment, 100))
	}
	return b.copy(target, l.file, nil)
}

// anchored finds the schema with an $anchor, at the root or among its definitions.
func anchored(node any, anchor string) any {
	if at(node, "$anchor") == anchor {
		return node
	}
	for _, def := range as[object](at(node, "$defs")) {
		if found := anchored(def, anchor); found != nil {
			return found
		}
	}
	return nil
}

// copy returns a schema with its annotations resolved and its references local.
func (b *bundle) copy(v any, from string, inherited object) (any, error) {
	if b.subschemas++; b.subschemas > maxSubschemas {
		return nil, tooManySubschemas()
	}
	if _, ok := v.(bool); ok {
		return v, nil
	}
	node := maps.Clone(as[object](v))
	if node == nil {
		return nil, errors.New("a schema is neither an object nor a boolean")
	}
	if node["$dynamicRef"] != nil || node["$recursiveRef"] != nil {
		return nil, errors.New("dynamic references are not supported")
	}
	mend(b.release, from, node)
	modernize(node)
	b.view.resolve(node, inherited)
	if err := vetPatterns(node); err != nil {
		return nil, err
	}
	out := object{}
	for keyword, value := range node {
		var err error
		if keyword == "$ref" {
			out[keyword], err = b.refer(from, value)
		} else if keywords[keyword] != 0 {
			out[keyword], err = b.copyKeyword(keyword, value, from)
		}
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (b *bundle) copyKeyword(keyword string, value any, from string) (_ any, err error) {
	list, isList := value.([]any)
	members, isMap := value.(object)
	switch r := keywords[keyword]; {
	case r == holdsData:
		// One large enum can be reached under many names, and is written for each.
		if b.subschemas += weigh(value) / 64; b.subschemas > maxSubschemas {
			return nil, tooManySubschemas()
		}
		return value, nil
	case r == holdsSchema:
		return b.copy(value, from, nil)
	case r == holdsList && isList:
		var shared object
		if keyword == "allOf" {
			shared = b.view.shared(list)
		}
		out := make([]any, len(list))
		for i := 0; i < len(list) && err == nil; i++ {
			out[i], err = b.copy(list[i], from, shared)
		}
		return out, err
	case r == holdsMap && isMap:
		out := object{}
		for name, member := range members {
			if out[name], err = b.copy(member, from, nil); err != nil {
				break
			}
			b.subschemas += len(name) / 64
		}
		return out, err
	}
	return nil, fmt.Errorf("%s has the wrong type", keyword)
}

// modernize rewrites the keywords of JSON Schema draft 7 that were renamed.
func modernize(node object) {
	if tuple, ok := node["items"].([]any); ok {
		if node["prefixItems"], node["items"] = tuple, node["additionalItems"]; node["items"] == nil {
			delete(node, "items")
		}
	}
	lists, schemas := object{}, object{}
	for name, dependency := range as[object](node["dependencies"]) {
		if _, ok := dependency.([]any); ok {
			lists[name], node["dependentRequired"] = dependency, lists
		} else {
			schemas[name], node["dependentSchemas"] = dependency, schemas
		}
	}
}

// refer returns the local form of a reference, and queues its target.
func (b *bundle) refer(from string, ref any) (string, error) {
	text, ok := ref.(string)
	if !ok {
		return "", errors.New("$ref is not a string")
	}
	l, err := locate(b.release, from, text)
	if err != nil {
		return "", err
	}
	// A vendor cites its parent in one release, and is used with later ones.
	if _, name, ok := official(l.file); ok {
		if _, baseName, _ := official(b.base.file); name == baseName {
			l.file = b.base.file
		}
	}
	name := l.name(b.release)
	if _, queued := b.defs[name]; !queued && l != b.base {
		b.defs[name], b.pending = nil, append(b.pending, l)
	}
	return defsPrefix + name, nil
}

func tooManySubschemas() error {
	return exceeds("it is larger than the limit of %d subschemas", maxSubschemas)
}

// join makes one document of a base and its extensions. Each extension repeats
// the base, so their allOfs are flattened and the base is checked once.
func join(title string, bundles []*bundle) object {
	defs := object{}
	for _, b := range slices.Backward(bundles) {
		maps.Copy(defs, b.defs)
	}
	var branches []any
	seen := map[string]bool{}
	var flatten func(v any)
	flatten = func(v any) {
		if !onlyCombines(v) {
			branches = append(branches, v)
			return
		}
		if ref := as[string](at(v, "$ref")); ref != "" && !seen[ref] {
			seen[ref] = true
			if target := defs[strings.TrimPrefix(ref, defsPrefix)]; onlyCombines(target) {
				flatten(target)
			} else {
				branches = append(branches, object{"$ref": ref})
			}
		}
		for _, branch := range as[[]any](at(v, "allOf")) {
			flatten(branch)
		}
	}
	for _, b := range bundles {
		flatten(b.entry)
	}
	document := object{"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title, "$defs": defs}
	if branches != nil {
		document["allOf"] = branches
	}
	return document
}

func onlyCombines(v any) bool {
	node, ok := v.(object)
	for keyword := range node {
		if keyword != "$ref" && keyword != "allOf" && keyword != "title" && keyword != "description" {
			return false
		}
	}
	return ok
}
