// Package jsonpath evaluates the JSONPaths that businesses put in resources.
package jsonpath

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// plainMatch is a call whose pattern is a literal without counted repetition.
// A pattern is compiled for every node, and any other could be of any size.
var plainMatch = regexp.MustCompile(`(match|search)\(\s*@([\w.]|\[\d+\]|\['[\w.]*'\]|\["[\w.]*"\])*\s*,\s*('([^'{\\]|\\[^u])*'|"([^"{\\]|\\[^u])*")\s*\)`)

// Parse reads a stranger's path, and refuses one whose work could multiply:
// a descendant segment alone selects each byte once for every level above it.
func Parse(path string) (*jsonpath.Path, error) {
	if len(path) > 1024 || strings.Contains(path, "..") || strings.Count(path, "*")+strings.Count(path, ":")+strings.Count(path, "?") > 8 || strings.Count(path, "?") > 2 || strings.Count(path, ",") > 4 || strings.Count(path, "$") > 1 {
		return nil, errors.New("the path is too complex to evaluate")
	}
	if calls := strings.Count(path, "match(") + strings.Count(path, "search("); calls > 0 && calls > len(plainMatch.FindAllString(path, -1)) {
		return nil, errors.New("the path has a regular expression that is too costly to evaluate")
	}
	parsed, err := jsonpath.Parse(path)
	if err != nil {
		return nil, fmt.Errorf("the path is not an RFC 9535 JSONPath: %w", err)
	}
	if len(parsed.Query().Segments()) > 16 {
		return nil, errors.New("the path is too long to evaluate")
	}
	return parsed, nil
}

// Document returns a resource's wire form as a tree to select from.
func Document(resource any) (document any, err error) {
	data, err := wire.Marshal(resource)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err = decoder.Decode(&document)
	return document, err
}

// Singular returns the one location that a path of plain names and indexes denotes.
func Singular(path *jsonpath.Path) (at spec.NormalizedPath, ok bool) {
	for _, segment := range path.Query().Segments() {
		if segment.IsDescendant() || len(segment.Selectors()) != 1 {
			return nil, false
		}
		step, ok := segment.Selectors()[0].(spec.NormalSelector)
		if i, isIndex := step.(spec.Index); !ok || isIndex && i < 0 {
			return nil, false
		}
		at = append(at, step)
	}
	return at, true
}

// Entry returns which entry of a top-level list a path leads into, such as 2
// for $.products[2].title. It needs no document.
func Entry(path, list string) (index int, ok bool) {
	rest, ok := strings.CutPrefix(path, "$."+list+"[")
	if !ok {
		rest, ok = strings.CutPrefix(path, "$['"+list+"'][")
	}
	digits, _, closed := strings.Cut(rest, "]")
	index, err := strconv.Atoi(strings.TrimSpace(digits))
	return index, ok && closed && err == nil && index >= 0
}
