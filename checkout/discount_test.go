package checkout_test

import (
	"fmt"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// A scan within a scan would make billions of comparisons here.
const manyCodes = 100_000

func TestEachOfManyRejectedCodesFindsItsMessage(t *testing.T) {
	co := &checkout.Checkout{Discounts: &ucp.Discounts{}}
	for i := range manyCodes {
		co.Discounts.Codes = append(co.Discounts.Codes, fmt.Sprint("code", i))
		if i%2 == 0 {
			co.Discounts.Applied = append(co.Discounts.Applied, ucp.AppliedDiscount{Code: fmt.Sprint("CODE", i)})
		} else {
			co.Messages = append(co.Messages, ucp.Message{Code: "discount_code_invalid", Path: fmt.Sprintf("$.discounts.codes[%d]", i)})
		}
	}
	rejected := co.RejectedCodes()
	if len(rejected) != manyCodes/2 {
		t.Fatalf("got %d rejected codes, want %d", len(rejected), manyCodes/2)
	}
	for i, r := range rejected {
		if r.Message != &co.Messages[i] {
			t.Fatalf("%s: got message %v, want %v", r.Code, r.Message, co.Messages[i])
		}
	}
}

func TestRequestListsEachOfManyAppliedCodesOnce(t *testing.T) {
	co := &checkout.Checkout{Discounts: &ucp.Discounts{}}
	for i := range manyCodes {
		co.Discounts.Applied = append(co.Discounts.Applied, ucp.AppliedDiscount{Code: fmt.Sprint("code", i/2)})
	}
	if got := len(co.Request().Discounts.Codes); got != manyCodes/2 {
		t.Errorf("got %d codes, want %d", got, manyCodes/2)
	}
}
