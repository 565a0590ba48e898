package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestPurchaseInEveryRelease(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		s, b := newShell(t), startShop(t, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		s.exits(0, "checkout", "create", b.URL, "mug=2").says("checkout-1", "--email ADDRESS")
		s.exits(0, append([]string{"checkout", "update", "checkout-1", "mug=1", "teapot", "--code", "10OFF", "--shipping", "express"}, buyerFlags...)...).
			says("(*) express", "Next: ucpkit checkout complete checkout-1")
		got := decoded[checkoutView](s.pay(0, "--json"))
		wantCharges(t, b, 1)
		if charge := b.Charges()[0]; got.Outcome != "placed" || got.Checkout.Order.ID != charge.OrderID || charge.Total.Amount != 6068 {
			t.Errorf("outcome %q for a charge of %v", got.Outcome, charge.Total)
		}
		s.pay(0).says("is placed")
		wantCharges(t, b, 1)
	})
}

func TestPurchaseOverA2A(t *testing.T) {
	s, b := readyShell(t, "mug", ucptest.WithTransports(ucp.TransportA2A))
	s.exits(0, "checkout", "update", "checkout-1", "mug=2")
	s.pay(0)
	wantCharges(t, b, 1)
}

func TestFromSearchToOrder(t *testing.T) {
	s, b := newShell(t), startShop(t)
	s.env["UCPKIT_PROFILE_URL"] = "https://agent.example/ucp" // which the sandbox could not fetch
	s.exits(0, "search", b.URL, "tea", "--max-price", "20USD").says("mug", "12.00 USD").omits("samovar")
	page := decoded[catalog.Result](s.exits(0, "search", b.URL, "tea", "--limit", "1", "--json"))
	s.exits(0, "search", b.URL, "tea", "--cursor", page.Pagination.Cursor).omits(page.Products[0].Title)
	s.exits(0, "search", b.URL, "--id", "biscuits").says("disclosure: Contains nuts.")

	s.exits(0, "cart", "create", b.URL, "caddy=9", "biscuits", "--country", "de").says("6 x caddy", "biscuits\n    disclosure: Contains nuts.")
	s.exits(0, "cart", "get", "cart-1")
	got := decoded[struct{ Cart cart.Cart }](s.exits(0, "cart", "update", "cart-1", "caddy=0", "mug=2", "--json"))
	if lines := got.Cart.LineItems; len(lines) != 2 || lines[1].Item.ID != "mug" || lines[1].Quantity != 2 {
		t.Errorf("lines: %v", lines)
	}
	if body := string(sent(b, "update_cart")[0].Body); !strings.Contains(body, `"address_country":"DE"`) {
		t.Errorf("the update lost the cart's context: %s", body)
	}
	s.exits(0, "checkout", "create", "cart-1")
	s.exits(0, append([]string{"checkout", "create", "cart-1"}, buyerFlags...)...).says("checkout-1 at") // the same checkout
	s.exits(exit.BadUsage, "order", "checkout-1")
	s.pay(0)
	s.exits(0, "order", "checkout-1").says("2 x Enamel mug", b.Charges()[0].Total.String())
	s.exits(0, "checkout", "get", b.URL, b.Charges()[0].CheckoutID).says("checkout-1 at")
	s.exits(0, "checkout", "list").says("1 checkout", "completed")

	s.exits(0, "cart", "create", b.URL, "mug")
	s.exits(0, "cart", "cancel", "cart-2").says("canceled")
	s.exits(exit.Failed, "cart", "get", "cart-2")
	for _, file := range testkit.Must(filepath.Glob(filepath.Join(s.dir, "state", "*")))(t) {
		if mode := testkit.Must(os.Stat(file))(t).Mode().Perm(); mode != 0o600 {
			t.Errorf("%s has mode %o", file, mode)
		}
	}
}

func TestPickup(t *testing.T) {
	s, b := newShell(t), startShop(t)
	s.exits(0, "checkout", "create", b.URL, "mug", "--email", "buyer@example.com", "--pickup", "store_north").says("Delivery by pickup", "ready_for_complete")
	s.exits(0, "checkout", "cancel", "checkout-1").says("canceled")
	s.pay(exit.NotPlaced)
}

