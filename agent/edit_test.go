package agent_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	firstCart    = `{"cart":"cart_1"}`
	twentyGuides = `{"checkout":"checkout_1","items":[{"id":"guide","quantity":20}]}`
	swapForGuide = `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":0},{"id":"guide","quantity":1}]}`
	nameTheBuyer = `{"checkout":"checkout_1","buyer":{"first_name":"A"}}`
)

// loseReplies lets an operation take effect, and has a gateway time out on it.
func loseReplies(business *ucptest.Business, operation string) {
	business.Inject(ucptest.Fault{Operation: operation, Applied: true, Status: http.StatusGatewayTimeout, Times: -1})
}

// abandon makes an edit whose caller leaves before the request reaches the business.
func (b *backend) abandon(arguments string, want ...string) {
	b.t.Helper()
	ctx, cancel := context.WithCancel(b.t.Context())
	defer cancel()
	b.during(http.MethodPut, "", cancel)
	says(b.t, b.tools().Call(ctx, "update_checkout", []byte(arguments)), want...)
}

func TestEditsAtOnceBothLast(t *testing.T) {
	for _, kind := range []string{"cart", "checkout"} {
		t.Run(kind, func(t *testing.T) {
			b := newBackend(t, 100_00)
			b.call("update_cart", guide)
			b.start("guide")
			name := `{"` + kind + `":"` + kind + `_1"`
			var other sync.WaitGroup
			b.during(http.MethodPut, "", func() {
				other.Go(func() { b.call("update_"+kind, name+`,"items":[{"id":"mug","quantity":1}]}`) })
				b.call("get_"+kind, name+"}", "id guide") // it saves a copy from before both
			})
			b.call("update_"+kind, name+`,"items":[{"id":"teapot","quantity":1}]}`)
			other.Wait()
			b.call("get_"+kind, name+"}", "id guide", "id mug", "id teapot")
		})
	}
}

func TestEditBuildsOnOneWhoseReplyWasLost(t *testing.T) {
	for _, kind := range []string{"cart", "checkout"} {
		t.Run(kind, func(t *testing.T) {
			b := newBackend(t, 100_00)
			b.call("update_cart", guide)
			b.start("guide")
			name := `{"` + kind + `":"` + kind + `_1"`
			loseReplies(b.businesses[0], "")
			b.call("update_"+kind, name+`,"items":[{"id":"mug","quantity":1}]}`, "Error")
			b.businesses[0].ClearFaults()
			b.call("update_"+kind, name+`,"items":[{"id":"teapot","quantity":1}]}`, "id mug", "id teapot")
		})
	}
}

func TestNoLinkFromACopyThatALostEditOutdated(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	b.start("guide")
	loseReplies(b.businesses[0], "")
	b.call("update_checkout", twentyGuides, "Error")
	if got := b.call("request_purchase", first, "Error").HandOffURL; got != "" {
		t.Errorf("got the link %s, want none", got)
	}
	b.businesses[0].ClearFaults()
	fails(t, b.call("request_purchase", first, "108.00 USD"), checkout.ErrOverLimit)
}

func TestEditThatIsSeenToHaveLandedCanBeBought(t *testing.T) {
	b := newBackend(t, 200_00)
	b.start("guide")
	loseReplies(b.businesses[0], "update_checkout")
	b.call("update_checkout", twentyGuides, "Error")
	says(t, b.approve(b.ask(first)), "total 108.00 USD", "order is placed")
}

func TestEditThatLandsLateInAHandOffIsUndone(t *testing.T) {
	b := newBackend(t, 40_00)
	co := b.start("liqueur").Checkout
	b.abandon(`{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":3}]}`, "not known whether the change took effect")
	if got := b.call("get_checkout", first, "WARNING: a change that got no answer").HandOffURL; got != "" {
		t.Errorf("got the link %s, want none", got)
	}
	testkit.Must(0, b.businesses[0].ChangeOnPage(co.ID, "liqueur", 3))(t)                              // as the edit does, when it arrives
	b.call("get_checkout", first, "the change was undone", "total 35.24 USD", "may still take effect") // the buyer may have made that change
}

func TestCanceledCallBlamesNobody(t *testing.T) {
	b := newBackend(t, 50_00)
	b.start("guide")
	id := b.ask(first)
	ctx, cancel := context.WithCancel(t.Context())
	b.during(http.MethodGet, "", cancel)
	fails(t, says(t, b.tools().Approve(ctx, id, goodCard), "the call was canceled, and nothing was sent"), context.Canceled)
	b.abandon(twentyGuides, "the call was canceled")
	b.call("request_purchase", first, "may still take effect")
}

