package httpx

import (
	"context"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

// A forgetfulListener's connections can be made to swallow what the server writes.
type forgetfulListener struct {
	net.Listener
	accepted, forgotten atomic.Int32
}

type forgettableConn struct {
	net.Conn
	listener *forgetfulListener
	number   int32
}

func (l *forgetfulListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return forgettableConn{conn, l, l.accepted.Add(1)}, nil
}

func (c forgettableConn) Write(p []byte) (int, error) {
	if c.number <= c.listener.forgotten.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func TestDeadHTTP2ConnectionIsReplaced(t *testing.T) {
	s := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Proto) }))
	listener := &forgetfulListener{Listener: s.Listener}
	s.Listener, s.EnableHTTP2, s.Config.ErrorLog = listener, true, log.New(io.Discard, "", 0)
	s.StartTLS()
	defer s.Close()
	cfg := testConfig()
	cfg.RootCAs, cfg.Timeout, cfg.Retries = x509.NewCertPool(), 500*time.Millisecond, 5
	cfg.RootCAs.AddCert(s.Certificate())
	client := New(cfg)
	defer client.CloseIdleConnections()

	for _, when := range []string{"at first", "once the connection is dead"} {
		resp, err := client.Get(t.Context(), s.URL, 99)
		if err != nil {
			t.Fatalf("%s: %v", when, err)
		}
		if got, want := string(resp.Body), "HTTP/2.0"; got != want {
			t.Fatalf("%s: got %s, want %s", when, got, want)
		}
		listener.forgotten.Store(listener.accepted.Load())
	}
}

func TestLatePreparationIsRetriedUnsent(t *testing.T) {
	url, requests := serve(t, func(http.ResponseWriter, *http.Request) {})
	cfg := testConfig()
	cfg.Timeout = 20 * time.Millisecond
	prepared := 0
	_, err := New(cfg).Do(t.Context(), &Request{Method: "POST", URL: url, Once: true, Prepare: func(r *http.Request, _ []byte) error {
		prepared++
		<-r.Context().Done()
		return context.Cause(r.Context())
	}})
	if err == nil {
		t.Error("got no error, want one")
	}
	if want := cfg.Retries + 1; prepared != want {
		t.Errorf("got %d attempts, want %d", prepared, want)
	}
	if requests.Load() != 0 {
		t.Errorf("got %d requests, want 0", requests.Load())
	}
}
