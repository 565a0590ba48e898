package transport

import (
	"cmp"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// checkElements must pass a document before any of it is decoded: a reply's
// body, its JSON-RPC message, or a payload that came as text inside one.
func (e *Endpoint) checkElements(resp *httpx.Response, document []byte) *ucp.Error {
	err := wire.CheckElements(document, cmp.Or(e.MaxElements, wire.DefaultElements))
	if err == nil {
		return nil
	}
	return failures.Unreadable(&ucp.Response{Status: resp.Status, Header: resp.Header, Body: resp.Body}, err)
}
