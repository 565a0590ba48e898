// Package failures makes and reads a *ucp.Error: what a business's error body
// says, which sentinels and party that means, and what of it is safe to log.
package failures

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Invalid returns the error for a caller's bad input.
func Invalid(format string, args ...any) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrInvalidRequest}, Detail: fmt.Sprintf(format, args...)}
}

// BadProfile returns the error for a business's profile that cannot be used.
func BadProfile(format string, args ...any) *ucp.Error {
	return &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrInvalidProfile}, Detail: fmt.Sprintf(format, args...)}
}

// Unreadable returns the error for a reply that cannot be used.
func Unreadable(resp *ucp.Response, cause error) *ucp.Error {
	e := &ucp.Error{
		Party: ucp.PartyBusiness, Detail: "unusable reply", Err: cause, Kinds: []error{ucp.ErrInvalidResponse},
		Status: resp.Status, Header: resp.Header, Body: resp.Body,
		RequestID: resp.RequestID, IdempotencyKey: resp.IdempotencyKey, Attempts: resp.Attempts,
	}
	if w, ok := errors.AsType[*wire.Error](cause); ok && w.Limit {
		e.Kinds = append(e.Kinds, ucp.ErrTooLarge)
	}
	if isPage(resp.Body) {
		e.Detail += ": an HTML page"
	}
	NameStandIn(e, resp.Status, resp.Header, resp.Body)
	return e
}

// Network converts an error of the HTTP client.
func Network(err error) *ucp.Error {
	e := &ucp.Error{Party: ucp.PartyNetwork, Kinds: []error{ucp.ErrUnavailable}, Err: err}
	h, ok := errors.AsType[*httpx.Error](err)
	if !ok {
		return e
	}
	e.Err = h.Err
	own, fromPrepare := errors.AsType[*ucp.Error](h.Err)
	switch {
	case fromPrepare:
		e = own
	case errors.As(err, new(*httpx.BlockedError)):
		e.Party, e.Kinds = ucp.PartyBusinessProfile, []error{ucp.ErrBlocked}
		if h.Last != nil { // a redirect
			NameStandIn(e, h.Last.Status, h.Last.Header, nil)
		}
	case errors.As(err, new(*httpx.TooLargeError)):
		e.Party, e.Kinds = ucp.PartyBusiness, []error{ucp.ErrTooLarge, ucp.ErrInvalidResponse}
	case errors.As(err, new(*httpx.TLSVersionError)):
		e.Party = ucp.PartyBusiness
	}
	e.Attempts = h.Attempts
	if h.Last != nil {
		e.Status, e.Header, e.RetryAfter = h.Last.Status, h.Last.Header, h.Last.RetryAfter
		if e.Status == http.StatusTooManyRequests {
			e.Kinds = append(e.Kinds, ucp.ErrRateLimited)
		}
	}
	return e
}

// RetryAfter returns how long an error, which may be nil, asks its caller to wait.
func RetryAfter(err error) time.Duration {
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		return e.RetryAfter
	}
	return 0
}
