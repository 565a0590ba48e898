package transport

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

type rest struct{ Endpoint }

func (*rest) Carries(op ucp.Operation) bool { return op.Method != "" && op.Path != "" }

func (t *rest) Do(ctx context.Context, c *Call) (*ucp.Response, error) {
	base, query, hasQuery := strings.Cut(t.URL, "?")
	target := strings.TrimRight(base, "/") + strings.Replace(c.Op.Path, "{id}", escapeID(c.ID), 1)
	if hasQuery {
		target += "?" + query
	}
	header := http.Header{"Accept": {"application/json"}}
	if c.Op.Writes {
		header["Idempotency-Key"] = []string{c.IdempotencyKey}
	}
	resp, err := t.send(ctx, c, &httpx.Request{Method: c.Op.Method, URL: target, Header: header, Body: c.Body, Once: c.Once, Returns429: c.Once})
	if err != nil {
		return nil, err
	}
	return t.result(c, resp, resp.Body, false)
}

// escapeID keeps an id, which the business chose, within one path segment.
func escapeID(id string) string {
	if strings.Trim(id, ".") == "" {
		return strings.Repeat("%2E", len(id))
	}
	return url.PathEscape(id)
}
