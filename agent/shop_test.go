package agent_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func selling(title string, price int64) []ucptest.Option {
	return []ucptest.Option{ucptest.WithPictures(), ucptest.WithProducts(
		ucptest.Product{ID: "pot", Title: title, Description: "For a kettle's water.", Price: price, Stock: 9, Digital: true, Disclosure: "Hot at " + title},
	)}
}

func TestOneSearchAsksAllShops(t *testing.T) {
	b := newBackend(t, 30_00, selling("Jug", 1_00), selling("Dear kettle", 20_00), selling("Plain kettle", 10_00))
	result := b.call("search_products", `{"query":"kettle"}`, "«Plain kettle», product product_pot, at shop_3 «127.0.0.1:")
	var got []string
	for _, l := range result.Found.Listings {
		got = append(got, l.Shop+" "+l.Product.Title)
		if len(l.Messages) != 1 || l.Messages[0].Content != "Hot at "+l.Product.Title {
			t.Errorf("%s: got messages %v, want its own disclosure", l.Product.Title, l.Messages)
		}
		says(t, result, "«Hot at "+l.Product.Title+"»")
	}
	if diff := cmp.Diff([]string{"shop_3 Plain kettle", "shop_2 Dear kettle", "shop_1 Jug"}, got); diff != "" {
		t.Errorf("listings (-want +got):\n%s", diff)
	}
	b.call("get_product", `{"id":"pot","shop":"shop_2"}`, "Dear kettle")

	b.start("pot", "shop_2")
	says(t, b.approve(b.ask(first)), "checkout_1 at shop_2", "order is placed")
	b.start("pot", "shop_3")
	fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
	if got := len(b.businesses[1].Charges()); got != 1 {
		t.Errorf("the second shop has %d charges, want 1", got)
	}
}

func TestSlowShopIsLeftOut(t *testing.T) {
	b := newBackend(t, 30_00, nil, []ucptest.Option{ucptest.WithPictures()})
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		if strings.HasPrefix(r.URL.String(), b.businesses[0].URL+"/") {
			<-r.Context().Done()
		}
		return send()
	})))
	found := b.call("search_products", `{"query":"teapot"}`, "at shop_2", "no answer from shop_1").Found
	if diff := cmp.Diff([]string{b.businesses[0].URL}, found.Unanswered); diff != "" {
		t.Errorf("unanswered (-want +got):\n%s", diff)
	}
	if got := found.Listings[0].Picture; !strings.HasPrefix(got, b.businesses[1].URL) {
		t.Errorf("got picture %q, want one of the second shop's", got)
	}
}

func TestOnlyAHandleNamesAShop(t *testing.T) {
	b := newBackend(t, 30_00, nil, nil)
	stranger := ucptest.NewBusiness()
	t.Cleanup(stranger.Close)
	b.call("list_shops", `{}`, "shop_1 «", "shop_2 «")
	b.call("start_checkout", guide, "say which shop")
	b.call("start_checkout", `{"shop":"`+stranger.URL+`","items":[{"id":"guide","quantity":1}]}`, "there is no shop", "known: shop_1, shop_2")
	b.call("search_products", `{"shop":"`+stranger.URL+`","query":"tea"}`, "there is no shop")
	if _, err := b.tools().AddOrderAt(t.Context(), stranger.URL, "1"); err == nil || len(stranger.Exchanges()) > 0 {
		t.Errorf("got error %v and %d requests, want an error and none", err, len(stranger.Exchanges()))
	}

	b.call("update_cart", `{"shop":"shop_2","items":[{"id":"guide","quantity":1}]}`, "cart_1 at shop_2")
	b.call("update_cart", `{"shop":"shop_1","cart":"cart_1","items":[{"id":"mug","quantity":1}]}`, "each shop needs a cart of its own")
	b.call("start_checkout", `{"cart":"cart_1"}`, "checkout_1 at shop_2")
	id := b.approve(b.ask(first)).Checkout.Order.ID
	if got := testkit.Must(b.tools().AddOrderAt(t.Context(), b.businesses[1].URL, id))(t); got != "order_1" {
		t.Errorf("got %q, want order_1", got)
	}
}

func TestOptionsGoOnlyToTheirShop(t *testing.T) {
	b := newBackend(t, 30_00, nil, nil)
	b.config.OptionsFor = func(business string) []ucp.CallOption {
		if business != b.businesses[1].URL {
			return nil
		}
		return []ucp.CallOption{ucp.WithHeader("X-Member", "7")}
	}
	b.call("search_products", `{"query":"tea"}`)
	for i, want := range []string{"", "7"} {
		exchanges := b.businesses[i].Exchanges()
		if got := exchanges[len(exchanges)-1].Header.Get("X-Member"); got != want {
			t.Errorf("shop %d: got header %q, want %q", i+1, got, want)
		}
	}
}
