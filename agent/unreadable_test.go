package agent_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestLostEditIsPutBackWhereNothingCanBeRead(t *testing.T) {
	b := newBackend(t, 50_00, []ucptest.Option{ucptest.WithTransports(ucp.TransportA2A)})
	blind := negotiate.WithA2A(negotiate.A2A{Actions: map[string]string{"get_checkout": ""}})
	shop := testkit.Must(testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), b.businesses[0].URL, blind))(t)
	b.replicas[0].shops[0], b.replicas[1].shops[0] = shop, shop
	b.start("guide")
	loseReplies(b.businesses[0], "update_checkout")
	b.call("update_checkout", twentyGuides, "Error")
	b.businesses[0].ClearFaults()
	b.call("get_checkout", first, "total 5.40 USD")
	b.call("request_purchase", first, "may still take effect")
}

func TestUndoIsPaidAsApprovedWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 60_00)
	says(t, b.start("liqueur"), "give the buyer this link")
	b.call("update_checkout", swapForGuide, "total 5.40 USD")
	b.businesses[0].SetPrice("guide", 40_00)
	b.call("update_checkout", twentyGuides, "the change was undone", "total 43.20 USD")
	approval := b.call("request_purchase", first, "End your turn").Approval
	says(t, b.approve(approval.ID), "order is placed")
	if got, want := b.businesses[0].Charges()[0].Total.Amount, approval.Terms.Total.Amount; got != want {
		t.Errorf("got a charge of %d, want the approved %d", got, want)
	}
}

func TestUndoIsCountedWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 50_00)
	b.config.Approve = nil
	b.start("guide")
	b.call("request_purchase", first, "give the buyer this link")
	b.businesses[0].SetPrice("guide", 20_00)
	b.call("update_checkout", twentyGuides, "the change was undone", "total 21.60 USD")
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":2}]}`, "total 43.20 USD")
	fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
}

func TestLostLinkWarnsOfAnOrderWhereNothingCanBeRead(t *testing.T) {
	for tool, arguments := range map[string]string{"update_checkout": nameTheBuyer, "cancel_checkout": first} {
		t.Run(tool, func(t *testing.T) {
			b := newBlindBackend(t, 100_00)
			id := says(t, b.start("liqueur"), "give the buyer this link").Checkout.ID
			testkit.Must(b.businesses[0].PayOnPage(id))(t)
			testkit.Must(0, b.businesses[0].Forget(id))(t)
			b.call(tool, arguments, "not known whether the order was placed")
		})
	}
}

func TestEditOfAPaidLinkAdvisesNoReadWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 100_00)
	b.config.Approve = nil
	id := b.start("guide").Checkout.ID
	b.call("request_purchase", first, "give the buyer this link")
	b.config.Approve = later
	b.wantPageToCharge(id, 5_40)
	const advice, warning = "Call get_checkout before", "the buyer may have paid at its link"
	for _, c := range []struct{ tool, arguments string }{{"update_checkout", nameTheBuyer}, {"get_checkout", first}, {"get_checkout", first}} {
		if got := b.call(c.tool, c.arguments).Text; strings.Contains(got, advice) || !strings.Contains(got, warning) {
			t.Errorf("%s: got %q, want %q in it and no %q", c.tool, got, warning, advice)
		}
	}
}

func TestUnrecordedCheaperEditOfAnUnreadableLinkIsUndone(t *testing.T) {
	b := newBlindBackend(t, 50_00, []ucptest.Option{noWebhooks})
	b.call("start_checkout", `{"shop":"shop_1","items":[{"id":"liqueur","quantity":1}]}`, "give the buyer this link")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":0},{"id":"guide","quantity":2}]}`, "total 10.80 USD")
	testkit.Must(0, b.businesses[1].ChangeOnPage(b.start("liqueur", "shop_2").Checkout.ID, "liqueur", 3))(t)
	b.call("get_checkout", second, "total 95.72 USD") // which overdraws the limit
	b.call("update_checkout", cutToOne, "the change was undone", "total 10.80 USD")
	b.call("cancel_checkout", second, "is canceled")
	b.wantChargeAsApproved()
}

func TestFailedWriteDuringACheaperEditOfAnUnreadableLinkChargesAsApproved(t *testing.T) {
	for write := int64(2); write <= 5; write++ { // those that record the edit
		t.Run(fmt.Sprint("write ", write), func(t *testing.T) {
			b := newBlindBackend(t, 50_00)
			b.config.Approve = nil
			b.call("start_checkout", threeGuides)
			b.call("request_purchase", first, "give the buyer this link")
			b.config.Approve = later
			b.store.failIn.Store(write)
			b.call("update_checkout", cutToOne)
			if left := b.store.failIn.Load(); left > 0 {
				t.Fatalf("got %d writes, want at least %d", write-left, write)
			}
			b.wantChargeAsApproved()
		})
	}
}

// wantChargeAsApproved has the buyer approve the first checkout, at the first shop.
func (b *backend) wantChargeAsApproved() {
	b.t.Helper()
	approval := b.call("request_purchase", first, "End your turn").Approval
	says(b.t, b.approve(approval.ID), "order is placed")
	if got, want := b.businesses[0].Charges()[0].Total, approval.Terms.Total; got.Amount != want.Amount {
		b.t.Errorf("got a charge of %v, want the approved %v", got, want)
	}
}
