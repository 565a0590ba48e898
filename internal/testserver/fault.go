package testserver

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"time"
)

// A Fault spoils some requests.
type Fault struct {
	Operation  string // "" matches all but discovery
	Times      int    // 0 means once, and a negative number means for ever
	Applied    bool   // the operation takes effect first
	Delay      time.Duration
	Drop, Cut  bool
	Status     int
	RetryAfter time.Duration
}

// An Exchange is one request and what the business meant to answer.
type Exchange struct {
	Operation    string
	Method, Path string
	Header       http.Header
	Body, Reply  []byte
	Status       int
}

// maxLog bounds the memory of a sandbox that runs for days.
const maxLog = 1000

// A Recorder logs one host's requests, and spoils those that a fault is queued for.
type Recorder struct {
	mu     sync.Mutex
	faults []*Fault
	log    []Exchange
}

// Inject queues a fault.
func (s *Recorder) Inject(f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = append(s.faults, &f)
}

// ClearFaults removes the queued faults.
func (s *Recorder) ClearFaults() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = nil
}

// Exchanges returns the newest requests, oldest first.
func (s *Recorder) Exchanges() []Exchange {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.log)
}

func (s *Recorder) takeFault(operation string) Fault {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, f := range s.faults {
		if operation != "" && (f.Operation == operation || f.Operation == "" && operation != "discovery") {
			if f.Times == 0 || f.Times == 1 {
				s.faults = slices.Delete(s.faults, i, i+1)
			}
			f.Times--
			return *f
		}
	}
	return Fault{}
}

// Serve passes a request, whose body has been read, to any handler.
func (s *Recorder) Serve(w http.ResponseWriter, r *http.Request, operation string, body []byte, h http.Handler) {
	s.exchange(w, r, operation, body, func() output {
		reply := httptest.NewRecorder()
		h.ServeHTTP(reply, r)
		return output{reply.Code, reply.Header(), reply.Body.Bytes()}
	})
}

// exchange serves one request through any fault, and logs it. A request that
// is no operation, such as a handshake, has an empty name and meets no fault.
func (s *Recorder) exchange(w http.ResponseWriter, r *http.Request, operation string, body []byte, serve func() output) {
	f := s.takeFault(operation)
	spoiled := f.Drop || f.Status != 0
	var out output
	if f.Applied || f.Cut || !spoiled {
		out = serve()
	}
	if f.Status != 0 {
		out = jsonOutput(f.Status, obj{"code": "injected_fault", "content": http.StatusText(f.Status)})
		if f.RetryAfter > 0 {
			out.header.Set("Retry-After", strconv.FormatInt(int64((f.RetryAfter+time.Second-1)/time.Second), 10))
		}
	}
	s.mu.Lock()
	s.log = append(s.log[max(0, len(s.log)-maxLog+1):], Exchange{operation, r.Method, r.URL.EscapedPath(), r.Header.Clone(), body, out.body, out.status})
	s.mu.Unlock()

	if f.Delay > 0 {
		select {
		case <-time.After(f.Delay):
		case <-r.Context().Done():
		}
	}
	if f.Drop {
		panic(http.ErrAbortHandler)
	}
	for name, values := range out.header {
		w.Header()[name] = values
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(out.body)))
	w.WriteHeader(out.status)
	if !f.Cut {
		_, _ = w.Write(out.body)
		return
	}
	_, _ = w.Write(out.body[:len(out.body)/2])
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
