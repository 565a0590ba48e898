package schema

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ucpkit/ucpkit/internal/wire"
)

type object = map[string]any

// ErrNotJSON is a document that cannot be parsed.
var ErrNotJSON = errors.New("not valid JSON")

// parse reads a document. Its error quotes nothing of it.
func parse(data []byte, maxDepth int) (any, error) {
	if wire.TooDeep(data, maxDepth) {
		return nil, exceeds("it nests deeper than %d levels", maxDepth)
	}
	d := jsontext.NewDecoder(bytes.NewBuffer(wire.TrimBOM(data)), jsontext.AllowInvalidUTF8(true))
	v, err := readValue(d)
	if err == nil {
		if _, err = d.ReadToken(); errors.Is(err, io.EOF) {
			return v, nil
		}
	}
	if errors.Is(err, jsontext.ErrDuplicateName) {
		return nil, fmt.Errorf("%w: a member is repeated after byte %d", ErrNotJSON, d.InputOffset())
	}
	return nil, fmt.Errorf("%w after byte %d", ErrNotJSON, d.InputOffset())
}

func readValue(d *jsontext.Decoder) (any, error) {
	t, err := d.ReadToken()
	if err != nil {
		return nil, err
	}
	switch t.Kind() {
	case '{':
		o := object{}
		for d.PeekKind() != '}' {
			if t, err = d.ReadToken(); err != nil {
				return nil, err
			}
			name := t.String()
			if o[name], err = readValue(d); err != nil {
				return nil, err
			}
		}
		_, err = d.ReadToken()
		return o, err
	case '[':
		list := []any{}
		for d.PeekKind() != ']' {
			v, err := readValue(d)
			if err != nil {
				return nil, err
			}
			list = append(list, v)
		}
		_, err = d.ReadToken()
		return list, err
	case '"':
		return t.String(), nil
	case '0':
		return number(t.String()), nil
	case 'n':
		return nil, nil
	}
	return t.Bool(), nil
}

// number gives equal numbers one form. The validator would expand the digits
// of 1e999999, and panics on a larger exponent.
func number(text string) any {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n
	}
	f, _ := strconv.ParseFloat(text, 64) // out of range gives an infinity
	if f == math.Trunc(f) && math.Abs(f) < 1<<63 {
		return int64(f)
	}
	return max(-math.MaxFloat64, min(f, math.MaxFloat64))
}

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