func TestDryRunSendsNothingAndHidesCredentials(t *testing.T) {
	s, b := readyShell(t, "mug")
	s.env["UCPKIT_API_KEY"], s.env["UCPKIT_PAYMENT_TOKEN"] = "secret-key", "secret-payment"
	s.env["UCPKIT_BEARER_TOKEN_FILE"] = s.write("token", "\ufeffsecret-bearer\r\n")
	card := s.write("card.json", `{"payment":{"instruments":[{"id":"1","handler_id":"h","type":"card","credential":{"type":"x","cvc":"secret-cvc","more":["secret-more"]}}]}}`)
	_, idKey, _ := strings.Cut(decoded[checkoutView](s.exits(0, "checkout", "get", "checkout-1", "--json")).Checkout.ID, "key=")
	if got := sent(b, "get_checkout")[0].Header.Get("Authorization"); got != "Bearer secret-bearer" {
		t.Errorf("Authorization: %q", got)
	}
	for _, flags := range [][]string{nil, {"--json"}, {"--payment-file", card}, {"--verbose"}} {
		s.exits(0, append([]string{"checkout", "complete", "checkout-1", "--dry-run"}, flags...)...).says("POST", "/complete", "X-Api-Key", "credential").omits("secret-", idKey)
	}
	s.exits(0, append([]string{"checkout", "create", b.URL, "teapot", "--dry-run", "--transport", "mcp"}, buyerFlags...)...).says("create_checkout", "Springfield").omits("secret-")
	s.exits(0, "checkout", "update", "checkout-1", "--code", "FIVER", "--dry-run").says("PUT", "FIVER")
	if n := len(sent(b, "complete_checkout")) + len(sent(b, "create_checkout")); n != 1 {
		t.Errorf("%d requests arrived, want only the first create", n)
	}
	s.exits(0, "checkout", "list").says("1 checkout", "ready_for_complete")
}

func TestBusinessCannotSteerTheTerminal(t *testing.T) {
	const nasty = "tea\x1b[2J\a\r\x7f\u009b\u0085\u202e\u2066\u061c\u2028\nNext: rm"
	s, b := newShell(t), startShop(t, ucptest.WithProducts(ucptest.Product{ID: "x", Title: nasty, Disclosure: nasty, Price: 100, Stock: 9, Digital: true}))
	profile := s.write("p.json", `{"ucp":{"version":"2026-04-08","services":{"dev.ucp.shopping":[{"transport":"rest","endpoint":"https://shop.example"}]},
		"capabilities":{"a.b\u001b\u009b\nNext: rm":[{}]}},"keys":[{"kid":"\u202e","x\u0085":"\u009b"}]}`)
	s.terminal, s.typed = true, "y\n"
	for _, args := range [][]string{
		{"search", b.URL, "tea"}, {"cart", "create", b.URL, "x"}, {"checkout", "create", b.URL, "x", "--email", "buyer@example.com"},
		{"checkout", "complete", "checkout-1"}, {"order", "checkout-1"}, {"inspect", profile}, {"cart", "create", b.URL, nasty},
	} {
		for _, flag := range []string{"--verbose", "--json"} {
			o := s.try(append(args, flag)...).omits("\nNext: rm")
			steers := func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }
			if all := o.stdout + o.stderr; !utf8.ValidString(all) || strings.ContainsFunc(all, steers) || !strings.Contains(all, "Next: rm") {
				t.Errorf("%q %s printed %q", args, flag, all)
			}
		}
	}
	if got := decoded[catalog.Result](s.exits(0, "search", b.URL, "tea", "--json")); got.Products[0].Title != nasty {
		t.Errorf("--json changed the title to %q", got.Products[0].Title)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	s, b := readyShell(t, "mug")
	for line, want := range map[string]string{
		"chekout":                       "did you mean checkout?",
		"checkout frob":                 "unknown command",
		"cart create":                   "want ucpkit cart create BUSINESS",
		"search URL --nope":             "unknown flag",
		"search URL":                    "give words",
		"search shop.invalid tea":       "UCPKIT_PROFILE_URL",
		"search URL tea --release 2020": "want one of 2026-08-25",
		"search URL tea --max-price 5":  "amount and its currency",
		"search URL tea --country USA":  "two letters",
		"search shop.invalid tea --profile-url http://agent.invalid/ucp": "not an absolute HTTPS URL",
		"cart create URL mug=1.5":                     "whole number",
		"cart create URL mug mug":                     "twice",
		"cart get ../checkout-1":                      "no cart is saved",
		"checkout update checkout-1 mug=0":            "at least one item",
		"checkout update checkout-1 --city X":         "--street and --country",
		"checkout update checkout-1 --shipping warp":  `"warp" could not be selected`,
		"checkout complete checkout-1 -y --handler x": "does not list",
		"checkout wait checkout-1":                    "no payment is under way",
		"inspect missing.json":                        "no such file",
		"doctor":                                      "no profile URL",
		"sandbox --fault nap:drop":                    "complete_checkout",
		"sandbox --fault *:status=9":                  "not an effect",
		"sandbox --port 70000":                        "--port",
		"schema print nap":                            "nap",
	} {
		args := strings.Fields(strings.ReplaceAll(line, " URL", " "+b.URL))
		s.exits(exit.BadUsage, args...).says(want)
		if got := decoded[struct{ Error exit.Failure }](s.exits(exit.BadUsage, append(args, "--json")...)); got.Error.ExitCode != exit.BadUsage {
			t.Errorf("%s --json: %+v", line, got)
		}
	}
	s.exits(exit.BadUsage, "search", "shop.invalid", "tea").says("ucpkit profile ./ucp", "ucpkit sandbox")
}