func TestEditOfALinkIsMeasuredAgainstWhatIsHeld(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":9}]}`)
	b.businesses[0].SetPrice("guide", 4_00)
	b.call("request_purchase", first, "give the buyer this link", "38.88")
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":2}]}`)
	b.call("request_purchase", second, "give the buyer this link")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":11}]}`, "the change was undone")
}

func TestRefusedRetryDoesNotAnswerForTheFirstAttempt(t *testing.T) {
	b := newBackend(t, 50_00)
	b.start("guide")
	b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusGatewayTimeout})
	b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":20}]}`)
	b.call("request_purchase", first, "may still take effect")
}

func TestAnotherChangeIsNotTheLostEdit(t *testing.T) {
	b := newBackend(t, 100_00)
	co := b.start("guide").Checkout
	testkit.Must(0, b.businesses[0].ChangeOnPage(co.ID, "guide", 2))(t)
	b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusGatewayTimeout, Times: -1})
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":100}]}`)
	b.call("request_purchase", first, "may still take effect")
}

func TestNoLinkUnderALimitWithoutARead(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	b.start("guide")
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
	if got := b.call("request_purchase", first); got.HandOffURL != "" || got.Err == nil {
		t.Errorf("got the link %q and %v, want only an error", got.HandOffURL, got.Err)
	}
}

func TestEditWhoseAnswerIsCutMayStillLand(t *testing.T) {
	for _, fault := range []ucptest.Fault{{Status: 524}, {Cut: true}} {
		b := newBackend(t, 50_00)
		b.start("guide")
		fault.Operation, fault.Times = "update_checkout", -1
		b.businesses[0].Inject(fault)
		b.call("update_checkout", `{"checkout":"checkout_1","buyer":{"first_name":"A"}}`)
		b.call("request_purchase", first, "may still take effect")
	}
}

func TestUndoKeepsTheBuyersOwnChange(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	co := b.call("start_checkout", `{"items":[{"id":"guide","quantity":9}]}`).Checkout
	b.call("request_purchase", first, "give the buyer this link")
	testkit.Must(0, b.businesses[0].ChangeOnPage(co.ID, "guide", 1))(t)
	b.businesses[0].SetPrice("guide", 10_00)
	b.call("get_checkout", first, "10.80")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":20}]}`, "the change was undone", "total 10.80 USD")
}

func TestUndoDoesNotRestoreALostEdit(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	b.start("guide")
	b.call("request_purchase", first, "give the buyer this link")
	b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Applied: true, Status: http.StatusGatewayTimeout, Times: -1})
	b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusGatewayTimeout, Times: -1})
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":20}]}`)
	b.businesses[0].ClearFaults()
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":10}]}`, "the change was undone", "total 5.40 USD")
}

func TestEditOnAnotherReplicaContinuesTheA2AConversation(t *testing.T) {
	b := newBackend(t, 100_00, []ucptest.Option{ucptest.WithTransports(ucp.TransportA2A)})
	want := b.start("guide").Checkout.Conversation().ContextID
	before := len(b.businesses[0].Exchanges())
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":2}]}`, "total 10.80 USD")
	sent := slices.DeleteFunc(b.businesses[0].Exchanges()[before:], func(e ucptest.Exchange) bool { return e.Operation != "update_checkout" })
	if len(sent) != 1 || want == "" {
		t.Fatalf("got %d updates and the conversation %q, want one of each", len(sent), want)
	}
	if got := string(sent[0].Body); !strings.Contains(got, want) {
		t.Errorf("got %s, want the conversation %q in it", got, want)
	}
}

func TestEditKeepsWhatTheBuyerAddedOnThePage(t *testing.T) {
	for name, isRefused := range map[string]bool{"it is answered": false, "it is refused": true} {
		t.Run(name, func(t *testing.T) {
			b := newBackend(t, 100_00)
			testkit.Must(0, b.businesses[0].ChangeOnPage(b.start("liqueur").Checkout.ID, "mug", 20))(t)
			b.call("get_checkout", first, "20 x")
			if isRefused {
				b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusBadRequest})
			}
			b.call("update_checkout", nameTheBuyer)
			b.call("get_checkout", first, "20 x")
		})
	}
}

func TestRefusedEditKeepsTheHoldThatAReadRaised(t *testing.T) {
	b := newBackend(t, 100_00)
	id, business := b.start("liqueur").Checkout.ID, b.businesses[0]
	b.during(http.MethodPut, "", func() {
		testkit.Must(0, business.ChangeOnPage(id, "liqueur", 3))(t)
		b.call("get_checkout", first, "total 95.72 USD")
		business.Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusBadRequest})
	})
	b.call("update_checkout", nameTheBuyer, "Error")
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":10}]}`)
	fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
}

