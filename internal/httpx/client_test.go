package httpx

import (
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func testConfig() Config {
	return Config{Guard: Guard{LoopbackOnly: true}, Timeout: time.Minute, Retries: 2, RetryWait: time.Millisecond, MaxRetryAfter: 10 * time.Second}
}

func serve(t *testing.T, h http.HandlerFunc) (url string, requests *atomic.Int32) {
	t.Helper()
	requests = new(atomic.Int32)
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		h(w, r)
	}))
	t.Cleanup(s.Close)
	return s.URL, requests
}

func TestRetries(t *testing.T) {
	for _, c := range []struct {
		status     int
		retryAfter string
		once       bool
		want       int32
	}{
		{503, "", false, 3}, {503, "", true, 1}, {429, "", true, 3}, {408, "", false, 3}, {404, "", false, 1}, {501, "", false, 1},
		{429, "0.001", false, 3}, {429, "86400", false, 1}, {429, "1e300", false, 1}, {429, "-5", false, 3},
		{503, "Fri, 01 Jan 2100 00:00:00 GMT", false, 1},
	} {
		url, requests := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if body, _ := io.ReadAll(r.Body); string(body) != "same" {
				t.Errorf("body %q", body)
			}
			w.Header().Set("Retry-After", c.retryAfter)
			http.Error(w, "kept", c.status)
		})
		resp, err := New(testConfig()).Do(t.Context(), &Request{Method: "POST", URL: url, Body: []byte("same"), Limit: 99, Once: c.once})
		if err != nil || requests.Load() != c.want || resp.Attempts != int(c.want) || string(resp.Body) != "kept\n" {
			t.Errorf("%+v: %d requests, %+v, %v", c, requests.Load(), resp, err)
		}
	}
}

func TestRetryAfterBeyondTheDeadline(t *testing.T) {
	url, requests := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "120")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	cfg := testConfig()
	cfg.MaxRetryAfter = time.Hour
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if resp, err := New(cfg).Get(ctx, url, 1); err != nil || resp.RetryAfter != 2*time.Minute || requests.Load() != 1 {
		t.Errorf("%+v, %v", resp, err)
	}
}

func TestRedirectIsNamedAndNotFollowed(t *testing.T) {
	url, requests := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "/moved"+r.URL.Path+"?key=secret", http.StatusMovedPermanently)
	})
	for path, want := range map[string]string{"/.well-known/ucp": url + "/moved/.well-known/ucp,", "/checkout-sessions/secret": url + ","} {
		if _, err := New(testConfig()).Get(t.Context(), url+path, 99); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if requests.Load() != 2 {
		t.Errorf("%d requests", requests.Load())
	}
}

func TestEndlessCompressedBody(t *testing.T) {
	url, requests := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		z, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
		block := make([]byte, 1<<20)
		for range 8 << 10 { // 8 GiB, if anyone reads on
			if _, err := z.Write(block); err != nil {
				return
			}
		}
	})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := New(testConfig()).Get(t.Context(), url, 1<<20)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; !errors.As(err, new(*TooLargeError)) || requests.Load() != 1 || used > 16<<20 {
		t.Errorf("%v, after %d requests and %d bytes", err, requests.Load(), used)
	}
}

func TestTricklingBody(t *testing.T) {
	url, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		for i := 0; i < 60_000 && r.Context().Err() == nil; i++ {
			_, _ = w.Write([]byte(" "))
			w.(http.Flusher).Flush()
			time.Sleep(time.Millisecond)
		}
	})
	cfg := testConfig()
	cfg.Timeout = 30 * time.Millisecond
	if _, err := New(cfg).Get(t.Context(), url, 1<<20); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "within 30ms") {
		t.Error(err)
	}
}

func TestStreamThatStaysOpen(t *testing.T) {
	url, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = w.Write([]byte("end"))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	stream := func() func([]byte) bool { return func(b []byte) bool { return string(b) == "end" } }
	if resp, err := New(testConfig()).Do(t.Context(), &Request{Method: "GET", URL: url, Limit: 99, Stream: stream}); err != nil || string(resp.Body) != "end" {
		t.Errorf("%+v, %v", resp, err)
	}
}

func TestTLS(t *testing.T) {
	s := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	s.TLS = &tls.Config{MaxVersion: tls.VersionTLS12, ClientAuth: tls.RequireAnyClientCert}
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.StartTLS()
	defer s.Close()
	roots := x509.NewCertPool()
	roots.AddCert(s.Certificate())
	for want, adjust := range map[string]func(*Config){
		"":                  func(*Config) {},
		"AllowTLS12":        func(c *Config) { c.AllowTLS12 = false },
		"unknown authority": func(c *Config) { c.RootCAs = x509.NewCertPool() },
		"tls:":              func(c *Config) { c.Certificate = nil },
	} {
		cfg := testConfig()
		cfg.AllowTLS12, cfg.RootCAs, cfg.Certificate = true, roots, &s.TLS.Certificates[0]
		adjust(&cfg)
		if _, err := New(cfg).Get(t.Context(), s.URL, 1); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
