package schema

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// ErrNotJSON is a document that cannot be parsed.
var ErrNotJSON = errors.New("not valid JSON")

// parse reads a document. Its error quotes nothing of it.
func parse(data []byte, maxDepth int) (any, error) { return new(parser).parse(data, maxDepth) }

// borrow is parse for a value that is dropped once use returns. That lets its
// strings share one copy of the document, and its maps serve again.
func borrow(data []byte, maxDepth int, use func(v any)) error {
	p := parsers.Get().(*parser)
	defer p.release()
	p.text = string(wire.TrimBOM(data))
	v, err := p.parse(data, maxDepth)
	if err == nil {
		use(v)
	}
	return err
}

var parsers = sync.Pool{New: func() any { return new(parser) }}

// A parser keeps only so many maps, and only small ones, since a map never shrinks.
const (
	maxSpareMaps = 8192
	smallMap     = 8
)

type parser struct {
	jsontext.Decoder
	in    bytes.Buffer
	text  string   // the document, if strings are to be cut from it
	maps  []object // those from index used on are empty
	used  int
	stack []any // the elements of the lists that are open
}

func (p *parser) release() {
	for i, o := range p.maps[:p.used] {
		if len(o) > smallMap {
			p.maps[i] = nil
		} else {
			clear(o)
		}
	}
	p.in, p.text, p.used, p.stack = bytes.Buffer{}, "", 0, nil
	p.Reset(&p.in)
	parsers.Put(p)
}

func (p *parser) parse(data []byte, maxDepth int) (any, error) {
	p.in = *bytes.NewBuffer(wire.TrimBOM(data))
	// A map finds its own duplicates, which costs less.
	p.Reset(&p.in, jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))
	v, err := p.value(maxDepth)
	if err == nil {
		if _, err = p.ReadToken(); errors.Is(err, io.EOF) {
			return v, nil
		}
	}
	switch {
	case wire.TooDeep(data, maxDepth):
		return nil, exceeds("it nests deeper than %d levels", maxDepth)
	case errors.Is(err, jsontext.ErrDuplicateName):
		return nil, fmt.Errorf("%w: a member is repeated after byte %d", ErrNotJSON, p.InputOffset())
	}
	return nil, fmt.Errorf("%w after byte %d", ErrNotJSON, p.InputOffset())
}

// value reads what may nest so many more levels.
func (p *parser) value(levels int) (any, error) {
	if kind := p.PeekKind(); kind == '{' || kind == '[' {
		if _, err := p.ReadToken(); err != nil || levels == 0 {
			return nil, ErrNotJSON
		}
		if kind == '{' {
			return p.object(levels - 1)
		}
		return p.list(levels - 1)
	}
	raw, err := p.ReadValue()
	if err != nil {
		return nil, err
	}
	switch raw[0] {
	case '"':
		return p.unquote(raw), nil
	case 'n':
		return nil, nil
	case 't', 'f':
		return raw[0] == 't', nil
	}
	return number(p.cut(raw)), nil
}

func (p *parser) object(levels int) (any, error) {
	o := p.newMap()
	for p.PeekKind() != '}' {
		raw, err := p.ReadValue()
		if err != nil {
			return nil, err
		}
		name, before := p.unquote(raw), len(o)
		if o[name], err = p.value(levels); err != nil {
			return nil, err
		}
		if len(o) == before {
			return nil, jsontext.ErrDuplicateName
		}
	}
	_, err := p.ReadToken()
	return o, err
}

func (p *parser) newMap() object {
	if p.used == maxSpareMaps {
		return object{}
	}
	if p.used == len(p.maps) {
		p.maps = append(p.maps, nil)
	}
	if p.maps[p.used] == nil {
		p.maps[p.used] = object{}
	}
	p.used++
	return p.maps[p.used-1]
}

func (p *parser) list(levels int) (any, error) {
	start := len(p.stack)
	for p.PeekKind() != ']' {
		v, err := p.value(levels)
		if err != nil {
			return nil, err
		}
		p.stack = append(p.stack, v)
	}
	list := append([]any{}, p.stack[start:]...)
	p.stack = p.stack[:start]
	_, err := p.ReadToken()
	return list, err
}

// cut returns the value that was just read as a string.
func (p *parser) cut(raw []byte) string {
	if p.text == "" {
		return string(raw)
	}
	end := int(p.InputOffset())
	return p.text[end-len(raw) : end]
}

func (p *parser) unquote(raw []byte) string {
	if bytes.IndexByte(raw, '\\') < 0 && utf8.Valid(raw) {
		return p.cut(raw)[1 : len(raw)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, raw) // it replaces invalid UTF-8, which is its only error here
	return string(text)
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
