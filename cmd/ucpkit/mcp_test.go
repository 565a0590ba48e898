package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucptest"
)

// subprocess returns the command as a process of its own.
func (s *shell) subprocess(args ...string) *exec.Cmd {
	cmd := exec.Command(testkit.Must(os.Executable())(s.t), args...)
	cmd.Env = []string{asCommand + "=1", "GORACE=atexit_sleep_ms=0"}
	for name, value := range s.env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// serveMCP starts the command, and returns how to call its tools through the official client.
func (s *shell) serveMCP(opts *mcp.ClientOptions, protocol string, args ...string) func(tool, arguments string) string {
	t := s.t
	client := mcp.NewClient(&mcp.Implementation{Name: "model", Version: "1"}, opts)
	transport := &mcp.CommandTransport{Command: s.subprocess(append(append([]string{"mcp"}, args...), buyerFlags...)...)}
	session := testkit.Must(client.Connect(t.Context(), transport, &mcp.ClientSessionOptions{ProtocolVersion: protocol}))(t)
	t.Cleanup(func() {
		if err := session.Close(); err != nil {
			t.Errorf("the server ended with %v", err)
		}
	})
	return func(tool, arguments string) string {
		result := testkit.Must(session.CallTool(t.Context(), &mcp.CallToolParams{Name: tool, Arguments: json.RawMessage(arguments)}))(t)
		return result.Content[0].(*mcp.TextContent).Text
	}
}

// shopOverMCP prepares a checkout, and returns how to call more tools.
func (s *shell) shopOverMCP(opts *mcp.ClientOptions, protocol string, args ...string) func(tool, arguments string) string {
	t, call := s.t, s.serveMCP(opts, protocol, args...)
	result{t: t, stdout: call("search_products", `{"query":"teapot"}`)}.says("id teapot")
	result{t: t, stdout: call("start_checkout", `{"items":[{"id":"teapot","quantity":1}]}`)}.says("42.80 USD", "request_purchase")
	return call
}

const firstCheckout = `{"checkout":"checkout_1"}`

func TestMCPStopsAtTheHandOff(t *testing.T) {
	s, b := newShell(t), startShop(t)
	call := s.shopOverMCP(nil, "", b.URL)
	result{t: t, stdout: call("request_purchase", firstCheckout)}.says("Nothing was bought", b.URL+"/checkout/")
	wantCharges(t, b, 0)
}

func TestMCPAsksTheUser(t *testing.T) {
	for _, protocol := range []string{"", "2025-06-18"} { // the newer asks in a result, and the older in a request
		s, b := newShell(t), startShop(t)
		answers, questions := make(chan *mcp.ElicitResult, 1), make(chan string, 1)
		call := s.shopOverMCP(&mcp.ClientOptions{ElicitationHandler: func(_ context.Context, r *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
			questions <- r.Params.Message
			return <-answers, nil
		}}, protocol, b.URL, "--max-total", "50USD")
		ask := func(action string, pay bool) result {
			answers <- &mcp.ElicitResult{Action: action, Content: map[string]any{"pay": pay}}
			reply := call("request_purchase", firstCheckout)
			if len(questions) == 0 {
				t.Fatalf("the user was not asked: %s", reply)
			}
			result{t: t, stdout: <-questions}.says("Pay 42.80 USD to "+b.URL, "Ceramic teapot", "1 Example Street")
			return result{t: t, stdout: reply}
		}
		ask("decline", true).says("did not approve")
		ask("accept", false).says("did not approve")
		wantCharges(t, b, 0)
		ask("accept", true).omits("success_token")
		wantCharges(t, b, 1)
		s.exits(0, "order", "checkout-1").says("42.80 USD")

		call("start_checkout", `{"items":[{"id":"teapot","quantity":1}]}`)
		result{t: t, stdout: call("request_purchase", `{"checkout":"checkout_2"}`)}.says("spending limit")
		wantCharges(t, b, 1)
	}
}

func TestMCPLeavesApprovalToTheShell(t *testing.T) {
	s, b := newShell(t), startShop(t)
	call := s.shopOverMCP(nil, "", b.URL, "--max-total", "50USD")
	result{t: t, stdout: call("request_purchase", firstCheckout)}.says("Nothing was bought", "ucpkit checkout complete checkout-1")
	wantCharges(t, b, 0)
	s.pay(0)
	call("request_purchase", firstCheckout)
	s.exits(0, "checkout", "list").says("completed")
	wantCharges(t, b, 1)
}

func TestMCPCountsWhatItLeavesToTheShell(t *testing.T) {
	s, b := newShell(t), startShop(t)
	call := s.shopOverMCP(nil, "", b.URL, "--max-total", "50USD")
	for range 2 { // it counts once
		result{t: t, stdout: call("request_purchase", firstCheckout)}.says("ucpkit checkout complete checkout-1")
	}
	call("start_checkout", `{"items":[{"id":"teapot","quantity":1}]}`)
	result{t: t, stdout: call("request_purchase", `{"checkout":"checkout_2"}`)}.says("spending limit of 7.20 USD").omits("checkout complete")
	s.pay(0)
	result{t: t, stdout: call("request_purchase", firstCheckout)}.says("order is placed")
}

func TestMCPLeavesAResentPaymentUnsettled(t *testing.T) {
	s, b := newShell(t), startShop(t)
	call := s.shopOverMCP(saysYes, "", b.URL, "--max-total", "50USD")
	b.Inject(ucptest.Fault{Operation: "complete_checkout", Status: 403, Delay: 2 * time.Second})
	reply := make(chan string, 1)
	go func() {
		defer close(reply)
		reply <- call("request_purchase", firstCheckout)
	}()
	var attempts []string
	for ; attempts == nil && len(reply) == 0; time.Sleep(5 * time.Millisecond) {
		attempts, _ = filepath.Glob(filepath.Join(s.env["UCPKIT_STATE_DIR"], "*.attempt"))
	}
	if attempts == nil {
		t.Fatalf("got no attempt, and %s", <-reply)
	}
	attempt := testkit.Must(os.ReadFile(attempts[0]))(t) // marked as "checkout complete --resend" does
	testkit.Must(0, os.WriteFile(attempts[0], bytes.Replace(attempt, []byte("{"), []byte(`{"resent":true,`), 1), 0o600))(t)
	result{t: t, stdout: <-reply}.says("not known yet")
	if _, err := os.Stat(attempts[0]); err != nil {
		t.Errorf("got %v, want the attempt kept", err)
	}
}

func TestSandboxServesUntilInterrupted(t *testing.T) {
	for _, asJSON := range []string{"--json=false", "--json"} {
		s := newShell(t)
		cmd := s.subprocess("sandbox", asJSON, "--release", "2026-01-23,2026-04-08", "--transport", "mcp", "--fault", "create_cart:status=403")
		stdout := testkit.Must(cmd.StdoutPipe())(t)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = cmd.Process.Kill() })
		url := strings.TrimSpace(testkit.Must(bufio.NewReader(stdout).ReadString('\n'))(t))
		if asJSON == "--json" {
			url = decoded[struct{ URL string }](result{t: t, stdout: url}).URL
		}
		if !strings.HasPrefix(url, "http://127.0.0.1:") {
			t.Fatalf("the first line gives %q", url)
		}
		s.exits(0, "inspect", url).says("2026-04-08, 2026-01-23", "2026-04-08 over mcp")
		s.exits(0, "doctor", url).says("release 2026-01-23 would be negotiated", "a search over mcp worked")
		s.exits(exit.Failed, "cart", "create", url, "mug").says("403")
		s.exits(0, "cart", "create", url, "mug")
		if err := cmd.Process.Signal(os.Interrupt); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); err != nil {
			t.Error(err)
		}
	}
}

