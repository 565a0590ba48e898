package order

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpsig"
	"github.com/ucpkit/ucpkit/ucp"
)

// refusal returns the answer to a delivery. The sender sees detail, and never cause.
func refusal(status int, code, detail string, cause error, kinds ...error) *ucp.Error {
	e := &ucp.Error{Operation: "order_event_webhook", Party: ucp.PartyBusiness, Status: status, Code: code, Detail: detail, Err: cause, Kinds: kinds}
	if status >= http.StatusInternalServerError {
		e.Party = ucp.PartyCaller
	}
	return e
}

func unavailable(detail string, cause error) *ucp.Error {
	e := refusal(http.StatusServiceUnavailable, "unavailable", detail, cause)
	e.RetryAfter = 5 * time.Second
	return e
}

func unreachable(cause error) *ucp.Error {
	e := refusal(http.StatusFailedDependency, "profile_unreachable", "the business's profile cannot be fetched", cause)
	e.Party = ucp.PartyBusinessProfile
	return e
}

func unnamed() *ucp.Error {
	return refusal(http.StatusBadRequest, "invalid_profile_url",
		"UCP-Agent does not name the sender's profile, at /.well-known/ucp over HTTPS", nil, ucp.ErrInvalidProfile)
}

func tooLarge(limit int64) *ucp.Error {
	return refusal(http.StatusRequestEntityTooLarge, "request_too_large", fmt.Sprintf("the body is larger than %d bytes", limit), nil, ucp.ErrTooLarge)
}

// badSignature answers an error of httpsig, which may be nil.
func badSignature(err error) *ucp.Error {
	e, refused := errors.AsType[*httpsig.Error](err)
	switch {
	case err == nil:
		return nil
	case !refused:
		return unreachable(err)
	case e.Code == httpsig.CodeDigest || e.Code == httpsig.CodeAlgorithm:
		return refusal(http.StatusBadRequest, e.Code, e.Text, nil, ucp.ErrSignature)
	}
	return refusal(http.StatusUnauthorized, e.Code, e.Text, nil, ucp.ErrSignature)
}
