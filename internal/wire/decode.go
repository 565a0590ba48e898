package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math/bits"
	"reflect"
	"strconv"
	"sync"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// A Note is something irregular that Decode accepted.
type Note struct{ Path, Text string }

// A View is a value that stays in the decoded bytes, checked for syntax only.
// It is for an envelope whose payload is decoded next.
type View []byte

// maxNotes keeps a hostile document from growing the list without bound.
const maxNotes = 16

type decoder struct {
	jsontext.Decoder
	in              bytes.Buffer
	notes           []Note
	sawNull         bool
	scratch         []byte
	data            []byte
	blocks          blocks
	depth, maxDepth int
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// Unmarshal is Decode with no notes and no limit of ours, since it reads what
// was stored under any limits, and parts of what has passed them.
func Unmarshal(data []byte, v any) error {
	_, err := Decode(data, v, anyDepth)
	return err
}

// Decode reads one JSON value into the value that v points to, replacing it.
// But for a View, the result shares no memory with data.
func Decode(data []byte, v any, maxDepth int) ([]Note, error) {
	d := decoders.Get().(*decoder)
	defer func() {
		d.in, d.data, d.notes, d.sawNull = bytes.Buffer{}, nil, nil, false
		d.blocks = blocks{}
		d.Reset(&d.in)
		decoders.Put(d)
	}()
	d.data, d.depth, d.maxDepth = TrimBOM(data), 0, maxDepth
	d.in = *bytes.NewBuffer(d.data)
	d.blocks.size = min(len(data)/3, maxBlock)
	// Structs and maps find their own duplicates, which costs less.
	d.Reset(&d.in, jsontext.AllowDuplicateNames(true))

	target := reflect.ValueOf(v).Elem()
	target.SetZero()
	if err := d.value(planFor(target.Type()), target); err != nil {
		if TooDeep(data, maxDepth) { // whatever else is wrong with it
			return nil, &Error{Path: "$", Text: "is nested deeper than " + strconv.Itoa(maxDepth) + " levels", Limit: true}
		}
		return nil, describe(err)
	}
	if _, err := d.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, &Error{Path: "$", Text: "data follows the JSON value"}
	}
	return d.notes, nil
}

// TrimBOM removes a UTF-8 byte-order mark.
func TrimBOM(data []byte) []byte { return bytes.TrimPrefix(data, []byte("\xef\xbb\xbf")) }

func (d *decoder) note(text string) {
	if len(d.notes) < maxNotes {
		d.notes = append(d.notes, Note{Path(d.StackPointer()), text})
	}
}

func (d *decoder) fail(text string) error { return &Error{Path: Path(d.StackPointer()), Text: text} }

func (d *decoder) value(p *plan, v reflect.Value) error {
	switch p.shape {
	case shapeStruct, shapeMap, shapeSlice, shapePointer:
		switch kind := d.PeekKind(); {
		case p.shape == shapePointer && kind != 'n':
			v.Set(reflect.New(p.elem.typ))
			return d.value(p.elem, v.Elem())
		case p.shape == shapeSlice && kind == '[', p.shape != shapeSlice && kind == '{':
			return d.container(p, v)
		}
	case shapeView:
		raw, err := d.ReadValue()
		if end := int(d.InputOffset()); err == nil {
			v.SetBytes(d.data[end-len(raw) : end : end])
		}
		return err
	}
	raw, err := d.raw()
	if err != nil {
		return err
	}
	return d.leaf(p, v, raw)
}

var errTooDeep = errors.New("too deep")

func (d *decoder) container(p *plan, v reflect.Value) error {
	_, err := d.ReadToken()
	switch d.depth++; {
	case err != nil:
	case d.depth > d.maxDepth:
		err = errTooDeep
	case p.shape == shapeStruct:
		err = d.object(p, v)
	case p.shape == shapeMap:
		err = d.dictionary(p, v)
	default:
		err = d.array(p, v)
	}
	d.depth--
	return err
}

// raw reads a whole value, which is valid until the next read.
func (d *decoder) raw() (jsontext.Value, error) {
	raw, err := d.ReadValue()
	switch {
	case err != nil:
		return nil, err
	case raw[0] != '{' && raw[0] != '[':
	case TooDeep(raw, d.maxDepth-d.depth):
		return nil, errTooDeep
	case hasDuplicate(raw):
		return nil, d.fail("holds a duplicate member")
	}
	return raw, nil
}

