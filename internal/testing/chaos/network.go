package chaos

import (
	"context"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
)

// A Network is one server that every address reaches, over pipes. net/http runs
// on it unchanged, with its pooling and its own replays.
type Network struct {
	listener *pipeListener
	server   *http.Server
}

// Serve returns a network on which h answers.
func Serve(h http.Handler) *Network {
	n := &Network{
		listener: &pipeListener{conns: make(chan net.Conn), closed: make(chan struct{})},
		server:   &http.Server{Handler: h, ErrorLog: log.New(io.Discard, "", 0)}, //nolint:gosec // it has no socket
	}
	go func() { _ = n.server.Serve(n.listener) }()
	return n
}

// Dial is a negotiate.Network.DialContext.
func (n *Network) Dial(ctx context.Context, _, _ string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case n.listener.conns <- server:
		return client, nil
	case <-n.listener.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Close ends the server and its connections.
func (n *Network) Close() { _ = n.server.Close() }

type pipeListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 80} }

// A RoundTripper is a function that is an http.RoundTripper.
type RoundTripper func(*http.Request) (*http.Response, error)

// RoundTrip calls f.
func (f RoundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// Direct returns a transport that calls h, with no network.
func Direct(h http.Handler) RoundTripper {
	return func(r *http.Request) (*http.Response, error) {
		if r = r.Clone(r.Context()); r.Body == nil {
			r.Body = http.NoBody
		}
		reply := httptest.NewRecorder()
		h.ServeHTTP(reply, r)
		return reply.Result(), nil
	}
}
