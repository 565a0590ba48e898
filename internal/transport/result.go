package transport

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// result applies the rule of every transport: a resource is a result, and no
// resource is an error. flagged says that the envelope marked a failure.
func (e *Endpoint) result(c *Call, resp *httpx.Response, payload []byte, flagged bool) (*ucp.Response, error) {
	if f := e.checkElements(resp, payload); f != nil {
		return nil, f
	}
	out := &ucp.Response{Status: resp.Status, Header: resp.Header, Body: wire.TrimBOM(payload)}
	if len(out.Body) != len(payload) {
		out.Warnings = append(out.Warnings, release.Irregular("", "the body begins with a byte-order mark"))
	}
	if !holdsResource(c.Op, resp.Status, out.Body, flagged) {
		inner, warnings := unwrap(c.Op, out.Body)
		if inner == nil || !holdsResource(c.Op, resp.Status, inner, flagged) {
			return nil, e.failure(c, resp, out.Body, flagged)
		}
		out.Body, out.Warnings = inner, append(out.Warnings, warnings...)
	}
	if typ := resp.Header.Get("Content-Type"); len(payload) > 0 && !strings.Contains(typ, "json") && !httpx.IsEventStream(resp.Header) {
		out.Warnings = append(out.Warnings, release.Irregular("", "JSON was sent as "+strconv.Quote(typ)))
	}
	return out, nil
}

func holdsResource(op ucp.Operation, status int, payload []byte, flagged bool) bool {
	switch {
	case op.Result == "":
		return status/100 == 2 && !flagged && !marksError(payload)
	case status/100 == 2:
		return wire.Has(payload, op.Result)
	case status == http.StatusBadRequest, status == http.StatusPaymentRequired, status == http.StatusUnprocessableEntity:
		// An error body can have an "id" of its own, so ask for more.
		return wire.Has(payload, op.Result) && wire.Has(payload, "ucp") && wire.Has(payload, "line_items")
	}
	return false
}

func marksError(payload []byte) bool {
	var body struct {
		UCP struct {
			Status string `json:"status"`
		} `json:"ucp"`
	}
	return bytes.Contains(payload, []byte(`"error"`)) && wire.Unmarshal(payload, &body) == nil && body.UCP.Status == "error"
}
