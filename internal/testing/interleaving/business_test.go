package interleaving

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
)

// An ending is what the business makes of a payment.
type ending string

const (
	charged   ending = "charged"
	declined  ending = "declined"
	escalated ending = "escalated"
)

// A payment is one try to pay, ours or the buyer's.
type payment struct {
	name string
	// by is nil for the buyer's.
	by     *caller
	ending ending // "" until it has one

	onItsWay, inProgress bool
	// hidden: the business took it on, and its reply was a refusal all the same.
	hidden bool
	// seen is when a call that had read it in progress first moved on, or zero.
	seen int
}

func (p *payment) mayCharge() bool { return p.onItsWay || p.inProgress || p.ending == charged }

// A view is the checkout at one moment.
type view struct {
	status, message string
	paying          *payment
}

func (v view) json() string {
	order := ""
	if v.status == "completed" {
		order = `,"order":{"id":"o","permalink_url":"https://shop.example/o"}`
	}
	return fmt.Sprintf(`{"id":"c","status":%q,"currency":"USD","continue_url":"https://shop.example/c","messages":[%s],
		"line_items":[{"id":"l","item":{"id":"guide","price":540},"quantity":1}],
		"totals":[{"type":"subtotal","amount":540},{"type":"total","amount":540}]%s}`, v.status, v.message, order)
}

type reply struct {
	status int
	body   string
}

var (
	refusals = []reply{
		{http.StatusBadRequest, `{"code":"bad_request","content":"The request was not accepted."}`},
		{http.StatusBadRequest, `{"code":"invalid_state","content":"Another payment is in progress."}`},
		{http.StatusTooManyRequests, `{}`},
	}
	timeout = reply{http.StatusGatewayTimeout, `{}`}
)

// A business has one checkout, and works on one payment at a time. Only the scheduler's steps call it.
type business struct {
	*scheduler
	traits

	history []view
	// shown is the view that reads show.
	shown    int
	payments []*payment
	onChange func()

	// hasRefused: a reading of any payment in progress may be taken for that request, until Cancel.
	hasRefused bool
}

func (b *business) current() view { return b.history[len(b.history)-1] }

func (b *business) show(v view) {
	b.history = append(b.history, v)
	advance := func() {
		b.shown++
		b.onChange()
	}
	if b.lags {
		b.later("reads catch up by one", advance)
	} else {
		advance()
	}
}

func (b *business) read(by *caller) reply {
	v := b.history[b.shown]
	// Only the first payment can be missed by a read that goes back. Later ones would bring an old error back.
	if b.goesBack && b.shown == 1 && b.chance(0.5) {
		v = b.history[0]
	}
	by.moveOn(b.now)
	by.saw = v.paying
	b.tell("    %s %s", v.status, v.message)
	return reply{http.StatusOK, v.json()}
}

func (b *business) isPayable() bool {
	return b.current().paying == nil && b.current().status != "completed"
}

func (b *business) newPayment(by *caller) *payment {
	p := &payment{name: fmt.Sprint("payment ", len(b.payments)+1), by: by}
	b.payments = append(b.payments, p)
	return p
}

// receive takes our request, and calls answer now or once the payment has ended.
func (b *business) receive(p *payment, answer func(reply)) {
	p.onItsWay = false
	switch {
	case !b.isPayable(), b.chance(0.15):
		b.hasRefused = true
		answer(chaos.Pick(b.random, refusals...))
	case b.repeats && b.chance(0.5): // the reply is that to a gateway's second copy
		p.hidden = true
		b.begin(p, nil)
		answer(chaos.Pick(b.random, refusals...))
	case b.chance(0.5):
		b.begin(p, answer)
	default:
		b.begin(p, nil)
		answer(reply{http.StatusOK, b.current().json()})
	}
}

// begin starts a payment. answer is nil if no request waits for its end.
func (b *business) begin(p *payment, answer func(reply)) {
	p.inProgress = true
	next := view{status: "complete_in_progress", paying: p}
	if b.keepsDeclines && strings.Contains(b.current().message, "payment_failed") {
		next.message = b.current().message
	}
	b.show(next)
	b.tell("    %s begins", p.name)
	b.later(p.name+" ends", func() { b.end(p, answer) })
}

func (b *business) end(p *payment, answer func(reply)) {
	p.inProgress, p.ending = false, chaos.Pick(b.random, declined, declined, declined, declined, declined, escalated, charged)
	b.tell("    %s", p.ending)
	const message = `{"type":"error","code":%q,"severity":%q,"content":"This is about %s."}`
	next := view{status: "completed"}
	switch p.ending {
	case declined:
		next = view{status: "ready_for_complete", message: fmt.Sprintf(message, "payment_failed", "recoverable", p.name)}
	case escalated:
		next = view{status: "requires_escalation", message: fmt.Sprintf(message, "high_value_order", "requires_buyer_review", p.name)}
	case charged:
	}
	b.show(next)
	if answer != nil {
		answer(reply{http.StatusOK, next.json()})
	}
}

// buyerPays has the buyer pay on the page, if they can.
func (b *business) buyerPays() {
	if b.isPayable() {
		b.begin(b.newPayment(nil), nil)
	}
}