func (d *decoder) leaf(p *plan, v reflect.Value, raw jsontext.Value) error {
	switch kind := raw.Kind(); {
	case p.shape == shapeRaw:
		v.SetBytes(d.blocks.clone(raw))
	case kind == 'n':
		if !d.sawNull {
			d.sawNull = true
			d.note("null read as absent, here and wherever else it appears")
		}
	case p.shape == shapeNumber && kind == '0':
		v.SetString(d.blocks.string(raw))
	case (p.shape == shapeString || p.shape == shapeNumber) && kind == '"': // the first release stored numbers as strings
		v.SetString(d.blocks.string(d.unquote(raw)))
	case p.shape == shapeString && kind == '0':
		d.note("a number read as a string")
		v.SetString(string(raw))
	case p.shape == shapeBool && (kind == 't' || kind == 'f'):
		v.SetBool(kind == 't')
	case p.shape == shapeInt && kind == '0':
		n, problem := parseInt(raw)
		if problem != "" {
			return d.fail(problem)
		}
		if v.OverflowInt(n) {
			return d.fail("is out of range")
		}
		v.SetInt(n)
	case p.shape == shapeTime:
		t, ok := d.time(raw)
		if !ok {
			return d.fail("is not an RFC 3339 time")
		}
		*v.Addr().Interface().(*time.Time) = t
	case p.shape == shapeForeign:
		if json.Unmarshal(raw, v.Addr().Interface()) != nil {
			return d.fail("has the wrong type or value")
		}
	default:
		return d.mismatch(p, v, raw)
	}
	return nil
}

func (d *decoder) mismatch(p *plan, v reflect.Value, raw jsontext.Value) error {
	if (p.shape == shapeStruct && p.required == 0 || p.shape == shapeMap) && string(raw) == "[]" {
		return nil // PHP's empty object, and the first release's empty registry
	}
	if p.shape == shapeSlice && string(raw) == "{}" && alternatives[p.typ] == nil {
		d.note("an empty object read as an empty array")
		return nil
	}
	if read := alternatives[p.typ]; read != nil && read(raw, v) == nil {
		return nil
	}
	want := map[shape]string{
		shapeString: "a string", shapeBool: "a boolean", shapeInt: "an integer", shapeNumber: "a number",
		shapeSlice: "an array", shapeMap: "an object", shapeStruct: "an object",
	}[p.shape]
	return d.fail("is " + kindName(raw.Kind()) + ", want " + want)
}

func (d *decoder) object(p *plan, v reflect.Value) error {
	var seen, null uint64
	var extra members
	next := 0 // members mostly come in the struct's order
	for d.PeekKind() != '}' {
		quoted, err := d.ReadValue()
		if err != nil {
			return err
		}
		name := d.unquote(quoted)
		i, known := next, next < len(p.fields) && p.fields[next].name == string(name)
		if !known {
			i, known = p.byName[string(name)]
		}
		if !known {
			if extra, err = d.unknown(extra, d.blocks.string(name)); err != nil {
				return err
			}
			continue
		}
		bit := uint64(1) << i
		if seen&bit != 0 {
			return d.fail("is a duplicate member")
		}
		seen, next = seen|bit, i+1
		f := &p.fields[i]
		if p.required&bit != 0 && d.PeekKind() == 'n' {
			null |= bit
		}
		switch {
		case f.nullable && d.PeekKind() == 'n':
			_, err = d.ReadToken()
		case f.plan.shape == shapeTime && p.extras != nil:
			extra, err = d.timeMember(extra, f.name, f.in(v))
		case f.incidental:
			extra, err = d.incidentalMember(extra, f, f.in(v))
		default:
			err = d.value(f.plan, f.in(v))
		}
		if err != nil {
			return err
		}
	}
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	if extra != nil && p.extras != nil {
		v.FieldByIndex(p.extras[0]).Set(reflect.ValueOf(extra))
	}
	if missing := p.required &^ (seen &^ null); missing != 0 {
		return d.lacks(p, v, p.fields[bits.TrailingZeros64(missing)].name)
	}
	return nil
}

