package ucp

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"
)

// Sentinels that an *Error matches with errors.Is. They mean the same on every
// transport and release, and one error can match several.
var (
	ErrInvalidRequest     = errors.New("invalid request")
	ErrNotNegotiated      = errors.New("capability not negotiated")
	ErrUnsupported        = errors.New("operation not supported")
	ErrVersionUnsupported = errors.New("no release in common")
	ErrInvalidProfile     = errors.New("invalid profile") // Party says whose
	ErrUnauthorized       = errors.New("not authenticated")
	ErrForbidden          = errors.New("not permitted")
	ErrIdentityRequired   = errors.New("the buyer must link an account")
	ErrInsufficientScope  = errors.New("the buyer must grant more scopes")
	ErrNotFound           = errors.New("not found")
	ErrConflict           = errors.New("conflict")
	ErrRateLimited        = errors.New("rate limited")
	ErrOutOfStock         = errors.New("out of stock")
	ErrPaymentDeclined    = errors.New("payment declined")
	ErrUnavailable        = errors.New("business unavailable") // a 5xx, or the network
	ErrInvalidResponse    = errors.New("invalid response")
	ErrSchemaViolation    = errors.New("schema violation")
	ErrSignature          = errors.New("missing or invalid signature")
	ErrBlocked            = errors.New("address or redirect refused")
	ErrTooLarge           = errors.New("limit exceeded")
	ErrDryRun             = errors.New("dry run")
)

// A Party is who has to act on an error.
type Party string

// The parties to an error.
const (
	PartyCaller          Party = "caller"           // our input or our credentials
	PartyPlatformProfile Party = "platform_profile" // our profile, or its hosting
	PartyBusinessProfile Party = "business_profile" // their profile
	PartyNetwork         Party = "network"
	PartyBusiness        Party = "business"
)

// An Error is a call that produced no resource. It is safe to log, print or
// encode as JSON: all of these leave out Messages, ContinueURL, Header and Body,
// which are as the business sent them and may be private.
type Error struct {
	Business  string // the business's origin
	Operation string // such as "create_checkout" or "discovery"
	Party     Party
	// Code is the business's code in lower case, such as "out_of_stock".
	Code string
	// Detail says what happened, without the request's secrets.
	Detail string

	Status      int // the HTTP status, or 0 if there was no reply
	RPCCode     int // the JSON-RPC code, or 0
	Messages    []Message
	ContinueURL string // where the buyer can go on, if the business gave a safe URL
	RetryAfter  time.Duration
	Challenge   *Challenge // set if a 401 or 403 had a Bearer challenge
	Header      http.Header
	Body        []byte

	RequestID      string
	IdempotencyKey string
	// Attempts counts the requests that may have reached the business. Zero
	// proves that none did.
	Attempts int

	// Kinds are the sentinels that the error matches.
	Kinds []error
	// Err is the underlying error, if any.
	Err error
}

// A Challenge is a business's demand for a token, or for a better one.
type Challenge struct {
	Code             string   // such as "invalid_token" or "insufficient_scope"
	Scopes           []string // all that the operation needs
	Realm            string
	ResourceMetadata string // the URL of RFC 9728 metadata
}

// Error returns one line that names the cause.
func (e *Error) Error() string {
	if e == nil {
		return "<nil>"
	}
	var parts, facts []string
	add := func(list *[]string, s string) {
		if s != "" {
			*list = append(*list, s)
		}
	}
	add(&parts, "ucp")
	add(&parts, strings.TrimSpace(e.Operation+" "+e.Business))
	add(&parts, e.Detail)
	if e.Err != nil {
		add(&parts, e.Err.Error())
	} else if e.Detail == "" && len(e.Kinds) > 0 {
		add(&parts, e.Kinds[0].Error())
	}
	add(&facts, e.Code)
	if e.Status != 0 {
		add(&facts, fmt.Sprintf("HTTP %d", e.Status))
	}
	if e.RPCCode != 0 {
		add(&facts, fmt.Sprintf("JSON-RPC %d", e.RPCCode))
	}
	if e.RetryAfter > 0 {
		add(&facts, "retry after "+e.RetryAfter.String())
	}
	text := strings.Join(parts, ": ")
	if facts != nil {
		text += " (" + strings.Join(facts, ", ") + ")"
	}
	return text
}

// Unwrap returns Kinds and Err, for errors.Is and errors.As.
func (e *Error) Unwrap() []error {
	if e == nil {
		return nil
	}
	if e.Err == nil {
		return e.Kinds
	}
	return append(e.Kinds[:len(e.Kinds):len(e.Kinds)], e.Err)
}

// Format prints Error under every verb, so that %#v shows no body.
func (e *Error) Format(f fmt.State, verb rune) {
	if verb == 'q' {
		_, _ = fmt.Fprintf(f, "%q", e.Error())
		return
	}
	_, _ = io.WriteString(f, e.Error())
}

// LogValue logs the text, the party and the request id.
func (e *Error) LogValue() slog.Value {
	if e == nil {
		return slog.AnyValue(nil)
	}
	return slog.GroupValue(
		slog.String("message", e.Error()),
		slog.String("party", string(e.Party)),
		slog.String("request_id", e.RequestID),
	)
}

// MarshalJSON writes the text as Message, and the fields that are safe to log.
// It is what slog's JSON handler shows of an error inside a struct or a slice.
func (e *Error) MarshalJSON() ([]byte, error) {
	if e == nil {
		return []byte("null"), nil
	}
	return json.Marshal(struct {
		Message, Business, Operation string
		Party                        Party
		Code, Detail                 string
		Status, RPCCode              int
		RetryAfter                   time.Duration
		Challenge                    *Challenge
		RequestID, IdempotencyKey    string
		Attempts                     int
	}{
		e.Error(), e.Business, e.Operation, e.Party, e.Code, e.Detail, e.Status, e.RPCCode,
		e.RetryAfter, e.Challenge, e.RequestID, e.IdempotencyKey, e.Attempts,
	})
}

// A copy of an Error has none of the methods above, so it needs these three.

// String returns the error's text.
func (e Error) String() string { return e.Error() }

// GoString returns the error's text.
func (e Error) GoString() string { return e.Error() }

// MarshalText writes the error's text.
func (e Error) MarshalText() ([]byte, error) { return []byte(e.Error()), nil }
