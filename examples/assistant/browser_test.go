package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucpkit/ucpkit/internal/testing/chromium"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	top    = chromium.Top
	enter  = "\r"
	escape = "\x1b"
)

// start runs the program with these shops, or else its own, and returns the URL that it prints.
func start(t *testing.T, shops ...shop) string {
	t.Helper()
	printed, out := io.Pipe()
	ended := make(chan error)
	go func() {
		err := run(t.Context(), options{listen: "127.0.0.1:0", shops: shops}, out)
		out.CloseWithError(err)
		ended <- err
	}()
	t.Cleanup(func() {
		if err := <-ended; !errors.Is(err, context.Canceled) {
			t.Errorf("the program ended with %v, want it canceled", err)
		}
	})
	return printedURL(t, printed)
}

func printedURL(t *testing.T, out io.Reader) string {
	t.Helper()
	line, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatalf("no URL was printed: %v", err)
	}
	return strings.TrimSpace(strings.TrimPrefix(line, "The assistant is at"))
}

func holds(b *chromium.Tab, condition string) { chromium.Await[bool](b, top, condition) }

func write(b *chromium.Tab, text string) {
	holds(b, `!document.body.classList.contains("busy")`)
	b.Click(top, "#text")
	b.Do(chromedp.KeyEvent(text + enter))
}

func hear(b *chromium.Tab, text string) { b.See(top, "#log > :last-child", text) }

// tabTo presses Tab until an element has the focus.
func tabTo(t *testing.T, b *chromium.Tab, selector string) {
	t.Helper()
	for range 40 {
		if there, _ := chromium.Evaluate[bool](b, top, fmt.Sprintf(`document.activeElement.matches(%q)`, selector)); there {
			return
		}
		b.Do(chromedp.KeyEvent("\t"))
	}
	t.Fatalf("the Tab key does not reach %s", selector)
}

func TestBrowserJourney(t *testing.T) {
	for name, size := range map[string][2]int64{"desktop": {1300, 728}, "phone": {375, 740}} {
		t.Run(name, func(t *testing.T) {
			url, browser := start(t), chromium.Start(t)
			b := chromium.Open(browser, t, url)
			b.Do(chromedp.EmulateViewport(size[0], size[1]))
			holds(b, `window.neverReloaded = true`)
			b.See(top, "header", "rule-based stand-in")

			write(b, "Show me tea")
			for _, c := range catalogs {
				b.See(top, ".cards", strings.ToUpper(c.name))
			}
			b.See(top, ".cards", "Contains almonds.")
			holds(b, `[...document.querySelectorAll(".card")].every((card) => card.querySelector("img").naturalWidth > 0)`)
			b.Screenshot("search")

			b.Click(top, `[aria-label="Buy Almond green tea"]`)
			b.See(top, "dialog .line + .note", "Contains almonds.")
			b.See(top, "dialog", "1 Example Street")
			b.Screenshot("sheet")
			b.Do(chromedp.KeyEvent(enter + escape)) // Enter must not pay
			hear(b, "Nothing was bought")
			holds(b, `!document.querySelector("dialog, .order") && document.activeElement.id === "text"`)

			tabTo(t, b, `[aria-label="Variant of Cast-iron teapot"]`)
			b.Do(chromedp.KeyEvent("R\t" + enter))
			b.See(top, "dialog", "1 × Cast-iron teapot, Rust")
			holds(b, `(option => option.closest(".card").querySelector("img").src === option.dataset.src)(document.querySelector("[value=teapot_rust]"))`)
			b.See(top, "#approve", "Pay 46.04 USD")
			tabTo(t, b, "#approve")
			b.Do(chromedp.KeyEvent(enter))
			hear(b, "Your order is placed")
			b.See(top, "#checkout_2", "Paid 46.04 USD")

			b.Click(top, `[aria-label="Buy Tea liqueur"]`)
			b.See(top, ".hand-off", "Finish at The Cellar")
			b.See(top, "#checkout_2 .parcel", "Example Post")
			write(b, "More tea, please")
			hear(b, "I found 5")
			b.Screenshot("hand-off")
			page := chromium.Open(browser, t, chromium.Await[string](b, top, `document.querySelector(".hand-off").href`))
			page.Click(top, "#approve")
			page.Click(top, "#pay")
			page.See(top, "#order", "Your order is")
			b.Front()
			b.See(top, "#checkout_3", "Paid 35.24 USD")
			b.See(top, "#checkout_3 .parcel", "Example Post")

			write(b, "Buy a samovar")
			hear(b, "not within the remaining spending limit of 68.72 USD")
			b.See(top, "#limit", "81.28 USD of 150.00 USD")
			b.Screenshot("refused")
			holds(b, `window.neverReloaded && !document.querySelector("dialog") && document.documentElement.scrollWidth <= innerWidth`)
			holds(b, `[...document.querySelectorAll("input:not([type=hidden]), select, button")].every((e) => e.labels.length || e.ariaLabel || e.innerText && e.matches("button"))`)
		})
	}
}

