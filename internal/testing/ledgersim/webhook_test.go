package ledgersim

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/order"
)

// An event is a webhook on its way.
type event struct {
	order.Delivery
	ID          string `json:"id"`
	CheckoutID  string `json:"checkout_id"`
	Fulfillment struct{ Events []struct{} }

	shop *shop
	// isFirst says that it tells of the order, and not of its shipping.
	isFirst bool
}

// post takes an event from a business, and loses it or delivers it once or twice.
func (w *world) post(from *shop, r *http.Request) {
	e := &event{shop: from, Delivery: order.Delivery{Target: r.URL.RequestURI(), Header: r.Header}}
	e.Body, _ = io.ReadAll(r.Body) // it is in memory
	if err := json.Unmarshal(e.Body, e); err != nil {
		w.t.Error(err)
	}
	if e.isFirst = len(e.Fulfillment.Events) == 0; e.isFirst && w.oneIn(5) {
		w.after(w.upTo(5*time.Second), func() { from.FulfillOrder(e.ID, "shipped") })
	}
	if w.strikes(w.rates.webhook) {
		w.count("webhook: lost")
		return
	}
	w.deliver(e, 2)
	if w.oneIn(8) {
		w.count("webhook: duplicated")
		w.deliver(e, 2)
	}
}

func (w *world) deliver(e *event, tries int) {
	w.after(w.upTo(chaos.Pick(w.random, 50*time.Millisecond, 5*time.Second, time.Minute)), func() {
		w.locked(func() { w.noteDelivery(e) })
		p := w.replica()
		if err := p.webhook.Receive(p.ctx, e.Delivery); err == nil {
			w.count("webhook: accepted")
		} else if tries > 1 {
			w.deliver(e, tries-1)
		}
	})
}

func (w *world) noteDelivery(e *event) {
	s := w.sales[slices.IndexFunc(w.sales, func(s *sale) bool { return s.shop == e.shop.Server && s.checkout == e.CheckoutID })]
	s.note("an event arrives")
	if e.isFirst && s.heardOfShipping {
		w.counts["webhook: reordered"]++
	}
	s.heardOfShipping = s.heardOfShipping || !e.isFirst
	if slices.ContainsFunc(s.sends, func(sent *send) bool { return sent.accepted && !sent.call.ended }) {
		w.counts["webhook: before Complete returned"]++
	}
}
