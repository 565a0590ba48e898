package ucptest_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func one(itemID string) checkout.Request {
	return checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(itemID, 1)}}
}

func wantNil(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

func TestBuyerChangesPaysAndIsForgotten(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, b := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		client := checkout.NewClient(shop)
		id := testkit.Must(client.Create(t.Context(), one("mug")))(t).ID
		wantNil(t, b.ChangeOnPage(id, "liqueur", 2))
		wantNil(t, b.ChangeOnPage(id, "mug", 0))
		orderID := testkit.Must(b.PayOnPage(id))(t)
		if co := testkit.Must(client.Get(t.Context(), id))(t); co.Order == nil || co.Order.ID != orderID {
			t.Errorf("got order %v, want %s", co.Order, orderID)
		}
		_, err := b.PayOnPage(id)
		wantError(t, err, "completed")

		wantNil(t, b.Forget(id))
		if _, err := client.Get(t.Context(), id); !errors.Is(err, ucp.ErrNotFound) {
			t.Errorf("got %v, want ErrNotFound", err)
		}
		const want = 5600 + 448 + 500
		if got := b.Charges(); len(got) != 1 || got[0].Total.Amount != want {
			t.Errorf("got charges %v, want one of %d", got, want)
		}
	})
}

func TestBuyerIsRefused(t *testing.T) {
	shop, b := testkit.Shop(t, negotiate.Config{})
	client := checkout.NewClient(shop)
	id := testkit.Must(client.Create(t.Context(), one("mug")))(t).ID
	wantError(t, b.ChangeOnPage(id, "nothing", 1), "no item")
	wantError(t, b.ChangeOnPage(id, "caddy", 4), "in stock")
	wantError(t, b.ChangeOnPage(id, "mug", -1), "negative")
	wantError(t, b.Forget("other"), "no such checkout")
	wantNil(t, b.ChangeOnPage(id, "mug", 0))
	_, err := b.PayOnPage(id)
	wantError(t, err, "empty")
	wantNil(t, b.WalkAway(id))
	wantNil(t, b.Expire(id))
	if got := testkit.Must(client.Get(t.Context(), id))(t).Status; got != checkout.StatusCanceled {
		t.Errorf("got %s, want canceled", got)
	}
	_, err = b.PayOnPage(id)
	wantError(t, err, "canceled")
}

func TestCheckoutLifetime(t *testing.T) {
	shop, b := testkit.Shop(t, negotiate.Config{}, ucptest.WithCheckoutLifetime(0))
	id := testkit.Must(checkout.NewClient(shop).Create(t.Context(), one("mug")))(t).ID
	wantError(t, b.WalkAway(id), "canceled")
}

func TestEarlyWebhooks(t *testing.T) {
	platform := testkit.Platform(t, negotiate.Config{WebhookURL: "/hook"})
	var accepted atomic.Bool
	platform.Mux.HandleFunc("/hook", func(http.ResponseWriter, *http.Request) {
		time.Sleep(20 * time.Millisecond)
		accepted.Store(true)
	})
	client := checkout.NewClient(testkit.Must(platform.Connect(t.Context(), start(t, ucptest.WithEarlyWebhooks()).URL))(t))
	request := one("guide")
	request.Buyer = &ucp.Buyer{Email: "buyer@example.com"}
	co := testkit.Must(client.Create(t.Context(), request))(t)
	testkit.Must(client.Complete(t.Context(), co, checkout.CompleteRequest{
		Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
	}))(t)
	if !accepted.Load() {
		t.Error("Complete returned before the webhook had answered")
	}
}
