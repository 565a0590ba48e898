package httpx

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var userAgent = []string{"ucpkit"}

// A TooLargeError is a body beyond its limit.
type TooLargeError struct{ Limit int64 }

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("the body is larger than the limit of %d bytes", e.Limit)
}

// An exchange is the attempts at one request. As retryablehttp's transport it
// makes each attempt whole, body included, so that a cut body is retried and
// the timeout covers a body that trickles.
type exchange struct {
	client *Client
	req    *Request

	tries, sent int
	wait        time.Duration

	// The newest attempt.
	resp  *Response
	err   error
	left  bool // it may have reached the peer
	final bool // it failed before sending, for a reason of ours
}

func (x *exchange) RoundTrip(template *http.Request) (*http.Response, error) {
	x.tries++
	if x.left && x.req.NextBody != nil {
		x.req.Body = x.req.NextBody()
	}
	x.resp, x.left = nil, false
	if x.err = x.attempt(template); x.err != nil {
		return nil, x.err
	}
	// The real reply is in x. http.Client must not see its redirects or body.
	return &http.Response{StatusCode: http.StatusNoContent, Body: http.NoBody}, nil
}

func (x *exchange) attempt(template *http.Request) (err error) {
	if err := template.Context().Err(); err != nil {
		return err
	}
	if x.req.Pace != nil { // the wait is no part of the attempt's time
		if err := x.req.Pace(template.Context()); err != nil {
			x.final = true
			return err
		}
	}
	ctx, cancel := context.WithTimeout(template.Context(), x.client.cfg.Timeout)
	defer cancel()
	// Asking for a connection and getting none proves that nothing was sent.
	// Silence proves nothing: a wrapped transport may not trace at all.
	var asked, got atomic.Bool
	r := template.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { asked.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { got.Store(true) },
	}))
	if err := x.fill(r); err != nil {
		x.final = ctx.Err() == nil // a token that was late may be there for the next attempt
		return err
	}
	if o := x.client.cfg.Observer; o != nil {
		observed, end := o.BeginAttempt(r, x.tries-1)
		r = r.WithContext(observed)
		defer func() { end(x.status(), err) }()
	}

	resp, err := x.client.next.RoundTrip(r)
	_, refused := errors.AsType[*BlockedError](err)
	if x.left = err == nil || got.Load() || !asked.Load() && !refused; x.left {
		x.sent++
	}
	if err == nil {
		defer resp.Body.Close()
		err = x.read(resp, r.URL)
	}
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err // its text holds the URL
	}
	if err != nil && ctx.Err() != nil && template.Context().Err() == nil {
		return fmt.Errorf("no complete reply within %v: %w", x.client.cfg.Timeout, context.DeadlineExceeded)
	}
	return x.client.explainTLS(err)
}

// status is that of the newest reply, or 0.
func (x *exchange) status() int {
	if x.resp == nil {
		return 0
	}
	return x.resp.Status
}

func (x *exchange) fill(r *http.Request) error {
	r.Header = make(http.Header, len(x.req.Header)+1)
	for name, values := range x.req.Header {
		r.Header[name] = slices.Clip(values) // so that adding a value copies
	}
	if _, ok := r.Header["User-Agent"]; !ok {
		r.Header["User-Agent"] = userAgent
	}
	r.Host = r.URL.Host
	if body := x.req.Body; len(body) > 0 {
		r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		// With GetBody and an Idempotency-Key, net/http replays a POST by itself
		// when a reused connection drops.
		if !x.req.Once && x.req.NextBody == nil {
			r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		}
	}
	if x.req.Prepare == nil {
		return nil
	}
	return x.req.Prepare(r, x.req.Body)
}

func (x *exchange) read(resp *http.Response, from *url.URL) (err error) {
	x.resp = &Response{Status: resp.StatusCode, Header: resp.Header, RetryAfter: RetryAfter(resp.Header), Attempts: x.sent}
	if resp.StatusCode/100 == 3 && resp.StatusCode != http.StatusNotModified {
		return redirect(resp, from)
	}
	var enough func([]byte) bool
	// A signed stream is read whole, or its digest could not match.
	if x.req.Stream != nil && IsEventStream(resp.Header) && resp.Header.Get("Content-Digest") == "" && resp.Header.Get("X-Detached-Jwt") == "" {
		enough = x.req.Stream()
	}
	x.resp.Body, err = readBody(resp.Body, resp.ContentLength, x.req.Limit, enough)
	return err
}

// redirect names the target. A path is shown only if it is well known, since
// an operation's path holds a checkout's id.
func redirect(resp *http.Response, from *url.URL) error {
	to, err := from.Parse(resp.Header.Get("Location"))
	if err != nil {
		return blocked("redirects are not followed")
	}
	target := Origin(to)
	if strings.HasPrefix(from.Path, "/.well-known/") || strings.HasSuffix(from.Path, ".json") {
		target += to.EscapedPath()
	}
	return blocked("redirected to %s, and redirects are not followed", target)
}

// IsEventStream reports whether a reply is a stream of server-sent events.
func IsEventStream(h http.Header) bool {
	return strings.HasPrefix(strings.ToLower(h.Get("Content-Type")), "text/event-stream")
}

// ReadBody reads at most limit bytes. size is the declared length, or -1.
func ReadBody(r io.Reader, size, limit int64) ([]byte, error) { return readBody(r, size, limit, nil) }

// buffers hold bodies of unknown length while they arrive, so that each is allocated once.
var buffers = sync.Pool{New: func() any { return new(make([]byte, 0, 4<<10)) }}

// maxReserved bounds what is set aside for a body that has not arrived.
const maxReserved = 1 << 20

func readBody(r io.Reader, size, limit int64, enough func([]byte) bool) ([]byte, error) {
	if size > limit {
		return nil, &TooLargeError{limit}
	}
	if size >= 0 { // only a claim
		return readInto(make([]byte, 0, min(size, maxReserved)+1), r, limit, enough)
	}
	buf := buffers.Get().(*[]byte)
	body, err := readInto(*buf, r, limit, enough)
	if err != nil || cap(body) > maxReserved {
		return body, err
	}
	*buf, body = body[:0], bytes.Clone(body)
	buffers.Put(buf)
	return body, nil
}

func readInto(buf []byte, r io.Reader, limit int64, enough func([]byte) bool) ([]byte, error) {
	for {
		n, err := r.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+n]
		switch {
		case int64(len(buf)) > limit:
			return nil, &TooLargeError{limit}
		case errors.Is(err, io.EOF), n > 0 && enough != nil && enough(buf):
			return buf, nil
		case err != nil:
			return nil, fmt.Errorf("the body was cut off after %d bytes: %w", len(buf), err)
		case len(buf) == cap(buf):
			buf = slices.Grow(buf, int(min(int64(len(buf)), limit+1-int64(len(buf)))))
		}
	}
}
