package embedded_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (f *fixture) embed(browser context.Context, t *testing.T) *tab {
	t.Helper()
	return openTab(browser, t, testkit.Must(f.serve().OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t))
}

func TestBrowserDelegatedPurchase(t *testing.T) {
	browser := newBrowser(t)
	for _, v := range []ucp.Version{ucp.Version20260825, ucp.Version20260111} {
		t.Run(string(v), func(t *testing.T) {
			f := newFixture(t, order("teapot"), ucptest.WithVersion(v), ucptest.WithEmbeddedAuth("oauth", "for_oauth"))
			b := f.embed(browser, t)
			await[bool](b, top, `(f => f.credentialless && f.sandbox.value === "allow-scripts allow-forms allow-same-origin")(document.querySelector("iframe"))`)
			b.click(inFrame, "#change-address")
			b.see(top, "dialog", "1 Example Street")
			b.click(top, "#agree")
			b.click(inFrame, "#option-standard")
			b.click(inFrame, "#change-instrument")
			b.click(top, "#choices label:nth-child(2) input")
			b.click(top, "#agree")
			b.see(inFrame, "main", "4444")

			b.click(inFrame, "#pay")
			b.click(top, "#cancel")
			if b.see(inFrame, "#problem", "canceled"); f.releases() != 0 {
				t.Fatal("a credential was made for a buyer who canceled")
			}
			b.click(inFrame, "#pay")
			b.see(top, "#agree:enabled", "Pay 42.80 USD")
			b.screenshot("confirm")
			b.click(top, "#agree")
			b.see(top, "#outcome", "Your order is placed")

			charges, done := f.business.Charges(), f.seen(embedded.EventComplete)
			if len(charges) != 1 || charges[0].Total.Amount != 4280 || len(done) != 1 || f.releases() != 1 {
				t.Fatalf("%v, the completions %v and %d credentials", charges, done, f.releases())
			}
			co := done[0].Checkout
			if co.Terms().Deliveries[0].Destination.Address.StreetAddress != "1 Example Street" || co.Payment.Instruments[0].ID != "card_4444" {
				t.Errorf("the order is %s", co.Response.Body)
			}
			if len(f.seen(embedded.EventStart)) != 1 || len(f.seen(embedded.EventFulfillment)) != 2 {
				t.Errorf("the events are %v", f.events)
			}
		})
	}
}

// rogue makes the checkout's page one that shakes hands and then runs a script.
// Its body lists what the host has sent it, and "before" is ready first.
func (f *fixture) rogue(t *testing.T, before, script string, others map[string]string) {
	others["/"] = fmt.Sprintf(`<body><script>
		const params = %s, ready = {jsonrpc: "2.0", id: "ready", method: "ec.ready", params: %s};
		const log = (m) => document.body.append(m.id + ":" + (m.result.messages?.[0].code ?? "ok") + " ");
		let port;
		const send = (method, params, id) => port.postMessage({jsonrpc: "2.0", id, method, params});
		addEventListener("message", ({source, data}) => {
			if (source !== parent) return;
			log(data);
			if (data.id !== "ready") return;
			port = data.result.upgrade.port;
			port.onmessage = ({data}) => { log(data); if (data.id === "ready") { %s } };
			port.postMessage(ready);
		});
		(async () => { %s; parent.postMessage(ready, "*"); })();
	</script>`, f.params(), allDelegations, script, before)
	f.co.ContinueURL = servePages(t, others) + "/"
}

func TestBrowserIgnoresOtherWindows(t *testing.T) {
	const intruder = `<script>
		top.postMessage({jsonrpc: "2.0", method: "ec.error", params: {}}, "*");
		top.postMessage({jsonrpc: "2.0", id: "intruder", method: "ec.ready", params: {delegate: []}}, "*");
		parent.postMessage("sent", "*");
	</script>`
	browser := newBrowser(t)
	third := servePages(t, map[string]string{"/": intruder})
	for name, url := range map[string]string{"a third origin": third, "another window of the business": "/inner"} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, order("guide"))
			f.rogue(t, fmt.Sprintf(`await new Promise((sent) => {
				addEventListener("message", ({data}) => data === "sent" && sent());
				document.body.append(Object.assign(document.createElement("iframe"), {src: %q}));
			})`, url), `send("ec.start", params, "last")`, map[string]string{"/inner": intruder})
			b := f.embed(browser, t)
			got := await[string](b, inFrame, `(text => text.includes("last") ? text.trim() : "")(document.body.innerText)`)
			if got != "ready:ok ready:ok last:ok" || f.seen(embedded.EventError) != nil {
				t.Errorf("the frame was sent %q, and the events are %v", got, f.events)
			}
		})
	}

	// Only the policy keeps the frame itself from a third origin, so lift that.
	t.Run("the frame at a third origin", func(t *testing.T) {
		f := newFixture(t, order("guide"))
		pages := map[string]string{}
		f.rogue(t, "", `send("ec.start", params, "last")`, pages)
		away := servePages(t, map[string]string{"/": intruder + `<script>setInterval(() => top.postMessage("after", "*"), 20)</script>`})
		pages["/away"] = fmt.Sprintf(`<script>location.replace(%q)</script>`, away)
		home := f.co.ContinueURL
		f.co.ContinueURL += "away"
		b := openTab(browser, t, "about:blank")
		b.bypassPolicy()
		b.do(chromedp.Navigate(testkit.Must(f.serve().OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t)))
		await[bool](b, top, `!(onmessage = ({data}) => { window.heard ||= data === "after"; }) || window.heard || !document.querySelector("iframe")`)
		_, _ = evaluate[bool](b, inFrame, fmt.Sprintf(`Boolean(location.href = %q)`, home)) // the reply can be lost with the document
		if b.see(inFrame, "body", "last:ok"); f.seen(embedded.EventError) != nil {
			t.Error("the third origin ended the session")
		}
	})
}

