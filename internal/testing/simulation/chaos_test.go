package simulation

import (
	"bytes"
	"context"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// longestDelay bounds how long a request that has lost its connection is on its way.
const longestDelay = 20 * time.Second

var faultNames = []string{
	"drop request", "drop reply", "cut", "late", "slow", "429 before", "429 after",
	"503 before", "500 after", "409 after", "408 before", "reprice", "rotate",
}

// chaos stands before the business and spoils requests at random.
type chaos struct {
	business *testserver.Server

	mu      sync.Mutex
	random  *rand.Rand
	rate    float64
	price   int64 // of a mug; it only rises, so no price comes twice
	journal journal
	faults  map[string]int
}

// setRate returns the rate that it replaces.
func (c *chaos) setRate(rate float64) (old float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old, c.rate = c.rate, rate
	return old
}

// reprice changes the price between requests.
func (c *chaos) reprice() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.raisePrice()
}

func (c *chaos) raisePrice() {
	c.price += int64(1 + c.random.IntN(50))
	c.business.SetPrice("mug", c.price)
}

func (c *chaos) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	reply, fault, latency := c.decide(r, body)
	select {
	case <-time.After(latency):
	case <-r.Context().Done():
	}
	status, _ := strconv.Atoi(fault[:min(3, len(fault))])
	switch {
	case status != 0:
		w.Header().Set("Retry-After", strconv.Itoa(int(latency/time.Millisecond)%13))
		http.Error(w, "injected", status)
	case reply == nil || fault == "drop reply":
		panic(http.ErrAbortHandler)
	default:
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		if fault == "cut" {
			reply.Body.Truncate(reply.Body.Len() / 2)
		}
		_, _ = w.Write(reply.Body.Bytes())
	}
}

func (c *chaos) decide(r *http.Request, body []byte) (reply *httptest.ResponseRecorder, fault string, latency time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	rate := c.rate
	var s *send
	if isCompletion(r, body) {
		s, rate = c.journal.noteSend(r, body, c.price), min(0.8, 3*rate)
		if willDecline(body) && c.random.IntN(2) == 0 {
			c.raisePrice()
			c.faults["reprice in a decline"]++
		}
	}
	if c.random.Float64() < rate {
		fault = faultNames[c.random.IntN(len(faultNames))]
		c.faults[fault]++
	}

	if s != nil {
		s.fault = fault
	}

	r = r.Clone(context.WithoutCancel(r.Context()))
	latency = time.Duration(1+c.random.IntN(300)) * time.Millisecond
	switch {
	case fault == "drop request" || strings.HasSuffix(fault, "before"):
		return nil, fault, latency
	case fault == "late":
		time.AfterFunc(upTo(c.random, longestDelay), func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.apply(r, body, s)
		})
		return nil, fault, latency
	case fault == "slow":
		latency = time.Minute
	case fault == "reprice":
		c.raisePrice()
	case fault == "rotate":
		c.business.RotateKey()
	}
	reply = c.apply(r, body, s)
	intact := fault == "" || fault == "reprice" || fault == "rotate" || fault == "slow"
	if intact && s == nil {
		c.journal.noteRead(r, reply, c.price)
	}
	return reply, fault, latency
}

// apply lets the business see a request. s is nil unless it is a completion.
// The caller holds the lock.
func (c *chaos) apply(r *http.Request, body []byte, s *send) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.Body = io.NopCloser(bytes.NewReader(body))
	c.business.ServeHTTP(w, r)
	if s != nil {
		c.journal.noteAnswer(s, w, c.business.IgnoreIdempotency)
	}
	return w
}

func isCompletion(r *http.Request, body []byte) bool {
	return strings.HasSuffix(r.URL.Path, "/complete") || bytes.Contains(body, []byte(`"complete_checkout"`))
}

func willDecline(body []byte) bool {
	has := func(token string) bool { return bytes.Contains(body, []byte(strconv.Quote(token))) }
	return has(testserver.TokenDecline) || has(testserver.TokenDecline402) || has(testserver.TokenAsyncDecline)
}

// upTo returns a duration that is exact to the nanosecond, so that two events
// almost never share an instant.
func upTo(random *rand.Rand, d time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(d)))
}