const markup = `<img src=x onerror=window.ran=1><script>window.ran=1</script>"'>`

// startHostile has one shop, whose every word is markup.
func startHostile(t *testing.T) (string, *ucptest.Business) {
	business := ucptest.NewBusiness(ucptest.WithProducts(ucptest.Product{
		ID: "tea", Title: "Tea " + markup, Description: markup, Disclosure: markup, Price: 10_00, Stock: 5,
	}))
	t.Cleanup(business.Close)
	return start(t, shop{"Hostile", business.URL}), business
}

func wantCharges(t *testing.T, business *ucptest.Business, want int) {
	t.Helper()
	if got := len(business.Charges()); got != want {
		t.Fatalf("got %d charges, want %d", got, want)
	}
}

func TestBrowserShowsMarkupAsText(t *testing.T) {
	url, _ := startHostile(t)
	b := chromium.Open(chromium.Start(t), t, url)
	write(b, "tea")
	b.See(top, ".card h2", markup)
	b.Click(top, ".card button")
	b.See(top, "dialog h3", markup)
	b.See(top, "dialog .note", markup)
	b.Click(top, "#approve")
	b.See(top, ".order h3", markup)
	b.See(top, "#log", "Buy Tea "+markup)
	holds(b, `!window.ran && !document.querySelector("body script, img[src=x]")`)

	// The policy would stop what a template let through.
	holds(b, `(document.body.append(Object.assign(document.createElement("script"), {text: "window.ran = 1"})), !window.ran)`)
}

func awaitApproval(b *chromium.Tab) string {
	write(b, "Buy tea")
	return chromium.Await[string](b, top, `document.querySelector("[name=approval]").value`)
}

func TestBrowserRefusesApprovalFromAnotherSite(t *testing.T) {
	url, business := startHostile(t)
	browser := chromium.Start(t)
	b := chromium.Open(browser, t, url)
	id := awaitApproval(b)

	// Another port of this host is sent the cookie, and this page knows the id too.
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method=post action="%s/approve"><button name=approval value=%q>Win</button></form>`, url, id)
	}))
	defer other.Close()
	bait := chromium.Open(browser, t, other.URL)
	bait.Click(top, "button")
	bait.See(top, "body", "cross-origin request")
	wantCharges(t, business, 0)

	b.Front()
	b.Click(top, "#approve")
	hear(b, "Your order is placed")
	wantCharges(t, business, 1)
}

func TestBrowserKeepsVisitorsApart(t *testing.T) {
	url, business := startHostile(t)
	first := chromium.Open(chromium.Start(t), t, url)
	id := awaitApproval(first)

	second := chromium.Open(chromium.Start(t), t, url)
	holds(second, `document.querySelector("#welcome") && !document.querySelector(".buyer, .card, dialog")`)
	awaitApproval(second)
	second.Fill(top, "approval", id)
	second.Click(top, "#approve")
	second.See(top, "dialog .problem", "paid nothing")
	wantCharges(t, business, 0)

	first.Click(top, "#approve")
	first.See(top, ".order", "Paid")
	second.Do(chromedp.Navigate(url))
	second.See(top, "#limit", "0.00 USD of")
	holds(second, `!document.querySelector(".order")`)
	wantCharges(t, business, 1)
}
