package embedded_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/chromium"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
)

func TestBrowserSheetWaitsForDisclosureImages(t *testing.T) {
	images := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/label.svg" {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, `<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><path d="M0 0H75L90 15 75 30H0Z" fill="green"/></svg>`)
	}))
	t.Cleanup(images.Close)
	f := newFixture(t, order("guide"))
	b := chromium.Open(chromium.Start(t), t, "about:blank")
	b.Do(chromedp.Navigate(testkit.Must(f.serve().OpenCheckout(t.Context(), "buyer", f.shop, f.co))(t)))
	b.See(chromium.InFrame, "#pay", "")
	show := func(image string) {
		co := embedded.SheetCheckout(t)
		co.Messages[1].ImageURL = image
		sheet := testkit.Must(json.Marshal(embedded.PaymentSheet(f.business.URL, embedded.Payment{Checkout: co})))(t)
		chromium.Await[bool](b, chromium.Top, fmt.Sprintf(`closeSheet(), showSheet(%s, () => {}), true`, sheet))
	}

	show(images.URL + "/label.svg")
	b.See(chromium.Top, "#agree:enabled", "Pay 10.00 USD")
	chromium.Await[bool](b, chromium.Top, `document.querySelector("dd.disclosure img").naturalWidth === 90`)
	b.Screenshot("sheet")

	for _, image := range []string{images.URL + "/missing.svg", "data:image/png,x"} {
		show(image)
		b.See(chromium.Top, "#escalate", "Pay on the shop's site")
		b.See(chromium.Top, "#agree:disabled", "Pay")
	}
}
