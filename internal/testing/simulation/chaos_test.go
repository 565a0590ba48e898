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

// callHeader tells the business which call to Complete a request belongs to.
const callHeader = "X-Simulated-Call"

// chaos stands before the business and spoils requests at random.
type chaos struct {
	business *testserver.Server
	rate     float64
	careless bool // ignores idempotency keys

	mu       sync.Mutex
	random   *rand.Rand
	price    int64
	repriced int
	inFlight []func()        // requests that have lost their connection, and are still on their way
	lied     bool            // it has answered 429 after doing the work
	sent     map[string]bool // calls that sent a completion
	accepted map[string]bool // calls whose completion was accepted
	faults   map[string]int
}

func isCompletion(r *http.Request, body []byte) bool {
	return strings.HasSuffix(r.URL.Path, "/complete") || bytes.Contains(body, []byte(`"complete_checkout"`))
}

func (c *chaos) reprice() {
	c.price, c.repriced = c.price+int64(1+c.random.IntN(50)), c.repriced+1
	c.business.SetPrice("mug", c.price)
}

// apply lets the business see a request. The caller holds the lock.
func (c *chaos) apply(r *http.Request, body []byte) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.Body = io.NopCloser(bytes.NewReader(body))
	c.business.ServeHTTP(w, r)
	reply := strings.ReplaceAll(w.Body.String(), `\"`, `"`)
	if isCompletion(r, body) && (strings.Contains(reply, `"status":"completed"`) || strings.Contains(reply, `"status":"complete_in_progress"`)) {
		c.accepted[r.Header.Get(callHeader)] = true
	}
	return w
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
	rate, completion := c.rate, isCompletion(r, body)
	if completion {
		c.sent[r.Header.Get(callHeader)], rate = true, min(0.8, 3*rate)
	}
	if c.careless { // its one virtue: it applies a request before it answers a later one
		for _, arrive := range c.inFlight {
			arrive()
		}
	}
	if c.random.Float64() < rate {
		faults := []string{"drop request", "drop reply", "cut", "late", "slow", "429 before", "429 after", "503 before", "500 after", "409 after", "408 before", "reprice", "rotate"}
		fault = faults[c.random.IntN(len(faults))]
	}
	// A 429 is believed when the reads after it are throttled too, so a business
	// that lies with one must then let itself be read.
	if strings.HasPrefix(fault, "429") && c.lied {
		fault = "drop reply"
	}
	c.lied = c.lied || completion && fault == "429 after"
	c.faults[fault]++

	r = r.Clone(context.WithoutCancel(r.Context()))
	latency = time.Duration(1+c.random.IntN(300)) * time.Millisecond
	switch {
	case fault == "drop request" || strings.HasSuffix(fault, "before"):
		return nil, fault, latency
	case fault == "late":
		arrive := sync.OnceFunc(func() { c.apply(r, body) })
		c.inFlight = append(c.inFlight, arrive)
		time.AfterFunc(time.Duration(c.random.IntN(20_000))*time.Millisecond, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			arrive()
		})
		return nil, fault, latency
	case fault == "slow":
		latency = time.Minute
	case fault == "reprice":
		c.reprice()
	case fault == "rotate":
		c.business.RotateKey()
	}
	return c.apply(r, body), fault, latency
}
