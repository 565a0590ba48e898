package checkout_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func lines(ids ...string) (list []ucp.LineItem) {
	for _, id := range ids {
		list = append(list, ucp.NewLineItem(id, 1))
	}
	return list
}

func pay(token string) checkout.CompleteRequest {
	return checkout.CompleteRequest{Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, token))}
}

func buyer() *ucp.Buyer { return &ucp.Buyer{Email: "buyer@example.com"} }

func open(t *testing.T, v ucp.Version, transport ucp.Transport, opts ...ucptest.Option) (*checkout.Client, *ucptest.Business) {
	t.Helper()
	shop, business := testkit.Shop(t, negotiate.Config{}, append(opts, ucptest.WithVersion(v), ucptest.WithTransports(transport))...)
	if shop.Version() != v || shop.Transport() != transport {
		t.Fatalf("negotiated %v", shop)
	}
	return checkout.NewClient(shop), business
}

// ready returns a checkout of 5.40 USD that can be completed.
func ready(t *testing.T, client *checkout.Client) *checkout.Checkout {
	t.Helper()
	return testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines("guide"), Buyer: buyer()}))(t)
}

func stored[T any](t *testing.T, v *T) *T {
	t.Helper()
	var loaded T
	if err := json.Unmarshal(testkit.Must(json.Marshal(v))(t), &loaded); err != nil {
		t.Fatal(err)
	}
	return &loaded
}

func TestJourney(t *testing.T) {
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		client, business := open(t, v, transport)
		ctx := t.Context()

		co := testkit.Must(client.Create(ctx, checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("mug", 2)}}))(t)
		if step := checkout.Triage(co); step.Next != checkout.NextFix || len(step.Messages) != 2 {
			t.Fatalf("a bare checkout: %v", step)
		}

		req := stored(t, co).Request()
		req.Buyer, req.Fulfillment, req.Discounts = buyer(), ucp.ShipTo(testkit.Address()), ucp.DiscountCodes("10OFF")
		co = testkit.Must(client.Update(ctx, co.ID, req))(t)
		group := co.Fulfillment.Methods[0].Groups[0]
		if got := group.Options[1].Description.Plain; got != "About a week" {
			t.Errorf("description %q", got)
		}

		req = *stored(t, new(co.Request()))
		req.Fulfillment.SelectOption(group.ID, checkout.Cheapest(group))
		testkit.Must(client.Update(ctx, co.ID, req))(t)
		co = testkit.Must(client.Get(ctx, co.ID))(t)
		if discount, _ := co.Totals.Amount(ucp.TotalDiscount); discount != -240 {
			t.Errorf("discount %d, want -240", discount)
		}
		if _, _, ok := co.UCP.PaymentHandlers.ByID(ucptest.HandlerID); !ok {
			t.Error("the handler is not in ucp.payment_handlers")
		}
		if step := checkout.Triage(co); step.Next != checkout.NextComplete || step.Unconfirmed {
			t.Fatalf("a full checkout: %v", step)
		}

		for _, token := range []string{ucptest.TokenDecline, ucptest.TokenDecline402} {
			_, err := client.Complete(ctx, co, pay(token))
			if !errors.Is(err, checkout.ErrNotPlaced) || !errors.Is(err, ucp.ErrPaymentDeclined) {
				t.Fatalf("%s: %v", token, err)
			}
		}
		done := testkit.Must(client.Complete(ctx, stored(t, co), pay(ucptest.TokenSuccess)))(t)
		charges := business.Charges()
		// 2400 - 240, 8% tax on that, and 500 for shipping.
		if len(charges) != 1 || charges[0].Total.String() != "28.32 USD" || charges[0].OrderID != done.Order.ID || done.Changes != nil {
			t.Fatalf("charges %v, order %v, changes %v", charges, done.Order, done.Changes)
		}

		if _, err := client.Cancel(ctx, co.ID); !errors.Is(err, ucp.ErrConflict) {
			t.Errorf("canceling an order: %v", err)
		}
		if other := testkit.Must(client.Cancel(ctx, ready(t, client).ID))(t); other.Status != checkout.StatusCanceled {
			t.Errorf("status after Cancel: %s", other.Status)
		}
		if _, err := client.Get(ctx, "no/such?id"); !errors.Is(err, ucp.ErrNotFound) {
			t.Errorf("an unknown id: %v", err)
		}
		if _, err := client.Create(ctx, checkout.Request{LineItems: lines("trivet")}); !errors.Is(err, ucp.ErrOutOfStock) {
			t.Errorf("a sold-out item: %v", err)
		}
	})
}

func create(t *testing.T, client *checkout.Client, ids ...string) *checkout.Checkout {
	t.Helper()
	return testkit.Must(client.Create(t.Context(), checkout.Request{LineItems: lines(ids...)}))(t)
}

func TestMCPStyles(t *testing.T) {
	for _, style := range []ucptest.MCPStyle{{EventStream: true}, {TextOnly: true}, {Handshake: true}, {EventStream: true, Handshake: true}} {
		for _, v := range []ucp.Version{ucp.Version20260111, ucp.Version20260825} {
			client, business := open(t, v, ucp.TransportMCP, ucptest.WithMCPStyle(style))
			testkit.Must(client.Complete(t.Context(), ready(t, client), pay(ucptest.TokenSuccess)))(t)
			// Only the first call may be turned away: what worked is remembered.
			exchanges := business.Exchanges()
			var last []string
			for _, e := range exchanges[len(exchanges)-3:] {
				last = append(last, e.Operation)
			}
			if got := strings.Join(last, " "); got != "create_checkout get_checkout complete_checkout" {
				t.Errorf("%s %+v: the last requests were %q", v, style, got)
			}
			if plain := !style.Handshake && v == ucp.Version20260825; plain != (len(exchanges) == 4) {
				t.Errorf("%s %+v: %d requests", v, style, len(exchanges))
			}
		}
	}
}
