package outside

import (
	"bufio"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
)

// Redis starts a redis-server on a free loopback port, until the test ends.
func Redis(tb testing.TB) (addr string) {
	tb.Helper()
	program := Program(tb, "redis-server")
	var log strings.Builder
	for range 5 { // another process can take the port first
		addr = FreeAddress(tb)
		host, port, _ := net.SplitHostPort(addr)
		//nolint:gosec,noctx // the tester's own program, which Cleanup ends
		cmd := exec.Command(program, "--bind", host, "--port", port, "--save", "", "--dir", tb.TempDir())
		out, err := cmd.StdoutPipe()
		if err == nil {
			err = cmd.Start()
		}
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(func() {
			_ = cmd.Process.Kill()
			_ = cmd.Wait()
		})
		// Its own log, and not an open port, shows that this server is the one listening.
		for lines := bufio.NewScanner(out); lines.Scan(); {
			if strings.Contains(lines.Text(), "Ready to accept connections") {
				go func() { _, _ = io.Copy(io.Discard, out) }()
				return addr
			}
			log.WriteString(lines.Text() + "\n")
		}
	}
	tb.Fatalf("redis-server did not start:\n%s", &log)
	return ""
}

// FreeAddress returns a loopback address that nothing listened on just now.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	l, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}
