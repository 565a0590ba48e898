package cart_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func of(item string, quantity int64) cart.Request {
	return cart.Request{LineItems: []ucp.LineItem{ucp.NewLineItem(item, quantity)}}
}

func TestLifecycle(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		ctx, client := t.Context(), cart.NewClient(shop)
		req := of("mug", 1)
		req.Context = &ucp.Context{Country: "US", Intent: "a gift"}
		c, err := client.Create(ctx, req)
		if v < ucp.VersionFebruaryDraft {
			if !errors.Is(err, ucp.ErrNotNegotiated) {
				t.Fatalf("Create = %v, want ErrNotNegotiated", err)
			}
			return
		}
		mugLine := testkit.Must(c, err)(t).LineItems[0].ID

		var stored cart.Cart
		if err := json.Unmarshal(testkit.Must(json.Marshal(c))(t), &stored); err != nil {
			t.Fatal(err)
		}
		req = stored.Request()
		req.Add(ucp.NewLineItem("mug", 2), ucp.NewLineItem("caddy", 5))
		c = testkit.Must(client.Update(ctx, c.ID, req))(t)
		if l := c.LineItems[0]; len(c.LineItems) != 2 || l.ID != mugLine || l.Quantity != 3 || c.Request().Context.Intent != "a gift" {
			t.Errorf("after Add: %+v", c.LineItems)
		}
		if diff := cmp.Diff([]ucp.LineItem{ucp.NewLineItem("caddy", 2)}, c.Shortfall()); diff != "" {
			t.Error(diff)
		}
		if total, _ := testkit.Must(client.Get(ctx, c.ID))(t).Total(); total.Amount != 3*1200+3*9000 || c.HandOffURL() == "" {
			t.Errorf("total %v, URL %q", total, c.HandOffURL())
		}

		checkouts := checkout.NewClient(shop)
		co := testkit.Must(checkouts.CreateFromCart(ctx, c))(t)
		if again := testkit.Must(checkouts.CreateFromCart(ctx, c))(t); again.ID != co.ID || len(co.LineItems) != 2 {
			t.Errorf("conversion gave %v, then %v", co, again)
		}
		if co = testkit.Must(checkouts.Update(ctx, co.ID, co.Request()))(t); co.Request().Context.Intent != "a gift" {
			t.Error("the checkout forgot the cart's context")
		}

		req = c.Request()
		req.Remove("mug")
		req.SetQuantity("caddy", 0)
		if c = testkit.Must(client.Update(ctx, c.ID, req))(t); len(c.LineItems) != 0 {
			t.Errorf("lines left: %v", c.LineItems)
		}
		testkit.Must(client.Cancel(ctx, c.ID))(t)
		if _, err := client.Get(ctx, c.ID); !errors.Is(err, ucp.ErrNotFound) {
			t.Errorf("Get after Cancel = %v", err)
		}

		c = testkit.Must(client.Create(ctx, of("mug", 1)))(t)
		business.ExpireCart(c.ID)
		_, updateErr := client.Update(ctx, c.ID, c.Request())
		_, convertErr := checkouts.CreateFromCart(ctx, c)
		for _, err := range []error{updateErr, convertErr} {
			if !errors.Is(err, ucp.ErrNotFound) || strings.Contains(err.Error(), c.ID) {
				t.Errorf("an expired cart gave %v", err)
			}
		}
	})
}

func TestEdits(t *testing.T) {
	line := func(id, item, parent string, quantity int64) ucp.LineItem {
		return ucp.LineItem{ID: id, Item: ucp.Item{ID: item}, ParentID: parent, Quantity: quantity}
	}
	engraved := line("", "mug", "", 1)
	engraved.Extra = ucp.Extra{"engraving": []byte(`"A"`)}
	before := []ucp.LineItem{line("1", "kit", "", 1), line("2", "mug", "1", 1), line("3", "lid", "2", 1), line("4", "mug", "", 1)}
	req := cart.Request{LineItems: before}
	req.Add(line("", "mug", "", 2), engraved)
	if !req.Remove("kit") || req.Remove("lid") || req.SetQuantity("", 9) {
		t.Error("wrong report of what was there")
	}
	if diff := cmp.Diff([]ucp.LineItem{line("4", "mug", "", 3), engraved}, req.LineItems); diff != "" {
		t.Error(diff)
	}
	if !req.SetQuantity("4", 7) || req.LineItems[0].Quantity != 7 || before[3].Quantity != 1 {
		t.Errorf("got %v, and the caller's slice is %v", req.LineItems, before)
	}
}

func TestRefusedBeforeSending(t *testing.T) {
	shop, business := testkit.Shop(t, negotiate.Config{}, ucptest.WithVersion(ucp.VersionFebruaryDraft))
	sent := len(business.Exchanges())
	coded, referenced := of("mug", 1), of("mug", 1)
	coded.Discounts, referenced.Extra = ucp.DiscountCodes("10OFF"), ucp.Extra{"platform_reference": []byte(`"r"`)}
	for want, req := range map[string]cart.Request{
		"line_items is empty": {}, "quantity is -1": of("mug", -1), "does not offer for": coded, "only with Complete": referenced,
	} {
		if _, err := cart.NewClient(shop).Create(t.Context(), req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if len(business.Exchanges()) != sent {
		t.Error("a request was sent")
	}
}