func (d *decoder) lacks(p *plan, v reflect.Value, name string) error {
	if repair := repairs[p.typ]; repair == nil || !repair(v) {
		return d.fail("lacks " + strconv.Quote(name))
	}
	d.note(strconv.Quote(name) + " was found inside another member")
	return nil
}

func (d *decoder) unknown(extra members, name string) (members, error) {
	if _, dup := extra[name]; dup {
		return nil, d.fail("is a duplicate member")
	}
	raw, err := d.raw()
	if err != nil {
		return nil, err
	}
	return keep(extra, name, d.blocks.clone(raw)), nil
}

func keep(extra members, name string, raw []byte) members {
	if extra == nil {
		extra = members{}
	}
	extra[name] = raw
	return extra
}

// timeMember keeps an unreadable time among the unknown members: a badly
// written delivery estimate should not cost the whole checkout.
func (d *decoder) timeMember(extra members, name string, v reflect.Value) (members, error) {
	raw, err := d.raw()
	if err != nil || raw.Kind() == 'n' {
		return extra, err
	}
	t, ok := d.time(raw)
	if !ok {
		d.note("not an RFC 3339 time; kept in Extra")
		return keep(extra, name, d.blocks.clone(raw)), nil
	}
	*v.Addr().Interface().(*time.Time) = t
	return extra, nil
}

func (d *decoder) time(raw jsontext.Value) (t time.Time, ok bool) {
	if raw.Kind() != '"' || t.UnmarshalText(d.unquote(raw)) != nil {
		return time.Time{}, false
	}
	// Parsing accepts offsets that formatting refuses.
	_, offset := t.Zone()
	return t, offset > -24*3600 && offset < 24*3600
}

func (d *decoder) dictionary(p *plan, v reflect.Value) error {
	v.Set(reflect.MakeMap(p.typ))
	key, elem := reflect.New(p.typ.Key()).Elem(), reflect.New(p.elem.typ).Elem()
	var nulls map[string]bool
	for d.PeekKind() != '}' {
		quoted, err := d.ReadValue()
		if err != nil {
			return err
		}
		key.SetString(d.blocks.string(d.unquote(quoted)))
		if v.MapIndex(key).IsValid() || nulls[key.String()] {
			return d.fail("is a duplicate member")
		}
		absent := d.PeekKind() == 'n' && p.elem.shape != shapeRaw
		elem.SetZero()
		if err := d.value(p.elem, elem); err != nil {
			return err
		}
		if !absent {
			v.SetMapIndex(key, elem)
			continue
		}
		if nulls == nil {
			nulls = map[string]bool{}
		}
		nulls[key.String()] = true
	}
	_, err := d.ReadToken()
	return err
}

func (d *decoder) array(p *plan, v reflect.Value) error {
	start := d.InputOffset()
	for kind := d.PeekKind(); kind != ']'; kind = d.PeekKind() {
		n := v.Len()
		if n == v.Cap() {
			v.Grow(d.room(p, n, start))
		}
		v.SetLen(n + 1)
		if err := d.value(p.elem, v.Index(n)); err != nil {
			return err
		}
		if kind == 'n' && p.elem.shape != shapeRaw && p.elem.shape != shapeView {
			v.SetLen(n)
		}
	}
	if v.IsNil() {
		v.Set(reflect.MakeSlice(p.typ, 0, 0))
	}
	_, err := d.ReadToken()
	return err
}

// room says by how much to grow a full list of n entries that began at start.
// Doubling allocates up to four times what is needed, so entries that are far
// larger than their JSON are counted first.
func (d *decoder) room(p *plan, n int, start int64) int {
	if n < 8 {
		return max(p.firstRoom, n)
	}
	at := d.InputOffset()
	if float64(n)*float64(p.elem.typ.Size()) < 4*float64(at-start) {
		return n
	}
	return max(n, containersAhead(d.data[at:]))
}

// unquote returns a string's contents, which are valid until the next read.
func (d *decoder) unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	d.scratch, _ = jsontext.AppendUnquote(d.scratch[:0], quoted) // the decoder has validated it
	return d.scratch
}