func TestReadBesideAnEditDoesNotUndoIt(t *testing.T) {
	b := newBackend(t, 80_00)
	b.start("liqueur")
	var read agent.Result
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		resp, err := send()
		if r.Method == http.MethodPut {
			b.around.Store(nil)
			read = b.call("get_checkout", first)
		}
		return resp, err
	})))
	edited := b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":2}]}`)
	says(t, read, "total 65.48 USD")
	fails(t, edited, nil)
	says(t, edited, "total 65.48 USD")
}

// slowRead starts a get_checkout, and returns once the business has answered it.
// The reply is held back until finish, which waits for the call.
func (b *backend) slowRead() (finish func()) {
	var held atomic.Bool
	answered, release, result := make(chan struct{}), make(chan struct{}), make(chan agent.Result, 1)
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		resp, err := send()
		if strings.Contains(r.URL.Path, "/checkout-sessions/") && held.CompareAndSwap(false, true) {
			close(answered)
			<-release
		}
		return resp, err
	})))
	tools := b.tools()
	go func() { result <- tools.Call(b.t.Context(), "get_checkout", []byte(first)) }()
	select {
	case <-answered:
	case got := <-result:
		b.t.Fatalf("got %q without a request, want a read", got.Text)
	}
	return func() {
		close(release)
		<-result
	}
}

// newLink has a limit of 50.00 USD, and gives the buyer the link of a checkout of those items.
func newLink(t *testing.T, items string) (b *backend, checkoutID string) {
	b = newBackend(t, 50_00, []ucptest.Option{noWebhooks})
	b.config.Approve = nil
	checkoutID = b.call("start_checkout", items).Checkout.ID
	b.call("request_purchase", first, "give the buyer this link")
	return b, checkoutID
}

func TestSlowReadBringsBackNoUndoneEdit(t *testing.T) {
	b, id := newLink(t, guide)
	var finishRead func()
	b.during(http.MethodPut, "", func() { // the edit
		b.during(http.MethodPut, "", func() { finishRead = b.slowRead() }) // its undo
	})
	b.call("update_checkout", twentyGuides, "the change was undone", "total 5.40 USD")
	finishRead()
	b.call("update_checkout", nameTheBuyer, "total 5.40 USD")
	b.wantPageToCharge(id, 5_40)
}

func TestSlowReadBringsBackNoRemovedItem(t *testing.T) {
	b, id := newLink(t, threeGuides)
	finishRead := b.slowRead()
	b.call("update_checkout", cutToOne, "total 5.40 USD")
	finishRead()
	b.call("update_checkout", nameTheBuyer, "total 5.40 USD")
	b.wantPageToCharge(id, 5_40)
}

func TestEditLeavesOutWhatTheBuyerRemovedOnThePage(t *testing.T) {
	b, id := newLink(t, guide)
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t)
	b.call("get_checkout", first, "total 108.00 USD")
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 1))(t)
	b.call("update_checkout", nameTheBuyer, "total 5.40 USD")
	b.wantPageToCharge(id, 5_40)
}

func TestCheaperEditLastsThoughItIsAboveTheLimit(t *testing.T) {
	b, id := newLink(t, guide)
	testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t)
	b.call("get_checkout", first, "total 108.00 USD")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"guide","quantity":10}]}`, "total 54.00 USD")
	b.wantPageToCharge(id, 54_00)
}

func TestEditThatCannotBeUndoneIsCounted(t *testing.T) {
	for name, paysFirst := range map[string]bool{"the buyer pays first": true, "the undo is refused": false} {
		t.Run(name, func(t *testing.T) {
			b := newBackend(t, 50_00, []ucptest.Option{noWebhooks})
			id := b.start("liqueur").Checkout.ID
			spoilUndo := func() {
				if paysFirst {
					b.wantPageToCharge(id, 95_72)
				} else {
					b.businesses[0].Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusBadRequest})
				}
			}
			b.during(http.MethodPut, "", func() { b.during(http.MethodPut, "", spoilUndo) })
			b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":3}]}`, "could not be undone", "total 95.72 USD")
			b.start("guide")
			fails(t, b.call("request_purchase", second), checkout.ErrOverLimit)
		})
	}
}

