package schema

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

type object = map[string]any

// at follows names and indexes into a value, and returns nil if they lead nowhere.
func at(v any, path ...string) any {
	for _, step := range path {
		switch parent := v.(type) {
		case object:
			v = parent[step]
		case []any:
			i, err := strconv.Atoi(step)
			if err != nil || i < 0 || i >= len(parent) {
				return nil
			}
			v = parent[i]
		default:
			return nil
		}
	}
	return v
}

// as returns v if it is a T, and else the zero T.
func as[T any](v any) T {
	t, _ := v.(T)
	return t
}

// pointer returns the JSON Pointer of a path.
func pointer(path ...string) string {
	var p jsontext.Pointer
	for _, step := range path {
		p = p.AppendToken(step)
	}
	return string(p)
}

// clip makes a stranger's text fit for one line of a log.
func clip(s string, limit int) string {
	if len(s) > limit {
		s = strings.ToValidUTF8(s[:limit], "") + "…"
	}
	return strings.Map(func(r rune) rune {
		if !strconv.IsPrint(r) {
			return '?'
		}
		return r
	}, s)
}

// A LimitError is a schema or a document that would cost too much.
type LimitError struct{ text string }

func (e *LimitError) Error() string { return e.text }

func exceeds(format string, args ...any) error { return &LimitError{fmt.Sprintf(format, args...)} }
