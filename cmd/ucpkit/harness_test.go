package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/commands"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/ucptest"
)

// asCommand makes the test binary run as ucpkit itself.
const asCommand = "UCPKIT_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// A shell runs commands that share an environment and a state folder.
type shell struct {
	t   *testing.T
	dir string
	env map[string]string
	// typed is standard input, which is a terminal if terminal is set.
	typed    string
	terminal bool
}

func newShell(t *testing.T) *shell {
	dir := t.TempDir()
	return &shell{t: t, dir: dir, env: map[string]string{"UCPKIT_STATE_DIR": filepath.Join(dir, "state")}}
}

type result struct {
	t              *testing.T
	code           int
	stdout, stderr string
}

func (s *shell) try(args ...string) result {
	var stdout, stderr bytes.Buffer
	getenv := func(name string) string { return s.env[name] }
	code := commands.Run(s.t.Context(), commands.Process{Stdin: strings.NewReader(s.typed), Stdout: &stdout, Stderr: &stderr, Getenv: getenv, Terminal: s.terminal}, args)
	return result{s.t, code, stdout.String(), stderr.String()}
}

// exits runs a command that must end with code.
func (s *shell) exits(code int, args ...string) result {
	s.t.Helper()
	o := s.try(args...)
	if o.code != code {
		s.t.Fatalf("ucpkit %q: exit code %d, want %d\n%s%s", args, o.code, code, o.stdout, o.stderr)
	}
	return o
}

func (s *shell) write(name, text string) string {
	s.t.Helper()
	path := filepath.Join(s.dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return path
}

func (o result) says(texts ...string) result {
	o.t.Helper()
	for _, text := range texts {
		if !strings.Contains(o.stdout+o.stderr, text) {
			o.t.Errorf("the output lacks %q:\n%s%s", text, o.stdout, o.stderr)
		}
	}
	return o
}

func (o result) omits(texts ...string) result {
	o.t.Helper()
	for _, text := range texts {
		if strings.Contains(o.stdout+o.stderr, text) {
			o.t.Errorf("the output has %q:\n%s%s", text, o.stdout, o.stderr)
		}
	}
	return o
}

// A checkoutView is what every checkout command prints with --json.
type checkoutView struct {
	Outcome  string
	Error    *exit.Failure
	Step     checkout.Step
	Checkout *checkout.Checkout
}

// decoded fails unless standard output is exactly one JSON document.
func decoded[T any](o result) (v T) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &v); err != nil {
		o.t.Fatalf("%v:\n%s", err, o.stdout)
	}
	return v
}

func startShop(t *testing.T, opts ...ucptest.Option) *ucptest.Business {
	b := ucptest.NewBusiness(opts...)
	t.Cleanup(b.Close)
	return b
}

var buyerFlags = []string{
	"--email", "buyer@example.com", "--street", "1 Example Street", "--city", "Springfield", "--region", "IL", "--postal-code", "62704", "--country", "US",
}

// readyShell has a payable checkout-1 for one item.
func readyShell(t *testing.T, item string, opts ...ucptest.Option) (*shell, *ucptest.Business) {
	t.Helper()
	s, b := newShell(t), startShop(t, opts...)
	s.exits(0, append([]string{"checkout", "create", b.URL, item}, buyerFlags...)...)
	return s, b
}

func (s *shell) pay(code int, flags ...string) result {
	s.t.Helper()
	return s.exits(code, append([]string{"checkout", "complete", "checkout-1", "--yes"}, flags...)...)
}

func sent(b *ucptest.Business, operation string) (list []ucptest.Exchange) {
	for _, e := range b.Exchanges() {
		if e.Operation == operation {
			list = append(list, e)
		}
	}
	return list
}

func wantCharges(t *testing.T, b *ucptest.Business, n int) {
	t.Helper()
	if got := b.Charges(); len(got) != n {
		t.Fatalf("the business took %d charges, want %d", len(got), n)
	}
}
