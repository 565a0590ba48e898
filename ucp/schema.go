package ucp

import (
	"errors"
	"fmt"
)

// ErrSchemaUnavailable is matched by an *Error when a schema that was needed
// could not be fetched or used.
var ErrSchemaUnavailable = errors.New("schema unavailable")

// A Violation is one place where a document breaks its schema. It quotes no
// value, and is safe to log.
type Violation struct {
	// Path is a JSONPath, such as "$.line_items[0].quantity".
	Path string `json:"path"`
	// Rule is the JSON Schema keyword, such as "minimum". That of a request
	// constraint begins with "request_constraints.".
	Rule string `json:"rule"`
	Text string `json:"text"`
}

// String returns the violation as one line.
func (v Violation) String() string { return v.Path + " " + v.Text + " (" + v.Rule + ")" }

// A ViolationError lists a document's violations, 20 at most. Find it in an
// error that matches ErrSchemaViolation with errors.As.
type ViolationError struct{ Violations []Violation }

// Error names the first violation.
func (e *ViolationError) Error() string {
	switch len(e.Violations) {
	case 0:
		return ErrSchemaViolation.Error()
	case 1:
		return e.Violations[0].String()
	}
	return fmt.Sprintf("%s, and %d more", e.Violations[0], len(e.Violations)-1)
}
