package redisstore_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync/atomic"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

// A proxy stands before a Redis, and can break the connection of the next script.
type proxy struct {
	addr, server string
	next         atomic.Pointer[fault]
}

// A fault gets the script in place of Redis. Then the proxy hangs up.
type fault func(command []byte)

func newProxy(t *testing.T, server string) *proxy {
	l := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { _ = l.Close() })
	p := &proxy{addr: l.Addr().String(), server: server}
	go func() {
		for {
			client, err := l.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p
}

// dial leads to the proxy, whichever address a Cluster announces.
func (p *proxy) dial(ctx context.Context, network, _ string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, network, p.addr)
}

func (p *proxy) serve(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.server)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(client, server) }()
	for buffer := make([]byte, 64<<10); ; {
		n, err := client.Read(buffer)
		if err != nil {
			return
		}
		if bytes.Contains(buffer[:n], []byte("evalsha")) {
			if f := p.next.Swap(nil); f != nil {
				(*f)(buffer[:n])
				return
			}
		}
		_, _ = server.Write(buffer[:n])
	}
}

// deliver has Redis run a command, and throws the reply away.
func (p *proxy) deliver(t *testing.T, command []byte) {
	server, err := net.Dial("tcp", p.server)
	if err != nil {
		t.Error(err)
		return
	}
	defer server.Close()
	_, _ = server.Write(command)
	reply := make([]byte, 1024)
	if n, err := server.Read(reply); err != nil || reply[0] == '-' {
		t.Errorf("the diverted command got %q and %v, want it to run", reply[:n], err)
	}
}

// dropReply lets the next script run, calls meanwhile, and hangs up on the client.
func (p *proxy) dropReply(t *testing.T, meanwhile func()) {
	done := make(chan struct{})
	f := fault(func(command []byte) {
		defer close(done)
		p.deliver(t, command)
		meanwhile()
	})
	p.next.Store(&f)
	t.Cleanup(func() {
		if p.next.Swap(nil) != nil {
			t.Error("no reply was dropped")
			return
		}
		<-done
	})
}

// delay hangs up on the next script, and returns a function that lets it arrive.
func (p *proxy) delay(t *testing.T) (arrive func()) {
	held := make(chan []byte, 1)
	f := fault(func(command []byte) { held <- command })
	p.next.Store(&f)
	return func() { p.deliver(t, <-held) }
}
