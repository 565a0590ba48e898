package transport

import (
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// IsFailure reports whether a reply can only become an error, which a business
// need not sign. The status does not say: JSON-RPC sends errors with 200, and a
// checkout is read from a 402.
func IsFailure(kind ucp.Transport, op ucp.Operation, resp *httpx.Response) bool {
	if kind == ucp.TransportREST {
		return resp.Status/100 != 2 && !holdsResource(op, resp.Status, wire.TrimBOM(resp.Body), false)
	}
	return !wire.Has(rpcMessage(resp.Header, resp.Body), "result")
}
