package identity

import (
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/ucp"
)

// Sentinels that this package's errors match, besides those of package ucp.
var (
	// ErrNotLinked: the user has no link with the business, or it has ended.
	// It comes with ucp.ErrIdentityRequired.
	ErrNotLinked = errors.New("the account is not linked")
	// ErrNotRegistered: the platform has no client that the server accepts.
	ErrNotRegistered = errors.New("the platform is not registered")
	// ErrInvalidState: a callback is unknown, expired, used or another user's.
	ErrInvalidState = errors.New("the callback does not match a flow of this user")
	// ErrIssuerMismatch: metadata or a callback names another issuer than it
	// must, or a callback came to another business's redirect URL.
	ErrIssuerMismatch = errors.New("the issuer does not match")
	// ErrDenied: the user or the server refused the authorization or the grant.
	ErrDenied = errors.New("the authorization was denied")
)

func ours(kind error, format string, args ...any) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{kind}, Detail: fmt.Sprintf(format, args...)}
}

func theirs(kind error, format string, args ...any) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyBusiness, Kinds: []error{kind}, Detail: fmt.Sprintf(format, args...)}
}

func notLinked(detail string) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ErrNotLinked, ucp.ErrIdentityRequired, ucp.ErrUnauthorized}, Detail: detail}
}

func storeError(err error) error {
	if err == nil {
		return nil
	}
	return &ucp.Error{Party: ucp.PartyCaller, Detail: "the store", Err: err}
}

// name makes *err, if there is one, a *ucp.Error of this operation.
func name(err *error, operation, business string) {
	if *err == nil {
		return
	}
	named := ucp.Error{Party: ucp.PartyCaller, Err: *err}
	if e, ok := errors.AsType[*ucp.Error](*err); ok {
		named = *e
	}
	named.Operation, named.Business = operation, business
	*err = &named
}
