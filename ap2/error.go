package ap2

import (
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

// Sentinels that errors match with errors.Is. A checkout whose signature is
// missing or bad matches ucp.ErrSignature.
var (
	// ErrMandateRequired: the checkout mandate or a payment mandate is missing.
	ErrMandateRequired = errors.New("a mandate is required")
	// ErrInvalid: a mandate or a receipt is malformed, or a signature fails.
	ErrInvalid = errors.New("invalid mandate or receipt")
	// ErrExpired: a mandate's time has passed.
	ErrExpired = errors.New("the mandate has expired")
	// ErrScopeMismatch: it was made for another checkout, or for other terms.
	ErrScopeMismatch = errors.New("made for other terms")
	// ErrConstraint: the purchase is outside an open mandate. Ask the buyer.
	ErrConstraint = errors.New("the open mandate does not allow the purchase")
	// ErrNoConsent: the buyer did not agree.
	ErrNoConsent = errors.New("the buyer did not consent")
)

// codes has the specification's error codes.
var codes = map[error]string{
	ErrMandateRequired: "mandate_required", ErrInvalid: "mandate_invalid_signature",
	ErrExpired: "mandate_expired", ErrScopeMismatch: "mandate_scope_mismatch",
}

func refuse(kind error, format string, args ...any) error {
	return &ucp.Error{
		Party: ucp.PartyCaller, Code: codes[kind], Kinds: []error{kind},
		Detail: kind.Error() + ": " + fmt.Sprintf(format, args...),
	}
}

func badInput(format string, args ...any) error {
	return refuse(ucp.ErrInvalidRequest, format, args...)
}

// badToken classifies an error of package sdjwt.
func badToken(what string, err error) error {
	if fetch, ok := errors.AsType[*fetchError](err); ok {
		return fetch.unverified(what, ucp.PartyNetwork)
	}
	if errors.Is(err, sdjwt.ErrExpired) {
		return refuse(ErrExpired, "%s: %v", what, err)
	}
	return refuse(ErrInvalid, "%s: %v", what, err)
}

// failed wraps an error of the caller's own store, signer or callback.
func failed(what string, err error) error {
	return &ucp.Error{Party: ucp.PartyCaller, Detail: what, Err: err}
}
