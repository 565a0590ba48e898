package testserver

import (
	"cmp"
	"net/http"
	"slices"
)

// The tokens that the built-in handler treats specially. Any other succeeds.
const (
	TokenDecline      = "fail_token"
	TokenDecline402   = "fail_402_token" //nolint:gosec // a test token
	TokenEscalate     = "escalate_token"
	TokenAsync        = "async_token"
	TokenAsyncDecline = "async_fail_token"
)

// A Charge is money taken.
type Charge struct {
	CheckoutID, OrderID string
	Amount              int64
	Currency            string
	IdempotencyKey      string
}

// A verdict is a handler's answer. The zero value approves.
type verdict struct {
	reply   *reply // answer with this
	decline string // refuse with these words
	// hold leaves the completion in progress, until the handler calls place or reopen.
	hold bool
}

func completeCheckout(r *request, co *session) *reply {
	if co.status == "canceled" {
		return ok(r.render(co))
	}
	isCareful := !r.s.IgnoreIdempotency || r.s.GuardsPageOrders && co.paidOnPage
	if co.status != "" && isCareful {
		return refuse(http.StatusConflict, "checkout_not_modifiable", "the checkout is %s", co.status)
	}
	member := "payment"
	if r.release == jan11 && r.transport != "mcp" {
		member = "payment_data"
	}
	if r.body.obj(member) == nil {
		return invalid("%s is missing", member)
	}
	for _, e := range extensions {
		if e.complete != nil {
			if rep := e.complete(r, co); rep != nil {
				return rep
			}
		}
	}
	co.notices = slices.DeleteFunc(slices.Clone(co.notices), func(m obj) bool { return m.str("severity") == "recoverable" })
	q := r.quote(co)
	if openStatus(slices.Concat(q.messages, co.notices)) != "ready_for_complete" {
		return ok(r.render(co))
	}

	instruments := r.instruments()
	var v *verdict
	for _, e := range extensions {
		if v == nil && e.pay != nil {
			v = e.pay(r, co, instruments)
		}
	}
	if v == nil {
		v = r.payByToken(co, instruments)
	}
	switch {
	case v.reply != nil:
		return v.reply
	case v.decline != "":
		return ok(r.render(co, declined(v.decline)))
	}
	co.last, co.instruments, co.frozen, co.status = r, instruments, q, "complete_in_progress"
	if !v.hold {
		r.place(co)
		r.early = r.s.earlyEvent(co.orderID)
	}
	return ok(r.render(co))
}

func declined(why string) obj { return errorMessage("payment_failed", "recoverable", "$.payment", why) }

func (r *request) payByToken(co *session, instruments []obj) *verdict {
	i := slices.IndexFunc(instruments, func(in obj) bool { return in["selected"] == true })
	if i < 0 || instruments[i].str("handler_id") != HandlerID {
		return &verdict{decline: "No instrument of a known handler is selected."}
	}
	in := instruments[i]
	if r.release == jan11 && (!in.has("brand") || !in.has("last_digits") || in.has("display")) {
		return &verdict{reply: invalid("release %s has brand and last_digits on the instrument itself", jan11)}
	}
	switch token := in.obj("credential").str("token"); token {
	case "":
		return &verdict{decline: "The instrument has no token."}
	case TokenDecline:
		return &verdict{decline: "The card was declined."}
	case TokenDecline402:
		return &verdict{reply: refuse(http.StatusPaymentRequired, "payment_failed", "Token %s was declined.", token)}
	case TokenEscalate:
		if !co.approved {
			co.notices = append(co.notices, errorMessage("requires_3ds", "requires_buyer_input", "", "Your bank wants to verify this payment."))
			return &verdict{reply: ok(r.render(co))}
		}
	case TokenAsync, TokenAsyncDecline:
		r.s.later(r.s.CompletionDelay, func() {
			switch {
			case co.status == "canceled" || co.frozen == nil:
			case token == TokenAsync:
				r.place(co)
			case co.status == "complete_in_progress":
				co.reopen("The card was declined.")
			}
		})
		return &verdict{hold: true}
	}
	return &verdict{}
}

// place charges the frozen quote and makes the order.
func (r *request) place(co *session) {
	co.status, co.orderID = "completed", r.s.newID("order")
	for _, l := range co.lines {
		r.s.product(l.itemID).Stock -= l.quantity
	}
	r.s.ledger = append(r.s.ledger, Charge{co.id, co.orderID, co.frozen.total, r.s.Currency, r.key})
	for _, e := range extensions {
		if e.placed != nil {
			e.placed(r, co)
		}
	}
}

// reopen ends a completion in progress with a decline.
func (co *session) reopen(why string) {
	co.status, co.frozen, co.instruments, co.notices = "", nil, nil, []obj{declined(why)}
}

// Approve does what the buyer would on the business's page: it clears an
// escalation. It reports whether the checkout exists.
func (s *Server) Approve(checkoutID string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	co := s.sessions[checkoutID]
	if co != nil {
		co.approved, co.notices = true, nil
	}
	return co != nil
}

// Charges returns the ledger.
func (s *Server) Charges() []Charge {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.ledger)
}

// Status returns "open", "gone", or the status of a checkout that has gone past taking a payment.
func (s *Server) Status(checkoutID string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	co := s.sessions[checkoutID]
	if co == nil {
		return "gone"
	}
	co.lapse()
	return cmp.Or(co.status, "open")
}
