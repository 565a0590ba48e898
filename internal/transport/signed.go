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
		if resp.Status/100 == 2 {
			return false
		}
		body := wire.TrimBOM(resp.Body)
		inner, _ := unwrap(op, body)
		return !holdsResource(op, resp.Status, body, false) && !holdsResource(op, resp.Status, inner, false)
	}
	return !wire.Has(rpcMessage(resp.Header, resp.Body), "result")
}
