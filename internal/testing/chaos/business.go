// Package chaos is what the simulations share: a network in memory, and a
// business that spoils requests at random. Both work on a fake clock.
package chaos

import (
	"bytes"
	"context"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"time"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// LongestDelay bounds how long a request that has lost its connection is on its way.
const LongestDelay = 20 * time.Second

const repriceInDecline = "reprice in a decline"

var faultNames = []string{
	"drop request", "drop reply", "cut", "late", "slow", "429 before", "429 after",
	"503 before", "500 after", "409 after", "408 before", "reprice", "rotate",
}

// Faults returns the name of everything that a Business does wrong.
func Faults() []string { return append([]string{repriceInDecline}, faultNames...) }

// An Observer follows a Business, whose lock is held during each call.
type Observer interface {
	// Arrived hears of every request.
	Arrived(*Request)
	// Answered hears what the business really answered, if the request reached it.
	Answered(*Request, Reply)
	// Reprice raises the price of what a request is about. Between requests it gets nil.
	Reprice(r *Request, by int64)
}

// A Business stands before a test business and spoils requests at random.
type Business struct {
	sync.Mutex
	// Counts says how often each fault has happened.
	Counts map[string]int

	server   *testserver.Server
	observer Observer
	random   *rand.Rand
	rate     float64
}

// NewBusiness returns one that behaves itself until SetRate.
func NewBusiness(server *testserver.Server, random *rand.Rand, o Observer) *Business {
	return &Business{Counts: map[string]int{}, server: server, observer: o, random: random}
}

// SetRate sets the share of requests to spoil, which is three times as high for
// completions. It returns the rate that it replaces.
func (b *Business) SetRate(rate float64) (old float64) {
	b.Lock()
	defer b.Unlock()
	old, b.rate = b.rate, rate
	return old
}

// Reprice changes the price between requests.
func (b *Business) Reprice() {
	b.Lock()
	defer b.Unlock()
	b.raisePrice(nil)
}

func (b *Business) raisePrice(r *Request) { b.observer.Reprice(r, int64(1+b.random.IntN(50))) }

func (b *Business) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	request := NewRequest(r.WithContext(context.WithoutCancel(r.Context())), body)
	reply, latency := b.decide(request)
	select {
	case <-time.After(latency):
	case <-r.Context().Done():
	}
	fault := request.Fault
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

func (b *Business) decide(r *Request) (reply *httptest.ResponseRecorder, latency time.Duration) {
	b.Lock()
	defer b.Unlock()
	rate := b.rate
	if r.Completion {
		rate = min(0.8, 3*rate)
	}
	if b.random.Float64() < rate {
		r.Fault = Pick(b.random, faultNames...)
		b.Counts[r.Fault]++
	}
	b.observer.Arrived(r)
	if r.Completion && r.willDecline() && b.random.IntN(2) == 0 {
		b.raisePrice(r)
		b.Counts[repriceInDecline]++
	}

	latency = time.Duration(1+b.random.IntN(300)) * time.Millisecond
	switch {
	case r.Dropped():
		return nil, latency
	case r.Fault == "late":
		time.AfterFunc(UpTo(b.random, LongestDelay), func() {
			b.Lock()
			defer b.Unlock()
			b.apply(r)
		})
		return nil, latency
	case r.Fault == "slow":
		latency = time.Minute
	case r.Fault == "reprice":
		b.raisePrice(r)
	case r.Fault == "rotate":
		b.server.RotateKey()
	}
	return b.apply(r), latency
}

// apply lets the business see a request. The caller holds the lock.
func (b *Business) apply(r *Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.http.Body = io.NopCloser(bytes.NewReader(r.body))
	b.server.ServeHTTP(w, r.http)
	b.observer.Answered(r, w.Body.Bytes())
	return w
}