// saysYes is a client whose user approves everything.
var saysYes = &mcp.ClientOptions{ElicitationHandler: func(context.Context, *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
	return &mcp.ElicitResult{Action: "accept", Content: map[string]any{"pay": true}}, nil
}}

func TestMCPServesSeveralShopsUnderOneLimit(t *testing.T) {
	s, one, two, closed := newShell(t), startShop(t), startShop(t), startShop(t)
	closed.Inject(ucptest.Fault{Operation: "discovery", Status: 404, Times: -1})
	call := s.serveMCP(saysYes, "", one.URL, closed.URL, two.URL, "--max-total", "50USD")
	result{t: t, stdout: call("search_products", `{"query":"teapot"}`)}.says("at shop_1", "at shop_2").omits("shop_3")
	call("start_checkout", `{"shop":"shop_2","items":[{"id":"teapot","quantity":1}]}`)
	result{t: t, stdout: call("request_purchase", firstCheckout)}.says("order is placed")
	s.exits(0, "order", "checkout-1").says("42.80 USD") // it was saved with its own shop

	call("start_checkout", `{"shop":"shop_1","items":[{"id":"teapot","quantity":1}]}`)
	result{t: t, stdout: call("request_purchase", `{"checkout":"checkout_2"}`)}.says("spending limit")
	wantCharges(t, one, 0)
	wantCharges(t, two, 1)
}

func TestMCPServesShopifysCatalog(t *testing.T) {
	s, m := shopifyShell(t)
	s.env["UCPKIT_SHOPIFY_CLIENT_ID"], s.env["UCPKIT_SHOPIFY_CLIENT_SECRET"] = ucptest.ClientID, ucptest.ClientSecret
	s.env["UCPKIT_PAYMENT_TOKEN"] = "shop-token"
	call := s.serveMCP(saysYes, "", "--shopify", "--buyer-ip", "203.0.113.7", "--max-total", "60USD", "--handler", "shop_pay")
	found := result{t: t, stdout: call("search_products", `{"query":"teapot"}`)}.says("PAID PLACEMENT", "leaf-and-kettle")
	shop := regexp.MustCompile(`at (shop_\d+) .*leaf-and-kettle`).FindStringSubmatch(found.stdout)[1]
	call("start_checkout", `{"shop":"`+shop+`","items":[{"id":"`+m.VariantID("leaf-and-kettle", "teapot")+`","quantity":1}]}`)
	result{t: t, stdout: call("request_purchase", firstCheckout)}.says("order is placed")
	s.exits(0, "order", "checkout-1")
	if got := len(m.Charges()); got != 1 {
		t.Errorf("got %d charges, want 1", got)
	}
}

func TestMCPChecksItsShops(t *testing.T) {
	s, b := newShell(t), startShop(t)
	s.exits(exit.BadUsage, "mcp").says("BUSINESS")
	s.exits(exit.BadUsage, "mcp", "--shopify", b.URL).says("catalog alone")
	s.exits(exit.BadUsage, "mcp", b.URL, "shop.example").says("on this machine")
	s.env["UCPKIT_API_KEY"] = "key"
	s.exits(exit.BadUsage, "mcp", b.URL, b.URL).says("would go to every shop")
}
