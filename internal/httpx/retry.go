package httpx

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// Do sends a request, and again if that is safe and might help. Its error is
// an *Error.
func (c *Client) Do(ctx context.Context, req *Request) (*Response, error) {
	u, err := c.CheckURL(req.URL)
	if err != nil {
		return nil, &Error{Err: err}
	}
	x := &exchange{client: c, req: req}
	retrier := &retryablehttp.Client{
		// The exchange has no CloseIdleConnections, which retryablehttp would
		// call on the shared pool after every failure.
		HTTPClient:   &http.Client{Transport: x},
		RetryMax:     c.cfg.Retries,
		CheckRetry:   x.checkRetry,
		Backoff:      func(_, _ time.Duration, _ int, _ *http.Response) time.Duration { return x.wait },
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	template := (&http.Request{Method: req.Method, URL: u, Header: http.Header{}}).WithContext(ctx)
	resp, err := retrier.Do(&retryablehttp.Request{Request: template})
	if resp != nil {
		_ = resp.Body.Close()
	}
	if x.err == nil && err != nil { // canceled while waiting to retry
		x.err = ctx.Err()
	}
	if x.err != nil {
		if cause := ctx.Err(); cause != nil && !errors.Is(x.err, cause) {
			x.err = cause
		}
		return nil, &Error{Err: x.err, Attempts: x.sent, Last: x.resp}
	}
	return x.resp, nil
}

func (x *exchange) checkRetry(ctx context.Context, _ *http.Response, _ error) (bool, error) {
	if ctx.Err() != nil || !x.retryable() {
		return false, nil
	}
	var after time.Duration
	if x.resp != nil {
		after = x.resp.RetryAfter
	}
	var again bool
	x.wait, again = x.client.Backoff(ctx, x.tries, after)
	return again, nil
}

// Backoff returns the wait after a number of tries, and whether to try again
// at all: not if the wait would pass the cap or the deadline.
func (c *Client) Backoff(ctx context.Context, tries int, retryAfter time.Duration) (time.Duration, bool) {
	if tries > c.cfg.Retries || retryAfter > c.cfg.MaxRetryAfter {
		return 0, false
	}
	wait := Jitter(min(min(c.cfg.RetryWait, time.Hour)<<min(tries-1, 16), max(c.cfg.RetryWait, 8*time.Second)))
	if retryAfter > 0 {
		wait = retryAfter + wait/4
	}
	deadline, ok := ctx.Deadline()
	return wait, !ok || time.Until(deadline) > wait
}

func (x *exchange) retryable() bool {
	if x.err != nil {
		return !x.final && !permanent(x.err) && (!x.req.Once || !x.left)
	}
	switch x.resp.Status {
	case http.StatusTooManyRequests:
		return !x.req.Returns429
	case http.StatusRequestTimeout, http.StatusInternalServerError, http.StatusBadGateway,
		http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return !x.req.Once
	}
	if x.req.Once || x.req.Throttled == nil {
		return false
	}
	after, throttled := x.req.Throttled(x.resp)
	x.resp.RetryAfter = max(x.resp.RetryAfter, after)
	return throttled
}

func permanent(err error) bool {
	_, isBlocked := errors.AsType[*BlockedError](err)
	_, isTooLarge := errors.AsType[*TooLargeError](err)
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, isOld := errors.AsType[*TLSVersionError](err)
	dns, isDNS := errors.AsType[*net.DNSError](err)
	return isBlocked || isTooLarge || isUntrusted || isOld || isDNS && dns.IsNotFound
}

// Jitter returns between half of d and d.
func Jitter(d time.Duration) time.Duration {
	return d/2 + rand.N(d/2+1) //nolint:gosec // spreads load; no secret
}

// Sleep waits for d, or returns the error of a context that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Seconds converts a peer's number of seconds without overflow.
func Seconds(s float64) time.Duration {
	if !(s > 0) { // NaN too
		return 0
	}
	return time.Duration(min(s, 1e9) * float64(time.Second))
}

// RetryAfter reads a Retry-After header, and returns zero if there is none.
func RetryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if value == "" {
		return 0
	}
	if seconds, err := strconv.ParseFloat(value, 64); err == nil {
		return Seconds(seconds)
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(0, time.Until(at))
	}
	return 0
}
