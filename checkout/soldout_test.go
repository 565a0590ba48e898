package checkout_test

import (
	"context"
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	teaIsOut     = `,"messages":[{"type":"error","code":"out_of_stock","path":"$.line_items[1]","severity":"recoverable"}]`
	savedAddress = `{"type":"shipping","selected_destination_id":"home","destinations":[{"id":"saved","street_address":"1 Example Street"}]}`
)

func TestFixDecidesAboutASoldOutLine(t *testing.T) {
	for name, c := range map[string]struct {
		fix  func(*checkout.Request)
		want []string
	}{
		"it is removed by position": {
			func(r *checkout.Request) { r.LineItems = slices.Delete(r.LineItems, 1, 2) },
			[]string{`{"line_items":[{"id":"m","item":{"id":"mug"},"quantity":1}]}`},
		},
		"another line is changed": {
			func(r *checkout.Request) { r.LineItems[0].Quantity = 2 },
			[]string{`{"line_items":[{"id":"m","item":{"id":"mug"},"quantity":2}]}`},
		},
		"nothing is changed": {func(*checkout.Request) {}, nil},
	} {
		shop := testkit.NewStub(t, august)
		shop.Answer(mugAndTea(0, teaIsOut), mugs(""))
		client := checkout.NewClient(shop.Business)
		co := testkit.Must(client.Get(t.Context(), "c"))(t)
		testkit.Must(client.Prepare(t.Context(), co, checkout.Plan{MaxUpdates: 1, Fix: func(_ context.Context, _ checkout.Step, r *checkout.Request) error {
			c.fix(r)
			return nil
		}}))(t)
		if got := shop.Requests()[1:]; !slices.Equal(got, c.want) {
			t.Errorf("%s: the updates are %s, want %s", name, got, c.want)
		}
	}
}

func TestFollowUpWaitsWhileAnItemIsOut(t *testing.T) {
	const asks = `,"buyer":{"consent":{"dev.ucp.consent.marketing":{"granted":true,"source":"business"}}}`
	for name, reply := range map[string]string{
		"its line has none": mugAndTea(0, asks+methods(savedAddress)),
		"its line is gone":  mugs(teaIsOut + asks + methods(savedAddress)),
	} {
		t.Run(name, func(t *testing.T) {
			shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment, ucp.CapabilityBuyerConsent)
			shop.Answer(reply)
			client := checkout.NewClient(shop.Business)
			req := checkout.Request{LineItems: lines("mug", "tea"), Fulfillment: shipHome(testkit.Address()), Buyer: &ucp.Buyer{}}
			req.Buyer.Consent.Choose(ucp.ConsentMarketing, false)
			co := testkit.Must(client.Create(t.Context(), req))(t)
			wantCount(t, "requests", len(shop.Requests()), 1)
			notSent := slices.DeleteFunc(co.Response.Warnings, func(w ucp.Warning) bool { return w.Code != ucp.WarningNotSent })
			wantCount(t, "warnings of what was not sent", len(notSent), 2)

			testkit.Must(client.Update(t.Context(), "c", stored(t, co).Request()))(t)
			wantText(t, "the next update", shop.Requests()[1], `"selected_destination_id":"saved"`, true)
			wantText(t, "the next update", shop.Requests()[1], `marketing":{"granted":false`, true)
		})
	}
}

func TestFollowUpKeepsWarningsAboutTheGoods(t *testing.T) {
	shop := testkit.NewStub(t, august, ucp.CapabilityFulfillment)
	shop.Answer(mugs(methods(savedAddress)+`,"messages":[{"type":"warning","code":"quantity_adjusted"},{"type":"warning","code":"no_address"}]`), mugs(""))
	req := checkout.Request{LineItems: lines("mug"), Fulfillment: shipHome(testkit.Address())}
	co := testkit.Must(checkout.NewClient(shop.Business).Create(t.Context(), req))(t)
	if len(co.Messages) != 1 || co.Messages[0].Code != "quantity_adjusted" {
		t.Errorf("got the messages %v, want only quantity_adjusted", co.Messages)
	}
}
