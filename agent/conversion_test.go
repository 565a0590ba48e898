package agent_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestCartIsNotConvertedAgainDuringAPayment(t *testing.T) {
	b := newBackend(t, 50_00)
	b.call("update_cart", guide)
	b.call("start_checkout", firstCart)
	id := b.ask(first)
	b.during(http.MethodPost, "/complete", func() {
		before := len(b.businesses[0].Exchanges())
		b.call("start_checkout", firstCart, "do not buy this again")
		if got := len(b.businesses[0].Exchanges()) - before; got != 0 {
			t.Errorf("got %d requests, want 0", got)
		}
	})
	says(t, b.approve(id), "order is placed")
}

func TestCartEditCannotSlipIntoAPayment(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("update_cart", m.teapotAt(leaf))
		co := m.call("start_checkout", firstCart).Checkout
		item := co.LineItems[0].Item.ID
		approval := m.call("request_purchase", first, "End your turn").Approval
		var edit agent.Result
		m.onTool(func(tool string, send func() (*http.Response, error)) (*http.Response, error) {
			switch tool {
			case "complete_checkout":
				edit = m.call("update_cart", fmt.Sprintf(`{"cart":"cart_1","items":[{"id":%q,"quantity":3}]}`, item))
			case "update_cart": // the business keeps the checkout in step with its cart
				testkit.Must(0, m.ChangeOnPage(co.ID, item, 3))(t)
			}
			return send()
		})
		says(t, m.pay(approval.ID), "order is placed")
		if got := m.Charges(); len(got) != 1 || got[0].Total.Amount != approval.Terms.Total.Amount {
			t.Errorf("got the charges %v, want one of %v", got, approval.Terms.Total)
		}
		says(t, edit, "outcome of checkout_1 is not known yet, so nothing was done")
	})
}

func TestConversionWhoseReplyIsLostIsHeldToTheLimit(t *testing.T) {
	b := newBackend(t, 40_00)
	b.call("update_cart", `{"items":[{"id":"liqueur","quantity":1}]}`)
	co := b.call("start_checkout", firstCart, "give the buyer this link").Checkout
	b.during(http.MethodPost, "", func() { testkit.Must(0, b.businesses[0].ChangeOnPage(co.ID, "liqueur", 3))(t) })
	loseReplies(b.businesses[0], "create_checkout")
	b.call("start_checkout", firstCart, "the change was undone", "total 35.24 USD")
}

func TestLostFirstConversionHoldsTheCheckoutBack(t *testing.T) {
	b := newBackend(t, 50_00)
	b.call("update_cart", guide)
	b.businesses[0].Inject(ucptest.Fault{Operation: "create_checkout", Status: http.StatusGatewayTimeout, Times: -1})
	b.call("start_checkout", firstCart)
	b.businesses[0].ClearFaults()
	b.call("start_checkout", firstCart)
	b.call("request_purchase", first, "may still take effect")
}

func TestSecondConversionKeepsWhatTheBuyerWasSeenToAdd(t *testing.T) {
	b := newBackend(t, 100_00)
	b.call("update_cart", `{"items":[{"id":"liqueur","quantity":1}]}`)
	id := b.call("start_checkout", firstCart, "give the buyer this link").Checkout.ID
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "mug", 20))(t)
	b.call("get_checkout", first, "total 294.44 USD")
	b.call("start_checkout", firstCart, "total 294.44 USD", "not within")
	b.wantPageToCharge(id, 294_44)
}

func TestSecondConversionTellsOfAPaymentAtTheLink(t *testing.T) {
	for name, c := range map[string]struct{ cart, linkTool string }{
		"the business needs the buyer": {`{"items":[{"id":"liqueur","quantity":1}]}`, "get_checkout"},
		"nobody can approve":           {guide, "request_purchase"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
			b.config.Approve = nil
			b.call("update_cart", c.cart)
			id := b.call("start_checkout", firstCart).Checkout.ID
			b.call(c.linkTool, first, "give the buyer this link")
			testkit.Must(b.businesses[0].PayOnPage(id))(t)
			b.call("start_checkout", firstCart, "checkout_1", "The order is placed")
			b.call("request_purchase", second, "there is no checkout")
		})
	}
}

