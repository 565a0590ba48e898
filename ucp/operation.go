package ucp

import (
	"encoding/json"
	"net/http"
)

// An Operation describes one call of a capability, for every transport.
// Define one to call a vendor's operation with negotiate.Business.Call.
type Operation struct {
	// Capability must have been negotiated.
	Capability string
	// Service defaults to the one whose name the capability's begins with, and
	// else to dev.ucp.shopping.
	Service string
	// Name is the MCP tool, such as "update_checkout".
	Name string
	// Argument is the MCP argument that holds the body, such as "checkout". If
	// it is empty, the body's members are the arguments.
	Argument string
	// Method and Path give the REST route. Path may hold "{id}".
	Method, Path string
	// Writes says that the call changes state, and so carries an idempotency key.
	Writes bool
	// Result names a member that every successful reply has, such as "id". A
	// reply without it is an error. If it is empty, only a marked error is one.
	Result string
}

// A Response is a business's reply as it arrived.
type Response struct {
	Status int
	Header http.Header
	// Body is the resource in the business's own release, byte for byte,
	// without the transport's envelope.
	Body           json.RawMessage
	RequestID      string
	IdempotencyKey string
	Attempts       int
	// Warnings are for the developer. What a buyer must see is in the
	// resource's messages.
	Warnings []Warning
}

// A WarningCode is a kind of Warning.
type WarningCode string

// The kinds of warning.
const (
	// WarningIrregular: a document departs from the specification, and was read anyway.
	WarningIrregular WarningCode = "irregular"
	// WarningSchemaViolation: a request or a response breaks its schema or a request constraint.
	WarningSchemaViolation WarningCode = "schema_violation"
	// WarningSchemaUnavailable: a schema could not be had, so nothing was checked against it.
	WarningSchemaUnavailable WarningCode = "schema_unavailable"
	// WarningStaleProfile: the business is failing, and an expired copy of its profile is in use.
	WarningStaleProfile WarningCode = "stale_profile"
	// WarningNotSent: an optional part of a request was left out.
	WarningNotSent WarningCode = "not_sent"
)

// A Warning is something amiss that did not stop a call. It is safe to log.
type Warning struct {
	Code WarningCode `json:"code"`
	Path string      `json:"path,omitzero"` // a JSONPath, if it concerns one member
	Text string      `json:"text"`
}

// String returns the warning as one line.
func (w Warning) String() string {
	if w.Path == "" {
		return string(w.Code) + ": " + w.Text
	}
	return string(w.Code) + ": " + w.Path + ": " + w.Text
}
