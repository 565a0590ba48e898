package ucp

import (
	"encoding/json"
	"fmt"
)

// Extra holds the members of an object that its type has no field for: a
// vendor's extension, or an addition to the protocol.
type Extra map[string]json.RawMessage

// Get decodes the named member into v, and reports whether it was there.
func (e Extra) Get(name string, v any) (bool, error) {
	raw, ok := e[name]
	if !ok {
		return false, nil
	}
	if err := json.Unmarshal(raw, v); err != nil {
		return true, fmt.Errorf("ucp: member %q: %w", name, err)
	}
	return true, nil
}

// Set encodes v as the named member.
func (e *Extra) Set(name string, v any) error {
	raw, err := json.Marshal(v)
	if err != nil {
		return fmt.Errorf("ucp: member %q: %w", name, err)
	}
	if *e == nil {
		*e = Extra{}
	}
	(*e)[name] = raw
	return nil
}
