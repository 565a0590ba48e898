package wire

import (
	"bytes"
	"errors"
	"reflect"
	"strconv"
	"strings"
)

// incidental names the members, of any struct with an Extra field, that are
// about neither money nor trust. A malformed one is kept in Extra, with a note.
var incidental = setOf(`
	links policies loyalty continue_url permalink_url label title description display_text content_type
	url image_url media tags rating metadata categories barcodes handle sku list_price list_price_range unit_price
	available_methods carrier tracking_url allocations display amenities geo
	map_order services capabilities supported_versions`)

// priced names the incidental members in which a malformed amount is still an error.
var priced = setOf("list_price list_price_range unit_price allocations")

// nullable names the members for which the schemas allow null.
var nullable = setOf("selected_destination_id selected_option_id fulfillable_on")

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// These are written only during package initialisation.
var (
	tolerated = map[reflect.Type][]string{}
	repairs   = map[reflect.Type]func(reflect.Value) bool{}
)

// Tolerate makes more members of T incidental. Call it from an init function.
func Tolerate[T any](names ...string) { tolerated[reflect.TypeFor[T]()] = names }

// Repair registers how to find a required member that a T lacks, elsewhere in
// it. find reports whether it did. Call it from an init function.
func Repair[T any](find func(v *T) bool) {
	repairs[reflect.TypeFor[T]()] = func(v reflect.Value) bool { return find(v.Addr().Interface().(*T)) }
}

// incidentalMember reads a member into v, or else keeps it among the unknown ones.
func (d *decoder) incidentalMember(extra members, f *field, v reflect.Value) (members, error) {
	start, depth := d.InputOffset(), d.StackDepth()
	err := d.value(f.plan, v)
	if err == nil {
		return extra, nil
	}
	malformed, ok := errors.AsType[*Error](err)
	if !ok {
		return nil, err // of syntax, or of depth
	}
	if priced[f.name] && strings.HasSuffix(malformed.Path, ".amount") {
		return nil, err
	}
	for d.StackDepth() > depth {
		if _, err := d.ReadToken(); err != nil {
			return nil, err
		}
	}
	raw := bytes.TrimLeft(d.data[start:d.InputOffset()], ": \t\r\n")
	switch {
	case TooDeep(raw, d.maxDepth-d.depth):
		return nil, errTooDeep
	case hasDuplicate(raw):
		return nil, err
	}
	if len(d.notes) < maxNotes {
		d.notes = append(d.notes, Note{malformed.Path, malformed.Text + "; " + strconv.Quote(f.name) + " is kept in Extra"})
	}
	v.SetZero()
	return keep(extra, f.name, d.blocks.clone(raw)), nil
}
