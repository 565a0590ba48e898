package checkout

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/theory/jsonpath"
	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Field is a part of a checkout that a JSONPath selects.
type Field struct {
	// Pointer is its RFC 6901 location, such as "/buyer/email".
	Pointer string
	// Value is nil if the field is absent, as it is when a message asks for it.
	Value json.RawMessage
	// Line is the line item that it lies in, if any.
	Line *ucp.LineItem
}

// Resolve returns the fields that a path selects: that of a message, an
// allocation or a policy. An empty path selects nothing, since it stands for
// the whole checkout.
func (co *Checkout) Resolve(path string) ([]Field, error) {
	if path == "" {
		return nil, nil
	}
	// The path is a stranger's, and these constructs multiply the work.
	if len(path) > 1024 || strings.Count(path, "..")+strings.Count(path, "?") > 2 || strings.Count(path, ",") > 4 || strings.Count(path, "$") > 1 {
		return nil, errors.New("checkout: the path is too complex to evaluate")
	}
	query, err := jsonpath.Parse(path)
	if err != nil {
		return nil, fmt.Errorf("checkout: the path is not an RFC 9535 JSONPath: %w", err)
	}
	data, err := wire.Marshal(co)
	if err != nil {
		return nil, fmt.Errorf("checkout: %w", err)
	}
	var document any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&document); err != nil {
		return nil, fmt.Errorf("checkout: %w", err)
	}

	var fields []Field
	for _, node := range query.SelectLocated(document) {
		value, err := json.Marshal(node.Node)
		if err != nil {
			return nil, fmt.Errorf("checkout: %w", err)
		}
		fields = append(fields, co.field(node.Path, value))
	}
	if at, ok := singular(query); ok && fields == nil {
		fields = []Field{co.field(at, nil)}
	}
	return fields, nil
}

func (co *Checkout) field(at spec.NormalizedPath, value []byte) Field {
	f := Field{Pointer: at.Pointer(), Value: value}
	if len(at) >= 2 && at[0] == spec.Name("line_items") {
		if i, ok := at[1].(spec.Index); ok && int(i) < len(co.LineItems) {
			f.Line = &co.LineItems[i]
		}
	}
	return f
}

// singular returns the one location that a query of plain names and indexes denotes.
func singular(query *jsonpath.Path) (at spec.NormalizedPath, ok bool) {
	for _, segment := range query.Query().Segments() {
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