func TestSecondConversionOfALostLinkWarnsOfAnOrder(t *testing.T) {
	c := begin(t, 0, noWebhooks)
	c.call("update_cart", guide)
	id := c.call("start_checkout", firstCart).Checkout.ID
	c.call("request_purchase", first, "give the buyer this link")
	c.wantPageToCharge(id, 5_40)
	testkit.Must(0, c.business.Forget(id))(t)
	fails(t, c.call("start_checkout", firstCart, "not known whether the order was placed"), checkout.ErrOutcomeUnknown)
	c.call("request_purchase", second, "there is no checkout")
}

func TestSecondConversionWhoseReadFailsWarnsOfTheLink(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{noWebhooks})
	b.config.Approve = nil
	b.call("update_cart", guide)
	id := b.call("start_checkout", firstCart).Checkout.ID
	b.call("request_purchase", first, "give the buyer this link")
	b.wantPageToCharge(id, 5_40)
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	b.call("start_checkout", firstCart, "a link for this cart as checkout_1", "not known whether they have paid")
}

func TestExpiredCartsLinkIsNotCalledGoneWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 100_00)
	cart := b.call("update_cart", `{"items":[{"id":"liqueur","quantity":1}]}`, "cart_1").Cart
	id := b.call("start_checkout", firstCart, "give the buyer this link").Checkout.ID
	b.businesses[0].ExpireCart(cart.ID)
	got := b.call("start_checkout", firstCart, "a link for this cart as checkout_1", "The cart was not found")
	fails(t, got, ucp.ErrNotFound)
	if gone := "checkout is gone"; strings.Contains(got.Text, gone) {
		t.Errorf("got %q, want no %q in it", got.Text, gone)
	}
	b.wantPageToCharge(id, 35_24)
}

const twentyInCart = `{"cart":"cart_1","items":[{"id":"guide","quantity":20}]}`

func TestCartEditIsNotPaidUnapprovedWhereNothingCanBeRead(t *testing.T) {
	for name, isAsked := range map[string]bool{"before the question": false, "after the question": true} {
		t.Run(name, func(t *testing.T) {
			b := newBlindBackend(t, 10_00)
			b.call("update_cart", guide)
			id := b.call("start_checkout", firstCart).Checkout.ID
			var approval string
			if isAsked {
				approval = b.ask(first)
			}
			b.call("update_cart", twentyInCart, "cart_1")
			testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t) // in step with the cart
			if isAsked {
				fails(t, b.approve(approval), agent.ErrNoApproval)
			}
			b.call("request_purchase", first, convertAgain)
			b.call("update_checkout", nameTheBuyer, "total 5.40 USD")
			b.wantChargeAsApproved()
		})
	}
}

const convertAgain = "Call start_checkout with that cart again"

func TestCartIsNotEditedIfItsCheckoutsPurchaseCannotBeRead(t *testing.T) {
	b := newBackend(t, 10_00, []ucptest.Option{noWebhooks})
	b.call("update_cart", guide)
	b.call("start_checkout", firstCart)
	b.businesses[0].Inject(ucptest.Fault{Operation: "complete_checkout", Status: http.StatusGatewayTimeout, Times: -1})
	says(t, b.approve(b.ask(first)), "not known yet") // so the payment may still arrive
	before := len(b.businesses[0].Exchanges())
	b.store.failLedgerRead.Store(true)
	fails(t, b.call("update_cart", twentyInCart), errDown)
	if got := len(b.businesses[0].Exchanges()) - before; got != 0 {
		t.Errorf("got %d requests, want 0", got)
	}
}

