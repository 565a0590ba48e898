package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// allocated returns the bytes that the whole process allocates during f, so
// its callers are not parallel.
func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

// entries joins n copies of text, in each of which # is its number.
func entries(text string, n int) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.ReplaceAll(text, "#", strconv.Itoa(i))
	}
	return strings.Join(parts, ",")
}

func checkoutWith(members string) string {
	return `{"ucp":{"version":"2026-08-25"},"id":"c","status":"incomplete",` + members + `}`
}

func destinations(entry string, n int) string {
	return checkoutWith(`"fulfillment":{"methods":[{"destinations":[` + entries(entry, n) + `]}]}`)
}

// answering returns a client whose business answers every call with body, in
// which a JSON-RPC reply has $id for the request's id.
func answering(t *testing.T, cfg negotiate.Config, transport ucp.Transport, status int, contentType, body string) *checkout.Client {
	head, tail, _ := strings.Cut(body, "$id")
	before, after := []byte(head), []byte(tail)
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/.well-known/ucp" {
			_, _ = w.Write(profile("http://" + r.Host))
			return
		}
		var call struct{ ID json.RawMessage }
		_ = json.NewDecoder(r.Body).Decode(&call)
		w.Header().Set("Content-Type", contentType)
		w.WriteHeader(status)
		for _, part := range [][]byte{before, call.ID, after} {
			_, _ = w.Write(part)
		}
	}))
	t.Cleanup(s.Close)
	return checkout.NewClient(testkit.Must(testkit.Platform(t, cfg).Connect(t.Context(), s.URL, negotiate.WithTransport(transport)))(t))
}

var unvalidated = negotiate.Config{Validation: negotiate.ValidateOff}

func TestTooManyElementsAreRefusedOnEveryPath(t *testing.T) {
	const n, plain = 300_000, "application/json"
	many := entries(`{}`, n)
	reply := destinations(`{}`, n)
	rpc := func(member string) string { return `{"jsonrpc":"2.0","id":$id,` + member + `}` }
	for _, c := range []struct {
		name        string
		transport   ucp.Transport
		status      int
		contentType string
		body        string
	}{
		{"REST", ucp.TransportREST, 200, plain, reply},
		{"REST error", ucp.TransportREST, 400, plain, `{"messages":[` + many + `]}`},
		{"member read later", ucp.TransportREST, 200, plain, checkoutWith(`"loyalty":{"a":{"tracks":[` + many + `]}}`)},
		{"MCP", ucp.TransportMCP, 200, plain, rpc(`"result":{"structuredContent":` + reply + `}`)},
		{"MCP text", ucp.TransportMCP, 200, plain, rpc(`"result":{"content":[{"text":` + strconv.Quote(reply) + `}]}`)},
		{"MCP error", ucp.TransportMCP, 200, plain, rpc(`"error":{"code":1,"data":{"messages":[` + many + `]}}`)},
		{"MCP stream", ucp.TransportMCP, 200, "text/event-stream", ": \"\ndata:" + rpc(`"result":{"structuredContent":`+reply+`}`) + "\n\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			client := answering(t, negotiate.Config{Validation: negotiate.ValidateOff}, c.transport, c.status, c.contentType, c.body)
			var err error
			got := allocated(func() { _, err = client.Get(t.Context(), "c") })
			if !errors.Is(err, ucp.ErrTooLarge) {
				t.Errorf("got error %v, want ErrTooLarge", err)
			}
			if want := 16 * len(c.body); got > want {
				t.Errorf("allocated %d bytes, want at most %d", got, want)
			}
		})
	}
}

func TestProfileWithTooManyElementsIsRefused(t *testing.T) {
	body := `{"ucp":{"version":"2026-08-25","services":{"com.example":[` + entries(`{}`, 100_000) + `]}}}`
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }))
	defer s.Close()
	if _, err := testkit.Platform(t, unvalidated).Connect(t.Context(), s.URL); !errors.Is(err, ucp.ErrTooLarge) {
		t.Errorf("got error %v, want ErrTooLarge", err)
	}
}

