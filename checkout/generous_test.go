package checkout_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/order"
	"github.com/ucpkit/ucpkit/ucp"
)

func read(t *testing.T, reply string) (*checkout.Checkout, error) {
	t.Helper()
	shop := testkit.NewStub(t, august)
	shop.Answer(reply)
	return checkout.NewClient(shop.Business).Get(t.Context(), "c")
}

func TestMalformedMemberCostsAWarning(t *testing.T) {
	for _, member := range []string{
		`"links":{"terms":"https://shop.example/terms"}`,
		`"policies":[{"type":"returns"},7]`,
		`"loyalty":[{"id":"m"}]`,
		`"buyer":{"email":["a@example.com"]}`,
		`"continue_url":false`,
		`"discounts":{"applied":[{"title":"Ten","amount":10,"allocations":"all"}]}`,
	} {
		co := testkit.Must(read(t, mugs(","+member+`,"totals":[{"type":"total","amount":500}]`)))(t)
		wantCount(t, "warnings of "+member, len(co.Response.Warnings), 1)
		if total, _ := co.Total(); total.Amount != 500 {
			t.Errorf("after %s the total is %v, want 5.00", member, total)
		}
		wantText(t, "the stored checkout", string(testkit.Must(json.Marshal(stored(t, co)))(t)), member, true)
	}
}

func TestMalformedMoneyOrTrustCostsTheReply(t *testing.T) {
	for _, member := range []string{
		`"totals":{"total":500}`, `"messages":"declined"`, `"order":[1]`, `"ap2":true`, `"fulfillment":{"methods":7}`,
		`"links":{"a":1,"a":2}`,
		`"discounts":{"applied":[{"amount":10,"allocations":[{"path":"$.totals","amount":9.99}]}]}`,
	} {
		if _, err := read(t, mugs(","+member)); !errors.Is(err, ucp.ErrInvalidResponse) {
			t.Errorf("%s gave %v, want ErrInvalidResponse", member, err)
		}
	}
}

func TestLegalNullIsNoWarning(t *testing.T) {
	co := testkit.Must(read(t, mugs(`,"fulfillment":{"methods":[{"selected_destination_id":null,"groups":[{"selected_option_id":null}]}],
		"available_methods":[{"type":"pickup","fulfillable_on":null}]}`)))(t)
	wantCount(t, "warnings", len(co.Response.Warnings), 0)
}

func TestQuantityInsideTheItem(t *testing.T) {
	co := testkit.Must(read(t, `{"id":"c","status":"incomplete","line_items":[{"item":{"id":"mug","quantity":3}}]}`))(t)
	if got, want := string(testkit.Must(json.Marshal(co.Request()))(t)), `{"line_items":[{"item":{"id":"mug"},"quantity":3}]}`; got != want {
		t.Errorf("the request is %s, want %s", got, want)
	}
	if _, err := read(t, `{"id":"c","status":"incomplete","line_items":[{"item":{"id":"mug"}}]}`); !errors.Is(err, ucp.ErrInvalidResponse) {
		t.Errorf("no quantity at all gave %v, want ErrInvalidResponse", err)
	}
}

func TestResourceUnderItsName(t *testing.T) {
	shop := testkit.NewStub(t, april, ucp.CapabilityCart, ucp.CapabilityOrder)
	shop.Answer(`{"checkout":`+mugs("")+`,"messages":[{"type":"warning","content":"Beside."}]}`, `{"cart":`+mugs("")+`}`, `{"order":`+mugs("")+`}`)
	co := testkit.Must(checkout.NewClient(shop.Business).Get(t.Context(), "c"))(t)
	wantCount(t, "messages", len(co.Messages), 1)
	testkit.Must(cart.NewClient(shop.Business).Get(t.Context(), "c"))(t)
	testkit.Must(order.NewClient(shop.Business).Get(t.Context(), "c"))(t)
}

func TestOnlyTheAmountOfAUnitPriceCostsTheReply(t *testing.T) {
	for price, want := range map[string]error{`{"amount":"1.60"}`: ucp.ErrInvalidResponse, `{"amount":160,"measure":"100 g"}`: nil} {
		_, err := read(t, `{"id":"c","status":"incomplete","line_items":[{"quantity":1,"item":{"id":"tea","unit_price":`+price+`}}]}`)
		if !errors.Is(err, want) {
			t.Errorf("%s gave %v, want %v", price, err, want)
		}
	}
}

func TestMalformedMessagesAroundAWrappedResource(t *testing.T) {
	for _, reply := range []string{
		`{"messages":"Contains nuts.","checkout":` + mugs(`,"messages":[]`) + `}`,
		`{"messages":[],"checkout":` + mugs(`,"messages":"Contains nuts."`) + `}`,
		`{"messages":[],"checkout":{"messages":[]}}`,
	} {
		if _, err := read(t, reply); !errors.Is(err, ucp.ErrInvalidResponse) {
			t.Errorf("%s gave %v, want ErrInvalidResponse", reply, err)
		}
	}
}

func TestMessagesBesideASignedCheckoutAreDroppedWithAWarning(t *testing.T) {
	co := testkit.Must(read(t, `{"messages":[{"type":"warning","code":"allergens","content":"Contains nuts."}],"checkout":`+mugs(`,"ap2":{}`)+`}`))(t)
	warned := slices.ContainsFunc(co.Response.Warnings, func(w ucp.Warning) bool { return w.Path == "$.messages" })
	if co.Messages != nil || !warned {
		t.Errorf("got messages %v and warnings %v, want none and one at $.messages", co.Messages, co.Response.Warnings)
	}
}
