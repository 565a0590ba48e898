package completion

import (
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/ucp"
)

// CodePII is how a business refuses an affiliate attribution.
const CodePII = "pii_not_allowed"

// rpcRefusals are JSON-RPC's counterparts of a 4xx.
var rpcRefusals = []int{failures.RPCParse, failures.RPCInvalidRequest, failures.RPCMethodNotFound, failures.RPCInvalidParams}

var (
	// doubtful errors leave room for an order, whatever else they say.
	doubtful = []error{ucp.ErrUnavailable, ucp.ErrInvalidResponse, ucp.ErrConflict}
	// definite errors mean "no", even under HTTP 200.
	definite = []error{
		ucp.ErrPaymentDeclined, ucp.ErrOutOfStock, ucp.ErrUnauthorized, ucp.ErrForbidden, ucp.ErrRateLimited, ucp.ErrNotFound,
		failures.ErrArguments,
	}
)

// IsRefusal reports whether the error of a completion proves that the request
// placed no order.
func IsRefusal(e *ucp.Error) bool {
	matches := func(kind error) bool { return errors.Is(e, kind) }
	switch {
	case e.Attempts == 0: // it never left
		return true
	case slices.ContainsFunc(doubtful, matches), e.RPCCode == failures.RPCInternal, failures.IsAboutOutput(e):
		return false
	case e.Status/100 != 2:
		return e.Status/100 == 4
	case e.RPCCode == failures.RPCDiscovery: // which MCP's libraries use for a timeout too
		return failures.Request{Completes: true}.Knows(e.Code)
	}
	return slices.ContainsFunc(definite, matches) || slices.Contains(rpcRefusals, e.RPCCode) || e.Code == CodePII || escalates(e.Messages)
}
