package interleaving

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testing/chaos"
	"github.com/ucpkit/ucpkit/ucp"
)

// An ending is what the business makes of a payment.
type ending string

const (
	charged   ending = "charged"
	declined  ending = "declined"
	escalated ending = "escalated"
	// framed is a demand for 3-D Secure before any payment is taken on.
	framed ending = "framed"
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
	// action is the id of a challenge in a frame, if there is one.
	action string
	price  int64
}

func (v view) json() string {
	more := ""
	if v.status == "completed" {
		more = `,"order":{"id":"o","permalink_url":"https://shop.example/o"}`
	}
	if v.action != "" {
		more = fmt.Sprintf(`,"payment":{"instruments":[{"id":"card","handler_id":"handler","type":"card"}]},
			"actions":{%q:[{"id":%q,"config":{"payment_instrument_id":"card","url":"https://shop.example/3ds"}}]}`, ucp.ActionThreeDSChallenge, v.action)
	}
	return fmt.Sprintf(`{"id":"c","status":%[1]q,"currency":"USD","continue_url":"https://shop.example/c","messages":[%[2]s],
		"line_items":[{"id":"l","item":{"id":"guide","price":%[3]d},"quantity":1}],
		"totals":[{"type":"subtotal","amount":%[3]d},{"type":"total","amount":%[3]d}]%[4]s}`, v.status, v.message, v.price, more)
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
	v.price = cmp.Or(v.price, b.current().price)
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
	by.read(v, b.now)
	b.tell("    %s at %d %s %s", v.status, v.price, v.action, v.message)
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
	case b.frames && b.chance(0.5):
		p.inProgress = true
		b.show(view{status: "complete_in_progress", paying: p, action: p.name})
		b.tell("    %s waits for its challenge", p.name)
		answer(reply{http.StatusOK, b.current().json()})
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
	if b.frames && answer != nil && b.chance(0.5) {
		p.ending = framed
	}
	b.tell("    %s", p.ending)
	const message = `{"type":"error","code":%q,"severity":%q,"content":"This is about %s."}`
	next := view{status: "completed"}
	switch p.ending {
	case declined:
		next = view{status: "ready_for_complete", message: fmt.Sprintf(message, "payment_failed", "recoverable", p.name)}
	case escalated:
		code := chaos.Pick(b.random, "high_value_order", "requires_3ds") // a wallet presents the second
		next = view{status: "requires_escalation", message: fmt.Sprintf(message, code, "requires_buyer_review", p.name)}
	case framed:
		next = view{status: "incomplete", action: p.name}
	case charged:
	}
	b.show(next)
	if answer != nil {
		answer(reply{http.StatusOK, b.current().json()})
	}
}

// buyerPays has the buyer pay on the page, if they can.
func (b *business) buyerPays() {
	if b.isPayable() {
		b.begin(b.newPayment(nil), nil)
	}
}

// passChallenge has the buyer pass the challenge of that id, if it is still outstanding.
func (b *business) passChallenge(action string) {
	switch now := b.current(); {
	case now.action != action:
	case now.paying != nil:
		b.begin(now.paying, nil)
	case b.chance(0.3): // the challenge itself places the order
		b.buyerPays()
	default:
		b.show(view{status: "ready_for_complete"})
	}
}

// reprice changes the basket, unless it is being paid for.
func (b *business) reprice() {
	if next := b.current(); b.isPayable() {
		next.price = chaos.Pick(b.random, prices...)
		b.tell("    to %d", next.price)
		b.show(next)
	}
}
