package transport

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// failure reads a reply that holds no resource.
func (e *Endpoint) failure(c *Call, resp *httpx.Response, payload []byte, flagged bool) *ucp.Error {
	if f := e.checkElements(resp, payload); f != nil {
		return f
	}
	f := replyError(resp)
	failures.ReadBody(f, payload)
	if resp.Status/100 == 2 && !flagged && f.Code == "" && f.Messages == nil {
		f.Kinds = []error{ucp.ErrInvalidResponse}
		var members ucp.Extra
		if _, err := wire.Decode(payload, &members, e.MaxDepth); err != nil {
			f.Kinds, f.Err = failures.Unreadable(&ucp.Response{}, err).Kinds, err
		}
		f.Detail = strings.TrimSuffix(fmt.Sprintf("the reply has no %q and no error: %s", cmp.Or(c.Op.Result, "result"), f.Detail), ": ")
	}
	// Under an envelope, the URL is the endpoint's whatever the call is about.
	aboutEndpoint := flagged || !c.namesResource()
	if aboutEndpoint && failures.NoEndpoint(f) {
		return e.tidy(c, f)
	}
	return e.finish(c, f)
}

// namesResource reports whether the call is about one thing, which may be missing.
func (c *Call) namesResource() bool {
	return c.ID != "" || wire.Has(c.Body, "id") || wire.Has(c.Body, "cart_id")
}

func (c *Call) asked() failures.Request {
	completes := c.Op.Name == opComplete
	hasCredential := bytes.Contains(c.Body, []byte(`"credential":`))
	return failures.Request{Completes: completes, Pays: completes || hasCredential, Writes: c.Op.Writes}
}

func replyError(resp *httpx.Response) *ucp.Error {
	return &ucp.Error{
		Status: resp.Status, Header: resp.Header, Body: resp.Body, RetryAfter: resp.RetryAfter,
		Challenge: readChallenge(resp),
	}
}

// finish classifies an error, and makes its text safe to log.
func (e *Endpoint) finish(c *Call, f *ucp.Error) *ucp.Error {
	failures.ClassifyReply(f, c.asked())
	return e.tidy(c, f)
}

// tidy gives an error that is classified a text, and makes it safe to log.
func (e *Endpoint) tidy(c *Call, f *ucp.Error) *ucp.Error {
	secrets := append(c.secrets(), f.ContinueURL)
	if !httpx.SafeLink(f.ContinueURL, e.HTTP.LoopbackOnly()) {
		f.ContinueURL = ""
	}
	if f.Detail == "" && f.Err == nil {
		f.Detail = cmp.Or(strings.ToLower(http.StatusText(f.Status)), "failed")
		if f.Status/100 == 2 {
			f.Detail = "the business reported an error"
		}
	}
	f.Detail, f.Code = failures.Scrub(f.Detail, secrets, 400), failures.ScrubCode(f.Code, secrets)
	return f
}