func TestLostCartEditHoldsItsCheckoutBackForAWhile(t *testing.T) {
	atMarket(t, func(t *testing.T, m *market) {
		m.call("update_cart", m.teapotAt(leaf))
		item := m.call("start_checkout", firstCart).Checkout.LineItems[0].Item.ID
		m.onTool(func(_ string, send func() (*http.Response, error)) (*http.Response, error) {
			if resp, err := send(); err == nil {
				_ = resp.Body.Close()
			}
			return nil, io.ErrUnexpectedEOF
		})
		m.call("update_cart", fmt.Sprintf(`{"cart":"cart_1","items":[{"id":%q,"quantity":2}]}`, item), "Error")
		m.around.Store(nil)
		m.call("request_purchase", first, "may still take effect")
		m.wantPending(0)
		time.Sleep(31 * time.Second)
		m.ask(first)
	})
}

// loseCartEdit sends an edit of cart_1 that gets no answer, and so may yet arrive.
func (b *backend) loseCartEdit() {
	b.t.Helper()
	b.businesses[0].Inject(ucptest.Fault{Operation: "update_cart", Status: http.StatusGatewayTimeout, Times: -1})
	b.call("update_cart", twentyInCart, "Error")
	b.businesses[0].ClearFaults()
}

func TestLostCartEditHoldsBackACheckoutThatIsStartedLater(t *testing.T) {
	b := newBackend(t, 50_00)
	b.call("update_cart", guide)
	b.loseCartEdit()
	b.call("start_checkout", firstCart)
	b.call("request_purchase", first, "may still take effect")
}

func TestLostCartEditHoldsItsCheckoutBackThoughAWriteFails(t *testing.T) {
	b := newBackend(t, 50_00)
	b.call("update_cart", guide)
	b.call("start_checkout", firstCart)
	b.during(http.MethodPut, "", func() { b.store.failIn.Store(1) })
	b.loseCartEdit()
	b.call("request_purchase", first, "may still take effect")
}

// linkThenEditCart gives out the link of a cart of nine guides, at a business whose
// checkouts cannot be read, and then cuts the cart to two.
func linkThenEditCart(t *testing.T, limit int64) (b *backend, checkoutID string) {
	t.Helper()
	b = newBlindBackend(t, limit)
	b.config.Approve = nil
	if limit == 0 {
		b.config.SpendingLimit = ucp.Money{}
	}
	b.call("update_cart", `{"items":[{"id":"guide","quantity":9}]}`)
	checkoutID = b.call("start_checkout", firstCart).Checkout.ID
	b.call("request_purchase", first, "give the buyer this link")
	fails(t, b.call("update_cart", `{"cart":"cart_1","items":[{"id":"guide","quantity":2}]}`), nil)
	return b, checkoutID
}

func TestGetCheckoutLeavesTheBuyersPageAloneAfterACartEdit(t *testing.T) {
	b, id := linkThenEditCart(t, 100_00)
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 2))(t)
	b.call("get_checkout", first)
	b.wantPageToCharge(id, 10_80)
}

func TestSecondConversionWarnsOfTheLinkAfterACartEdit(t *testing.T) {
	b, id := linkThenEditCart(t, 0)
	testkit.Must(b.businesses[0].PayOnPage(id))(t)
	testkit.Must(0, b.businesses[0].Forget(id))(t)
	b.call("start_checkout", firstCart, "not known whether they have paid")
}

func TestEditedCartOutlivesItsExpiredLink(t *testing.T) {
	b, id := linkThenEditCart(t, 100_00)
	testkit.Must(0, b.businesses[0].Forget(id))(t)
	b.call("start_checkout", firstCart)
	b.call("cancel_checkout", first)
	fails(t, b.call("start_checkout", firstCart, "checkout_2"), nil)
}

func TestFirstLinkAfterACartEditFitsTheLimitWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 10_00)
	b.config.Approve = nil
	b.call("update_cart", guide)
	id := b.call("start_checkout", firstCart).Checkout.ID
	b.call("update_cart", twentyInCart, "cart_1")
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t) // in step with the cart
	b.call("request_purchase", first, convertAgain)
	b.call("start_checkout", firstCart, "total 108.00 USD")
	b.call("request_purchase", first, "not within")
}

func TestReadAfterACartEditGivesNoLinkWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 40_00)
	says(t, b.start("liqueur"), "give the buyer this link")
	b.call("update_cart", `{"items":[{"id":"liqueur","quantity":1}]}`)
	id := b.call("start_checkout", firstCart, "not within").Checkout.ID
	b.call("cancel_checkout", first, "is canceled")
	b.call("update_cart", `{"cart":"cart_1","items":[{"id":"liqueur","quantity":3}]}`, "cart_1")
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "liqueur", 3))(t) // in step with the cart
	if got := b.call("get_checkout", second, convertAgain).HandOffURL; got != "" {
		t.Errorf("got the link %q, want none", got)
	}
}

func TestAnyEditOfTheCheckoutAnswersForACartEdit(t *testing.T) {
	for tool, arguments := range map[string]string{
		"set_delivery":       `{"checkout":"checkout_1","address":{"street_address":"2 Oak St","address_locality":"Springfield","address_region":"IL","postal_code":"62704","address_country":"US"}}`,
		"set_discount_codes": `{"checkout":"checkout_1","codes":["10OFF"]}`,
	} {
		t.Run(tool, func(t *testing.T) {
			b := newBlindBackend(t, 100_00)
			b.call("update_cart", `{"items":[{"id":"mug","quantity":1}]}`)
			b.call("start_checkout", firstCart)
			b.call("update_cart", `{"cart":"cart_1","items":[{"id":"mug","quantity":2}]}`, "cart_1")
			fails(t, b.call(tool, arguments, "call request_purchase"), nil)
			b.ask(first)
		})
	}
}

func TestRefusedEditDoesNotAnswerForACartEdit(t *testing.T) {
	for name, hasLink := range map[string]bool{"open": false, "handed off": true} {
		t.Run(name, func(t *testing.T) {
			b := newBlindBackend(t, 50_00)
			b.call("update_cart", `{"items":[{"id":"guide","quantity":2}]}`)
			id := b.call("start_checkout", firstCart).Checkout.ID
			if hasLink {
				b.config.Approve = nil
				b.call("request_purchase", first, "give the buyer this link")
				b.config.Approve = later
			}
			b.call("update_cart", `{"cart":"cart_1","items":[{"id":"guide","quantity":1}]}`, "cart_1")
			testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 1))(t) // in step with the cart
			b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusBadRequest})
			b.call("update_checkout", nameTheBuyer, "Error")
			b.call("request_purchase", first, convertAgain)
		})
	}
}

func TestNewCartThatIsTheOldOneEndsTheApprovalWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 10_00)
	cartID := b.call("update_cart", guide).Cart.ID
	id := b.call("start_checkout", firstCart).Checkout.ID
	approval := b.ask(first)

	// The business has one cart for each buyer, and keeps the checkout in step with it.
	anyCartID := regexp.MustCompile(`gid://ucptest/Cart/[^"]+`)
	b.around.Store(new(hook(func(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		resp, err := send()
		if err != nil {
			return nil, err
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		rewritten := *resp
		rewritten.Body, rewritten.ContentLength = io.NopCloser(strings.NewReader(anyCartID.ReplaceAllString(string(body), cartID))), -1
		return &rewritten, err
	})))
	b.call("update_cart", `{"items":[{"id":"guide","quantity":20}]}`, "cart_1")
	b.around.Store(nil)
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t)

	fails(t, b.approve(approval), agent.ErrNoApproval)
	b.wantCharges(0)
}

func TestReadAfterACartEditSendsNothingWhereNothingCanBeRead(t *testing.T) {
	b := newBlindBackend(t, 100_00)
	b.call("update_cart", guide)
	b.call("start_checkout", firstCart)
	b.call("update_cart", twentyInCart, "cart_1")
	before := len(b.businesses[0].Exchanges())
	b.call("get_checkout", first)
	if got := len(b.businesses[0].Exchanges()) - before; got != 0 {
		t.Errorf("requests: got %d, want 0", got)
	}
}