func TestEditWhoseReadFailsKeepsWhatTheBuyerAdded(t *testing.T) {
	for name, spoilRead := range map[string]func(b *backend, leave func()){
		"the business is down": func(b *backend, _ func()) {
			b.businesses[0].Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: 3})
		},
		"the caller leaves": func(b *backend, leave func()) { b.during(http.MethodGet, "", leave) },
	} {
		t.Run(name, func(t *testing.T) {
			b, id := newLink(t, guide)
			testkit.Must(0, b.businesses[0].ChangeOnPage(id, "guide", 20))(t)
			b.call("get_checkout", first, "total 108.00 USD")
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			spoilRead(b, leave)
			says(t, b.tools().Call(ctx, "update_checkout", []byte(nameTheBuyer)), "could not be read, so nothing was changed")
			b.businesses[0].ClearFaults()
			b.call("get_checkout", first, "total 108.00 USD")
			b.wantPageToCharge(id, 108_00)
		})
	}
}

func TestEditThatAddsNoCostLastsThoughTheNextReadFails(t *testing.T) {
	for name, c := range map[string]struct {
		edit, wantText string
		wantCharge     int64
	}{
		"a cheaper edit":   {`{"checkout":"checkout_1","items":[{"id":"guide","quantity":10}]}`, "total 54.00 USD", 54_00},
		"the buyer's name": {nameTheBuyer, "total 108.00 USD", 108_00},
	} {
		t.Run(name, func(t *testing.T) {
			b, id := newLink(t, `{"items":[{"id":"mug","quantity":1}]}`)
			business := b.businesses[0]
			testkit.Must(0, business.ChangeOnPage(id, "guide", 20))(t)
			testkit.Must(0, business.ChangeOnPage(id, "mug", 0))(t)
			b.call("get_checkout", first, "total 108.00 USD")
			edited := false
			b.during(http.MethodPut, "", func() {
				edited = true
				business.Inject(ucptest.Fault{Operation: "get_checkout", Status: http.StatusServiceUnavailable, Times: -1})
			})
			if err := b.call("update_checkout", c.edit, c.wantText).Err; err != nil || !edited {
				t.Fatalf("got the error %v and an edit sent: %t, want nil and true", err, edited)
			}
			business.ClearFaults()
			b.call("get_checkout", first, c.wantText)
			b.wantPageToCharge(id, c.wantCharge)
		})
	}
}

func TestLateUndoKeepsAnEarlierEdit(t *testing.T) {
	b := newBackend(t, 100_00)
	id, business := b.start("liqueur").Checkout.ID, b.businesses[0]
	testkit.Must(0, business.ChangeOnPage(id, "mug", 4))(t)
	b.call("get_checkout", first, "4 x")
	b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":0}]}`, "total 56.84 USD")
	b.during(http.MethodPut, "", func() { // the edit
		b.during(http.MethodPut, "", func() { // its undo
			business.Inject(ucptest.Fault{Operation: "update_checkout", Status: http.StatusServiceUnavailable, Times: -1})
		})
	})
	b.call("update_checkout", twentyGuides, "could not be undone")
	business.ClearFaults()
	b.call("get_checkout", first, "the change was undone", "total 56.84 USD")
	b.wantPageToCharge(id, 56_84)
}

func TestPaymentDuringAnEditThatFitsIsNotBlamedOnTheLimit(t *testing.T) {
	b := newBackend(t, 1000_00)
	id := b.start("liqueur").Checkout.ID
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		resp, err := send()
		if r.Method == http.MethodPut {
			b.around.Store(nil)
			b.wantPageToCharge(id, 65_48)
			b.call("get_checkout", first, "order is placed")
		}
		return resp, err
	})))
	got := b.call("update_checkout", `{"checkout":"checkout_1","items":[{"id":"liqueur","quantity":2}]}`, "order is placed").Text
	if want := "the buyer paid during the change"; !strings.Contains(got, want) || strings.Contains(got, "limit") {
		t.Errorf("got %q, want %q and no word of the limit", got, want)
	}
}

func TestOneLaggingReadLowersNoLinksHold(t *testing.T) {
	b := newBackend(t, 50_00)
	b.config.Approve = nil
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":8}]}`)
	var hasLagged atomic.Bool
	b.around.Store(new(hook(func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
		if r.Method == http.MethodGet && strings.Contains(r.URL.Path, "/checkout-sessions") && !hasLagged.Swap(true) {
			b.businesses[0].SetPrice("guide", 50)
			defer b.businesses[0].SetPrice("guide", 5_00)
		}
		return send()
	})))
	b.call("request_purchase", first, "give the buyer this link")
	b.call("start_checkout", `{"items":[{"id":"guide","quantity":8}]}`)
	b.call("request_purchase", second, "not within the remaining spending limit")
}
