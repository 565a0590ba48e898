package ucpotel

import (
	"context"
	"errors"
	"net"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// errorTypes is all that error.type can say of an error, most specific first. A
// business's own code is left out: it can be any text, a checkout's id included.
var errorTypes = []struct {
	kind error
	name string
}{
	{checkout.ErrOverLimit, "over_limit"},
	{checkout.ErrTotalsMismatch, "totals_mismatch"},
	{ucp.ErrPaymentDeclined, "payment_declined"},
	{checkout.ErrTermsChanged, "terms_changed"},
	{ucp.ErrOutOfStock, "out_of_stock"},
	{context.Canceled, "canceled"},
	{context.DeadlineExceeded, "timeout"},
	{ucp.ErrBlocked, "blocked"},
	{ucp.ErrTooLarge, "too_large"},
	{ucp.ErrSignature, "signature"},
	{ucp.ErrSchemaViolation, "schema_violation"},
	{ucp.ErrIdentityRequired, "identity_required"},
	{ucp.ErrInsufficientScope, "insufficient_scope"},
	{ucp.ErrUnauthorized, "unauthorized"},
	{ucp.ErrForbidden, "forbidden"},
	{ucp.ErrRateLimited, "rate_limited"},
	{ucp.ErrUnavailable, "unavailable"},
	{ucp.ErrVersionUnsupported, "version_unsupported"},
	{ucp.ErrInvalidProfile, "invalid_profile"},
	{ucp.ErrNotNegotiated, "not_negotiated"},
	{ucp.ErrUnsupported, "unsupported"},
	{ucp.ErrNotFound, "not_found"},
	{purchase.ErrNotFound, "not_found"},
	{ucp.ErrConflict, "conflict"},
	{purchase.ErrConflict, "conflict"},
	{ucp.ErrInvalidResponse, "invalid_response"},
	{ucp.ErrInvalidRequest, "invalid_request"},
}

func errorType(err error) string {
	for _, t := range errorTypes {
		if errors.Is(err, t.kind) {
			return t.name
		}
	}
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
		return "timeout"
	}
	return other
}
