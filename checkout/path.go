package checkout

import (
	"encoding/json"
	"fmt"

	"github.com/theory/jsonpath/spec"

	"github.com/ucpkit/ucpkit/internal/jsonpath"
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
	parsed, err := jsonpath.Parse(path)
	if err != nil {
		return nil, fmt.Errorf("checkout: %w", err)
	}
	document, err := jsonpath.Document(co)
	if err != nil {
		return nil, fmt.Errorf("checkout: %w", err)
	}
	var fields []Field
	for _, node := range parsed.SelectLocated(document) {
		value, err := json.Marshal(node.Node)
		if err != nil {
			return nil, fmt.Errorf("checkout: %w", err)
		}
		fields = append(fields, co.field(node.Path, value))
	}
	if at, ok := jsonpath.Singular(parsed); ok && fields == nil {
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
