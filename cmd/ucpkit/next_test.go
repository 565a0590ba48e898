package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/commands"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// rewritten returns the URL of a front for b that edits each checkout in its replies.
func rewritten(t *testing.T, b *ucptest.Business, edit func(co map[string]any)) string {
	proxy := httputil.NewSingleHostReverseProxy(testkit.Must(url.Parse(b.URL))(t))
	front := httptest.NewUnstartedServer(proxy)
	proxy.ModifyResponse = func(r *http.Response) error {
		var document map[string]any
		if err := json.NewDecoder(r.Body).Decode(&document); err != nil {
			return err
		}
		if document["status"] != nil {
			edit(document)
		}
		data, err := json.Marshal(document)
		r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(data, []byte(b.URL), []byte(front.URL))))
		r.Header.Del("Content-Length")
		return err
	}
	front.Start()
	t.Cleanup(front.Close)
	return front.URL
}

func TestOrderIsSuggestedOnlyWhereItWorks(t *testing.T) {
	for name, option := range map[string]ucptest.Option{
		"august": ucptest.WithVersion(ucp.Version20260825), "january": ucptest.WithVersion(ucp.Version20260123),
		"no orders": ucptest.WithoutCapabilities(ucp.CapabilityOrder),
	} {
		s, _ := readyShell(t, "mug", option)
		suggested := strings.Contains(s.pay(0).stdout, "ucpkit order")
		if works := s.try("order", "checkout-1").code == 0; suggested != works {
			t.Errorf("%s: order is suggested: %v, and works: %v", name, suggested, works)
		}
	}
}

func TestCartSuggestsNoCheckoutWhereThereIsNone(t *testing.T) {
	b := startShop(t, ucptest.WithoutCapabilities(ucp.CapabilityCheckout))
	newShell(t).exits(0, "cart", "create", b.URL, "mug").says("To go on in a browser").omits("ucpkit checkout")
}

func TestUnknownItemSuggestsSearchOnlyWhereThereIsOne(t *testing.T) {
	newShell(t).exits(exit.Failed, "checkout", "create", startShop(t).URL, "mug", "2").says("mug=2", "ucpkit search")
	early := startShop(t, ucptest.WithVersion(ucp.Version20260123))
	newShell(t).exits(exit.Failed, "checkout", "create", early.URL, "mug", "2").says("mug=2").omits("ucpkit search")
}

func TestHandOffWithoutALink(t *testing.T) {
	s, front := newShell(t), rewritten(t, startShop(t), func(co map[string]any) { delete(co, "continue_url") })
	s.exits(0, append([]string{"checkout", "create", front, "liqueur"}, buyerFlags...)...).says("gave no link")
	s.pay(exit.NeedsBuyer).says("gave no link").omits("browser", "URL")
}

func TestErrorWithNoFlagLeavesTheSuggestionWhole(t *testing.T) {
	front := rewritten(t, startShop(t), func(co map[string]any) {
		co["messages"] = append(co["messages"].([]any),
			map[string]any{"type": "error", "code": "missing", "severity": "recoverable", "path": "$.gift_note", "content": "Write a note."})
	})
	newShell(t).exits(0, "checkout", "create", front, "guide").says("update checkout-1 --email ADDRESS\n", "has no flag")
}

func TestRepeatedWarningsAreFolded(t *testing.T) {
	front := rewritten(t, startShop(t), func(co map[string]any) {
		for _, line := range co["line_items"].([]any) {
			line.(map[string]any)["item"].(map[string]any)["image_url"] = 7
		}
	})
	o := newShell(t).exits(0, append([]string{"checkout", "create", front, "mug", "teapot", "caddy"}, buyerFlags...)...)
	if got := strings.Count(o.stderr, "image_url"); got != 1 {
		t.Errorf("got %d warnings about image_url, want 1:\n%s", got, o.stderr)
	}
	o.says("(and 2 more like it)")
}

func TestSandboxLinksOpen(t *testing.T) {
	s, b := readyShell(t, "mug")
	printed := s.pay(0).stdout + s.exits(exit.Failed, "cart", "create", b.URL, "nothing").stderr
	links := regexp.MustCompile(regexp.QuoteMeta(b.URL)+`/\S*`).FindAllString(printed, -1)
	if len(links) != 2 {
		t.Fatalf("got the links %q, want the order's and the home page", links)
	}
	for _, link := range links {
		response, err := http.DefaultClient.Do(testkit.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, link, nil))(t))
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if response.StatusCode != http.StatusOK {
			t.Errorf("%s: got status %d, want 200", link, response.StatusCode)
		}
	}
}

// suggestions runs a sandbox until the test ends, and returns the commands that it suggests.
func suggestions(t *testing.T, flags ...string) string {
	ctx, stop := context.WithCancel(t.Context())
	r, w := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer w.Close()
		commands.Run(ctx, commands.Process{Stdout: io.Discard, Stderr: w, Getenv: func(string) string { return "" }}, append([]string{"sandbox"}, flags...))
	}()
	t.Cleanup(func() {
		stop()
		<-done
	})
	defer r.Close()
	var text strings.Builder
	for lines := bufio.NewScanner(r); lines.Scan() && !strings.HasPrefix(lines.Text(), "A checkout ends"); {
		if strings.HasPrefix(lines.Text(), "  ") {
			text.WriteString(lines.Text() + "\n")
		}
	}
	return strings.NewReplacer("\\\n", "", `"1 Example Street"`, "Street").Replace(text.String())
}

func TestSandboxSuggestionsWork(t *testing.T) {
	s := newShell(t)
	products := s.write("p.json", `[{"id":"gone","title":"Gone"},{"id":"hat","title":"Hat","price":1250,"stock":1}]`)
	certificate := filepath.Join(s.dir, "sandbox.crt")
	suggestions(t, "--tls", certificate) // whose certificate the next one replaces
	var output, origin string
	for line := range strings.Lines(suggestions(t, "--tls", certificate, "--products", products)) {
		if setting, ok := strings.CutPrefix(strings.TrimSpace(line), "export "); ok {
			name, value, _ := strings.Cut(setting, "=")
			s.env[name] = strings.Trim(value, "'")
			continue
		}
		words := strings.Fields(line)[1:]
		if words[0] == "inspect" {
			origin = words[1]
		}
		output += s.exits(0, words...).stdout
	}
	result{t: t, stdout: output}.says("1 product", "Next: ucpkit checkout complete checkout-1")
	s.pay(0)

	s.exits(exit.Failed, "inspect", strings.TrimPrefix(origin, "https://")).says("begin its URL with https://")
	newShell(t).exits(exit.Failed, "inspect", origin).says("UCPKIT_CA_FILE")
}

func TestSoldOutItemCanBeRemoved(t *testing.T) {
	s, b := newShell(t), startShop(t)
	shop := rewritten(t, b, func(co map[string]any) {
		if lines := co["line_items"].([]any); len(lines) == 2 {
			lines[1].(map[string]any)["quantity"] = 0
		}
	})
	s.try("checkout", "create", shop, "mug", "teapot")
	s.try("checkout", "update", "checkout-1", "guide=0").says("no guide to remove; the items are mug")
	s.try("checkout", "update", "checkout-1", "teapot=0").omits("to remove")
	if got := len(sent(b, "update_checkout")); got != 1 {
		t.Errorf("got %d updates, want 1", got)
	}
}