func TestLongServiceNameIsNotCopiedForEachBinding(t *testing.T) {
	body := `{"ucp":{"version":"2026-08-25","services":{"com.` + strings.Repeat("a", 100_000) + `":[` + entries(`{}`, 2000) + `]}}}`
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }))
	defer s.Close()
	platform := testkit.Platform(t, unvalidated)
	got := allocated(func() { _, _ = platform.Connect(t.Context(), s.URL) })
	if want := 64 * len(body); got > want {
		t.Errorf("allocated %d bytes, want at most %d", got, want)
	}
}

func TestAcceptedReplyAllocatesAtMost64TimesItsSize(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("a build with the race detector allocates more than a program does")
	}
	const n = 60_000
	for name, body := range map[string]string{
		"destinations":    destinations(`{"a":"000000000000"}`, n),
		"lines":           checkoutWith(`"line_items":[` + entries(`{"quantity":1,"a":0}`, n) + `]`),
		"memberships":     checkoutWith(`"loyalty":{` + entries(`"00000000#":{"a":0}`, n) + `}`),
		"tracks":          checkoutWith(`"loyalty":{"a":{"tracks":[` + entries(`{"a":"000000000000"}`, n) + `]}}`),
		"handlers":        checkoutWith(`"payment":{"handlers":[` + entries(`{"a":"000000000000"}`, n) + `]}`),
		"consent":         checkoutWith(`"buyer":{"consent":{` + entries(`"#":true`, n) + `}}`),
		"codes":           checkoutWith(`"discounts":{"codes":[` + entries(`""`, n) + `]}`),
		"unknown members": checkoutWith(entries(`"#":0`, n)),
	} {
		t.Run(name, func(t *testing.T) {
			client := answering(t, unvalidated, ucp.TransportREST, 200, "application/json", body)
			got := allocated(func() { testkit.Must(client.Get(t.Context(), "c"))(t) })
			t.Logf("%d times its size", got/len(body))
			if want := 64 * len(body); got > want {
				t.Errorf("allocated %d bytes, want at most %d", got, want)
			}
		})
	}
}

func TestConformanceValidationKeepsToTheLimit(t *testing.T) {
	faulty := checkoutWith(`"messages":[` + entries(`{"a":"000000000000"}`, 24_000) + `]`)
	for name, c := range map[string]struct {
		body      string
		elements  int
		unchecked bool
	}{
		"regular":                      {string(payload(1000)), 0, false},
		"regular, under a lower limit": {string(payload(2700)), 25_000, true},
		"every message faulty":         {faulty, 0, true},
		"every line faulty":            {checkoutWith(`"line_items":[` + entries(`{"quantity":0,"a":0}`, 24_000) + `]`), 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := negotiate.Config{SchemaMirror: fixtures.Schemas(t), Limits: negotiate.Limits{Elements: c.elements}}
			client := answering(t, cfg, ucp.TransportREST, 200, "application/json", c.body)
			co := testkit.Must(client.Get(t.Context(), "c"))(t) // compiles the schemas
			got := allocated(func() { co = testkit.Must(client.Get(t.Context(), "c"))(t) })
			if want := 64 * len(c.body); got > want {
				t.Errorf("allocated %d bytes, want at most %d", got, want)
			}
			unchecked := slices.ContainsFunc(co.Response.Warnings, func(w ucp.Warning) bool { return strings.Contains(w.Text, "too many steps") })
			if unchecked != c.unchecked {
				t.Errorf("got warnings %v, want too many steps=%v", co.Response.Warnings, c.unchecked)
			}
		})
	}
}

func TestTenThousandLinesUseHalfOfTheLimitAtMost(t *testing.T) {
	cfg := unvalidated
	cfg.Limits.Elements = wire.DefaultElements / 2
	client := answering(t, cfg, ucp.TransportREST, 200, "application/json", "")
	if got, err := linesOf(client.Decode(t.Context(), payload(10_000))); got != 10_000 {
		t.Errorf("got %d lines and error %v, want 10000 lines", got, err)
	}
}

