package embedded_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/chromium"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func (f *fixture) embed(browser context.Context, t *testing.T) *chromium.Tab {
	t.Helper()
	return chromium.Open(browser, t, testkit.Must(f.serve().OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t))
}

func TestBrowserDelegatedPurchase(t *testing.T) {
	browser := chromium.Start(t)
	for _, v := range []ucp.Version{ucp.Version20260825, ucp.Version20260111} {
		t.Run(string(v), func(t *testing.T) {
			f := newFixture(t, order("teapot"), ucptest.WithVersion(v), ucptest.WithEmbeddedAuth("oauth", "for_oauth"))
			b := f.embed(browser, t)
			chromium.Await[bool](b, chromium.Top, `(f => f.credentialless && f.sandbox.value === "allow-scripts allow-forms allow-same-origin")(document.querySelector("iframe"))`)
			b.Click(chromium.InFrame, "#change-address")
			b.See(chromium.Top, "dialog", "1 Example Street")
			b.Click(chromium.Top, "#agree")
			b.Click(chromium.InFrame, "#option-standard")
			b.Click(chromium.InFrame, "#change-instrument")
			b.Click(chromium.Top, "#choices label:nth-child(2) input")
			b.Click(chromium.Top, "#agree")
			b.See(chromium.InFrame, "main", "4444")

			b.Click(chromium.InFrame, "#pay")
			b.Click(chromium.Top, "#cancel")
			if b.See(chromium.InFrame, "#problem", "canceled"); f.releases() != 0 {
				t.Fatal("a credential was made for a buyer who canceled")
			}
			b.Click(chromium.InFrame, "#pay")
			b.See(chromium.Top, "#agree:enabled", "Pay 42.80 USD")
			b.Screenshot("confirm")
			b.Click(chromium.Top, "#agree")
			b.See(chromium.Top, "#outcome", "Your order is placed")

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
	browser := chromium.Start(t)
	third := servePages(t, map[string]string{"/": intruder})
	for name, url := range map[string]string{"a third origin": third, "another window of the business": "/inner"} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, order("guide"))
			f.rogue(t, fmt.Sprintf(`await new Promise((sent) => {
				addEventListener("message", ({data}) => data === "sent" && sent());
				document.body.append(Object.assign(document.createElement("iframe"), {src: %q}));
			})`, url), `send("ec.start", params, "last")`, map[string]string{"/inner": intruder})
			b := f.embed(browser, t)
			got := chromium.Await[string](b, chromium.InFrame, `(text => text.includes("last") ? text.trim() : "")(document.body.innerText)`)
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
		b := chromium.Open(browser, t, "about:blank")
		b.BypassPolicy()
		b.Do(chromedp.Navigate(testkit.Must(f.serve().OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t)))
		chromium.Await[bool](b, chromium.Top, `!(onmessage = ({data}) => { window.heard ||= data === "after"; }) || window.heard || !document.querySelector("iframe")`)
		_, _ = chromium.Evaluate[bool](b, chromium.InFrame, fmt.Sprintf(`Boolean(location.href = %q)`, home)) // the reply can be lost with the document
		if b.See(chromium.InFrame, "body", "last:ok"); f.seen(embedded.EventError) != nil {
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
	b := f.embed(chromium.Start(t), t)
	b.See(chromium.InFrame, "body", "unprompted:not_allowed_error")
	chromium.Await[bool](b, chromium.Top, `!document.querySelector("dialog").open`)

	// A click on something else gets no further than the host's sheet, where markup is text.
	b.Click(chromium.InFrame, "#bait")
	b.See(chromium.Top, "#rows", markup)
	b.Click(chromium.Top, "#cancel")
	if b.See(chromium.InFrame, "body", "baited:abort_error"); f.releases() != 0 {
		t.Error("a credential was made")
	}
	b.Click(chromium.InFrame, "#fail")
	b.See(chromium.Top, "#outcome", markup)
	chromium.Await[bool](b, chromium.Top, `!document.querySelector("iframe, img") && document.querySelector("#outcome a").href === "https://shop.example/resume"`)
}

func TestBrowserTypedAddressAndLink(t *testing.T) {
	f := newFixture(t, order("mug"))
	b := f.embed(chromium.Start(t), t)
	b.Click(chromium.InFrame, "#change-address")
	b.Click(chromium.Top, "#choices label:last-child input")
	b.Fill(chromium.Top, "last_name", "Buyer", "street_address", "3 Typed Road", "address_locality", "Leeds", "address_country", "gb")
	b.Screenshot("address")
	b.Click(chromium.Top, "#agree")
	b.See(chromium.InFrame, "main", "3 Typed Road, Leeds, GB")

	chromium.Await[bool](b, chromium.Top, `Boolean(window.open = (url) => { window.opened = url; })`)
	b.Click(chromium.InFrame, "#terms_of_service")
	b.Click(chromium.Top, "#agree")
	if got := chromium.Await[string](b, chromium.Top, `window.opened`); got != "https://example.com/terms" {
		t.Errorf("%s was opened", got)
	}
}

func TestBrowserHandOff(t *testing.T) {
	f := newFixture(t, checkout.Request{LineItems: order("liqueur").LineItems})
	b := chromium.Open(chromium.Start(t), t, f.co.ContinueURL)
	b.Fill(chromium.Top, "email", "buyer@example.com")
	b.Click(chromium.Top, "#save-buyer")
	b.Fill(chromium.Top, "street_address", "1 Example Street", "address_country", "US")
	b.Click(chromium.Top, "#save-address")
	b.Click(chromium.Top, "#option-express")
	b.See(chromium.Top, "#pay", "$45.24")
	b.Screenshot("business")
	b.Click(chromium.Top, "#approve")
	b.Click(chromium.Top, "#pay")
	b.See(chromium.Top, "#order", "order_")
	if charges := f.business.Charges(); len(charges) != 1 || charges[0].Total.Amount != 4524 {
		t.Errorf("the charges are %v", charges)
	}
}

func TestBrowserCart(t *testing.T) {
	browser, f := chromium.Start(t), newFixture(t, order("mug"))
	c := f.cart()
	b := chromium.Open(browser, t, testkit.Must(f.serve().OpenCart(t.Context(), "buyer", f.shop, c))(t))
	b.Click(chromium.InFrame, "#more-mug")
	b.See(chromium.InFrame, ".total", "$24.00")
	b.Screenshot("cart")
	b.Click(chromium.InFrame, "#done")
	b.See(chromium.Top, "#outcome", "Your cart is ready")
	for _, kind := range []embedded.EventType{embedded.EventLineItems, embedded.EventComplete} {
		if e := f.seen(kind); len(e) != 1 || e[0].Cart.LineItems[0].Quantity != 2 {
			t.Errorf("the events of type %s are %v, want one with two mugs", kind, e)
		}
	}

	b.Do(chromedp.Navigate(c.ContinueURL))
	b.Click(chromium.Top, "#done")
	b.See(chromium.Top, "#pay", "$25.92")
}

// The test stands in for a native app: it injects the globals, and carries messages to a Session.
func TestBrowserWebview(t *testing.T) {
	f := newFixture(t, order("guide"))
	s := testkit.Must(embedded.NewCheckoutSession(f.shop, f.co, f.config(), agreeable()))(t)
	b := chromium.Open(chromium.Start(t), t, "about:blank")
	b.Inject(`window.outbox = []; window.EmbeddedCheckoutProtocolConsumer = {postMessage: (message) => outbox.push(message)}`)
	b.Do(chromedp.Navigate(s.URL()))
	carryUntil := func(done func() bool) {
		for !done() {
			if reply := testkit.Must(s.Handle(t.Context(), []byte(chromium.Await[string](b, chromium.Top, `outbox.shift() ?? ""`))))(t); reply != nil {
				chromium.Await[bool](b, chromium.Top, fmt.Sprintf(`EmbeddedCheckoutProtocol.postMessage(%q), true`, reply))
			}
		}
	}
	carryUntil(func() bool { return f.seen(embedded.EventStart) != nil })
	b.Click(chromium.Top, "#pay")
	if carryUntil(s.Ended); len(f.seen(embedded.EventComplete)) != 1 || len(f.business.Charges()) != 1 || f.releases() != 1 {
		t.Errorf("the events are %v", f.events)
	}
}
