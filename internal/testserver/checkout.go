package testserver

import (
	"crypto/rand"
	"net/http"
	"slices"
	"time"
)

// A session is a checkout. What it costs is worked out on each reading.
type session struct {
	id, pageKey string // pageKey is the secret in continue_url
	expires     time.Time
	// last is the request that it was last written by, for work done later.
	last *request

	lines       []line
	buyer       obj
	context     obj
	instruments []obj
	methods     []method
	codes       []string
	// extra is for extensions, by member name. Replace a value; never change one.
	extra obj

	// status is set from completion on, and otherwise follows from the messages.
	status     string
	approved   bool // the buyer has dealt with an escalation
	paidOnPage bool
	// notices outlive one reply, until the next write.
	notices []obj
	// frozen is the quote that was accepted for payment.
	frozen  *quote
	orderID string
}

type line struct {
	id, itemID string
	quantity   int64
	unknown    obj // echoed
}

func init() {
	route := func(name, method, path string, run func(*request) *reply) operation {
		return operation{capCheckout, name, "checkout", method, "/checkout-sessions" + path, method != http.MethodGet, run}
	}
	extend(extension{
		order: -100,
		capabilities: func(*Server, string) []capability {
			return []capability{{name: capCheckout, schema: "shopping/checkout"}}
		},
		operations: []operation{
			route("create_checkout", http.MethodPost, "", createCheckout),
			route("get_checkout", http.MethodGet, "/{id}", withSession(func(r *request, co *session) *reply { return ok(r.render(co)) })),
			route("update_checkout", http.MethodPut, "/{id}", withSession(updateCheckout)),
			route("complete_checkout", http.MethodPost, "/{id}/complete", withSession(completeCheckout)),
			route("cancel_checkout", http.MethodPost, "/{id}/cancel", withSession(cancelCheckout)),
		},
	})
}

func withSession(run func(*request, *session) *reply) func(*request) *reply {
	return func(r *request) *reply {
		co := r.s.sessions[r.id]
		if co == nil || co.last.user != "" && co.last.user != r.user {
			return fail("not_found", "there is no checkout %s", r.id)
		}
		co.lapse()
		return run(r, co)
	}
}

// lapse cancels an open session whose time has run out.
func (co *session) lapse() {
	if co.status == "" && !time.Now().Before(co.expires) {
		co.status = "canceled"
	}
}

func createCheckout(r *request) *reply {
	co := &session{id: r.s.secretID("Checkout"), pageKey: rand.Text(), expires: time.Now().Add(r.s.CheckoutLifetime)}
	if rep := r.write(co); rep != nil {
		return rep
	}
	if !slices.ContainsFunc(co.lines, func(l line) bool { return r.s.product(l.itemID).Stock > 0 }) {
		return fail("out_of_stock", "nothing that was asked for is in stock")
	}
	r.s.sessions[co.id] = co
	return ok(r.render(co))
}

func updateCheckout(r *request, co *session) *reply {
	if co.status != "" {
		return refuse(http.StatusConflict, "checkout_not_modifiable", "the checkout is %s", co.status)
	}
	if wanted := r.release < april && r.transport == "rest"; wanted != (r.body.str("id") == co.id) {
		return invalid("the body of an update has the id before %s, and not from then on", april)
	}
	if rep := r.write(co); rep != nil {
		return rep
	}
	return ok(r.render(co))
}

func cancelCheckout(r *request, co *session) *reply {
	if co.status == "completed" || co.status == "canceled" {
		return refuse(http.StatusConflict, "checkout_not_modifiable", "the checkout is %s", co.status)
	}
	co.status = "canceled"
	return ok(r.render(co))
}

// write replaces the session's contents, unless the request is refused.
func (r *request) write(co *session) *reply {
	if r.release == jan11 && (!r.body.has("currency") || !r.body.has("payment")) {
		return invalid("release %s needs currency and payment", jan11)
	}
	for _, member := range []string{"ucp", "status", "totals", "messages", "links", "order", "loyalty", "_ucpkit"} {
		if r.body.has(member) {
			return invalid("%s is not for requests", member)
		}
	}
	next := *co
	next.last, next.notices, next.approved = r, nil, false
	next.extra = co.extra.without()
	next.buyer, next.context, next.instruments = r.body.obj("buyer"), r.body.obj("context"), r.instruments()
	var rep *reply
	if next.lines, rep = r.readLines(co.lines); rep != nil {
		return rep
	}
	for _, e := range extensions {
		if e.read != nil {
			if rep := e.read(r, &next); rep != nil {
				return rep
			}
		}
	}
	*co = next
	return nil
}

// readLines keeps the ids that it knows. More than is in stock is cut down
// without a word, as some shops do.
func (r *request) readLines(before []line) (lines []line, _ *reply) {
	if _, isList := r.body["line_items"].([]any); !isList {
		return nil, invalid("line_items is missing")
	}
	for i, in := range r.body.objs("line_items") {
		l := line{in.str("id"), in.obj("item").str("id"), in.int("quantity"), in.without("id", "item", "quantity", "parent_id")}
		p := r.s.product(l.itemID)
		switch {
		case l.quantity < 1 || in.has("totals") || in.obj("item").has("price"):
			return nil, invalid("line_items[%d] needs a positive quantity, and no totals or price", i)
		case p == nil:
			return nil, fail("item_unavailable", "there is no item %q", l.itemID)
		case p.Stock > 0:
			l.quantity = min(l.quantity, p.Stock)
		}
		if !slices.ContainsFunc(before, func(b line) bool { return b.id == l.id }) {
			l.id = r.s.newID("line")
		}
		lines = append(lines, l)
	}
	return lines, nil
}

// instruments returns the request's, with "selected" as later releases have it.
func (r *request) instruments() (list []obj) {
	if data := r.body.obj("payment_data"); r.release == jan11 && data != nil {
		in := data.without()
		in["selected"] = true
		return []obj{in}
	}
	payment := r.body.obj("payment")
	for _, in := range payment.objs("instruments") {
		if in = in.without(); r.release == jan11 {
			in["selected"] = in.str("id") == payment.str("selected_instrument_id")
		}
		list = append(list, in)
	}
	return list
}