func TestWhatRaisedLimitsAcceptCanBeStored(t *testing.T) {
	cfg := unvalidated
	cfg.Limits = negotiate.Limits{Elements: 2_000_000, Depth: 300}
	const n = wire.DefaultElements + 1
	body := checkoutWith(`"deep":` + strings.Repeat("[", 290) + strings.Repeat("]", 290) + `,"discounts":{"codes":[` + entries(`""`, n) + `]}`)
	co := testkit.Must(answering(t, cfg, ucp.TransportREST, 200, "application/json", body).Get(t.Context(), "c"))(t)
	var restored checkout.Checkout
	if err := json.Unmarshal(testkit.Must(json.Marshal(co))(t), &restored); err != nil {
		t.Fatal(err)
	}
	if got := len(restored.Discounts.Codes); got != n {
		t.Errorf("got %d codes, want %d", got, n)
	}
}

func TestTenTimesTheEntriesAllocateAboutTenTimesAsMuch(t *testing.T) {
	client := answering(t, unvalidated, ucp.TransportREST, 200, "application/json", "")
	for name, c := range map[string]struct {
		members func(n int) string
		use     func(*checkout.Checkout) error
	}{
		"policies for every line": {
			func(n int) string {
				return `"line_items":[` + entries(`{"id":"#","quantity":1}`, n) + `],"policies":[` + entries(`{"type":"t#","applies_to":["$.line_items[*]"]}`, n) + `]`
			},
			func(co *checkout.Checkout) error { _, err := co.PoliciesFor("$.line_items[0]"); return err },
		},
		"a null deep in a large member": {
			func(n int) string {
				depth := n / 20
				return `"buyer":{"a":` + strings.Repeat(`[`, depth) + `null,"` + strings.Repeat("a", 500*n) + `"` + strings.Repeat(`]`, depth) + `}`
			},
			func(co *checkout.Checkout) error { co.Request(); return nil },
		},
	} {
		t.Run(name, func(t *testing.T) {
			cost := func(n int) int {
				co := testkit.Must(client.Decode(t.Context(), []byte(checkoutWith(c.members(n)))))(t)
				return allocated(func() {
					if err := c.use(co); err != nil {
						t.Fatal(err)
					}
				})
			}
			if small, large := cost(200), cost(2000); large > 20*small {
				t.Errorf("allocated %d bytes, want at most 20 times %d", large, small)
			}
		})
	}
}

// TestReplyAtTheLimitFitsInMemory runs in a process of its own, which ends
// itself when it holds more than the cap.
func TestReplyAtTheLimitFitsInMemory(t *testing.T) {
	const marker, most = "UCPKIT_TEST_CAPPED", 512 << 20
	if os.Getenv(marker) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), marker+"=1")
		out, err := child.CombinedOutput()
		if err != nil {
			t.Errorf("the capped process: %v", err)
		}
		t.Logf("%s", out)
		return
	}
	debug.SetMemoryLimit(most / 2)
	held := func() uint64 {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		if m.Sys > most { // it never falls, so it is the peak
			panic(fmt.Sprintf("the process took %d bytes, want at most %d", m.Sys, most))
		}
		return m.Sys
	}
	go func() {
		for range time.Tick(20 * time.Millisecond) {
			held()
		}
	}()

	full := destinations(`{"a":"000000000000"}`, wire.DefaultElements-10)
	testkit.Must(answering(t, unvalidated, ucp.TransportREST, 200, "application/json", full).Get(t.Context(), "c"))(t)
	empty := checkoutWith(`"line_items":[` + strings.Repeat(`{},`, 16<<20/3-100) + `{}]`)
	if _, err := answering(t, unvalidated, ucp.TransportREST, 200, "application/json", empty).Get(t.Context(), "c"); !errors.Is(err, ucp.ErrTooLarge) {
		t.Errorf("got error %v, want ErrTooLarge", err)
	}
	t.Logf("the process took %d MiB", held()>>20)
}