func TestBrowserUnpromptedCredentialRequest(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>`
	f := newFixture(t, order("guide"), ucptest.WithProducts(ucptest.Product{ID: "guide", Title: markup, Price: 500, Stock: 1, Digital: true}))
	f.rogue(t, "", fmt.Sprintf(`
		send("ec.payment.credential_request", params, "unprompted");
		document.body.append(Object.assign(document.createElement("button"), {id: "bait", innerText: "Details", onclick() {
			send("ec.payment.credential_request", params, "baited");
		}}), Object.assign(document.createElement("button"), {id: "fail", innerText: "Fail", onclick() {
			send("ec.error", {error: {messages: [{type: "error", content: %q}], continue_url: "https://shop.example/resume"}});
		}}))`, markup), map[string]string{})
	b := f.embed(newBrowser(t), t)
	b.see(inFrame, "body", "unprompted:not_allowed_error")
	await[bool](b, top, `!document.querySelector("dialog").open`)

	// A click on something else gets no further than the host's sheet, where markup is text.
	b.click(inFrame, "#bait")
	b.see(top, "#rows", markup)
	b.click(top, "#cancel")
	if b.see(inFrame, "body", "baited:abort_error"); f.releases() != 0 {
		t.Error("a credential was made")
	}
	b.click(inFrame, "#fail")
	b.see(top, "#outcome", markup)
	await[bool](b, top, `!document.querySelector("iframe, img") && document.querySelector("#outcome a").href === "https://shop.example/resume"`)
}

func TestBrowserTypedAddressAndLink(t *testing.T) {
	f := newFixture(t, order("mug"))
	b := f.embed(newBrowser(t), t)
	b.click(inFrame, "#change-address")
	b.click(top, "#choices label:last-child input")
	b.fill(top, "last_name", "Buyer", "street_address", "3 Typed Road", "address_locality", "Leeds", "address_country", "gb")
	b.screenshot("address")
	b.click(top, "#agree")
	b.see(inFrame, "main", "3 Typed Road, Leeds, GB")

	await[bool](b, top, `Boolean(window.open = (url) => { window.opened = url; })`)
	b.click(inFrame, "#terms_of_service")
	b.click(top, "#agree")
	if got := await[string](b, top, `window.opened`); got != "https://example.com/terms" {
		t.Errorf("%s was opened", got)
	}
}

func TestBrowserHandOff(t *testing.T) {
	f := newFixture(t, checkout.Request{LineItems: order("liqueur").LineItems})
	b := openTab(newBrowser(t), t, f.co.ContinueURL)
	b.fill(top, "email", "buyer@example.com")
	b.click(top, "#save-buyer")
	b.fill(top, "street_address", "1 Example Street", "address_country", "US")
	b.click(top, "#save-address")
	b.click(top, "#option-express")
	b.see(top, "#pay", "$45.24")
	b.screenshot("business")
	b.click(top, "#approve")
	b.click(top, "#pay")
	b.see(top, "#order", "order_")
	if charges := f.business.Charges(); len(charges) != 1 || charges[0].Total.Amount != 4524 {
		t.Errorf("the charges are %v", charges)
	}
}

func TestBrowserCart(t *testing.T) {
	browser, f := newBrowser(t), newFixture(t, order("mug"))
	c := f.cart()
	b := openTab(browser, t, testkit.Must(f.serve().OpenCart(t.Context(), "buyer", f.shop, c))(t))
	b.click(inFrame, "#more-mug")
	b.see(inFrame, ".total", "$24.00")
	b.screenshot("cart")
	b.click(inFrame, "#done")
	b.see(top, "#outcome", "Your cart is ready")
	for _, kind := range []embedded.EventType{embedded.EventLineItems, embedded.EventComplete} {
		if e := f.seen(kind); len(e) != 1 || e[0].Cart.LineItems[0].Quantity != 2 {
			t.Errorf("the events of type %s are %v, want one with two mugs", kind, e)
		}
	}

	b.do(chromedp.Navigate(c.ContinueURL))
	b.click(top, "#done")
	b.see(top, "#pay", "$25.92")
}

// The test stands in for a native app: it injects the globals, and carries messages to a Session.
func TestBrowserWebview(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, f.config(), agreeable()))(t)
	b := openTab(newBrowser(t), t, "about:blank")
	b.inject(`window.outbox = []; window.EmbeddedCheckoutProtocolConsumer = {postMessage: (message) => outbox.push(message)}`)
	b.do(chromedp.Navigate(s.URL()))
	carryUntil := func(done func() bool) {
		for !done() {
			if reply := testkit.Must(s.Handle(t.Context(), []byte(await[string](b, top, `outbox.shift() ?? ""`))))(t); reply != nil {
				await[bool](b, top, fmt.Sprintf(`EmbeddedCheckoutProtocol.postMessage(%q), true`, reply))
			}
		}
	}
	carryUntil(func() bool { return f.seen(embedded.EventStart) != nil })
	b.click(top, "#pay")
	if carryUntil(s.Ended); len(f.seen(embedded.EventComplete)) != 1 || len(f.business.Charges()) != 1 || f.releases() != 1 {
		t.Errorf("the events are %v", f.events)
	}
}
