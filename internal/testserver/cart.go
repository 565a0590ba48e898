package testserver

import (
	"crypto/rand"
	"net/http"
	"slices"
	"time"
)

const capCart = "dev.ucp.shopping.cart"

// A cart is priced as a session is, without delivery, tax or payment.
type cart struct {
	session
	checkoutID string
}

type cartState struct{ byID map[string]*cart }

func init() {
	route := func(name, method, path string, run func(*request) *reply) operation {
		return operation{capCart, name, "cart", method, "/carts" + path, method != http.MethodGet, run}
	}
	extend(extension{
		order: -95, // a conversion comes before whatever reads the lines
		start: func(s *Server) { stateOf[cartState](s).byID = map[string]*cart{} },
		capabilities: func(_ *Server, release string) []capability {
			return capabilitiesSince(release, february, capability{name: capCart, schema: "shopping/cart"})
		},
		operations: []operation{
			route("create_cart", http.MethodPost, "", createCart),
			route("get_cart", http.MethodGet, "/{id}", withCart(func(r *request, c *cart) *reply { return ok(r.renderCart(c)) })),
			route("update_cart", http.MethodPut, "/{id}", withCart(updateCart)),
			route("cancel_cart", http.MethodPost, "/{id}/cancel", withCart(func(r *request, c *cart) *reply {
				delete(stateOf[cartState](r.s).byID, c.id)
				return ok(r.renderCart(c))
			})),
		},
		read: convertCart,
	})
}

func capabilitiesSince(release, first string, list ...capability) []capability {
	if release < first {
		return nil
	}
	return list
}

func (r *request) findCart(id string) (*cart, *reply) {
	c := stateOf[cartState](r.s).byID[id]
	if c == nil || time.Now().After(c.expires) || c.last.user != "" && c.last.user != r.user {
		return nil, fail("not_found", "The cart was not found or has expired.")
	}
	return c, nil
}

func withCart(run func(*request, *cart) *reply) func(*request) *reply {
	return func(r *request) *reply {
		c, rep := r.findCart(r.id)
		if rep != nil {
			return rep
		}
		return run(r, c)
	}
}

func createCart(r *request) *reply {
	c := &cart{session: session{id: r.s.secretID("Cart"), pageKey: rand.Text(), expires: time.Now().Add(24 * time.Hour)}}
	if rep := r.writeCart(c); rep != nil {
		return rep
	}
	if !slices.ContainsFunc(c.lines, func(l line) bool { return r.s.product(l.itemID).Stock > 0 }) {
		return fail("out_of_stock", "nothing that was asked for is in stock")
	}
	stateOf[cartState](r.s).byID[c.id] = c
	return ok(r.renderCart(c))
}

func updateCart(r *request, c *cart) *reply {
	if wanted := r.release < august && r.transport == "rest"; wanted != (r.body.str("id") == c.id) {
		return invalid("the body of a cart's update has the id before %s, and not from then on", august)
	}
	if rep := r.writeCart(c); rep != nil {
		return rep
	}
	return ok(r.renderCart(c))
}

func (r *request) writeCart(c *cart) (rep *reply) {
	for _, member := range []string{"ucp", "currency", "totals", "messages", "links", "loyalty", "payment", "_ucpkit"} {
		if r.body.has(member) {
			return invalid("%s is not for a cart's requests", member)
		}
	}
	next := c.session
	next.last, next.extra, next.buyer, next.context = r, c.extra.without(), r.body.obj("buyer"), r.body.obj("context")
	if next.lines, rep = r.readLines(c.lines); rep != nil {
		return rep
	}
	for _, read := range []func(*request, *session) *reply{readDiscounts, readConsent, readAttribution} {
		if rep := read(r, &next); rep != nil {
			return rep
		}
	}
	c.session = next
	return nil
}

func (r *request) renderCart(c *cart) obj {
	q := r.priceLines(c.lines)
	q.applyCodes(c.codes)
	priceLoyalty(r, &c.session, q)
	q.discount = min(q.discount, q.subtotal)
	q.total = q.subtotal - q.discount
	out := obj{
		"ucp": r.meta(capCart), "id": c.id, "currency": r.s.Currency, "line_items": q.lines,
		"totals":       slices.DeleteFunc(q.totals(r.release), func(t obj) bool { return t.str("type") == "tax" }),
		"continue_url": r.s.url + "/cart/" + c.pageKey, "expires_at": c.expires.UTC().Format(time.RFC3339),
	}
	if len(q.messages) > 0 {
		out["messages"] = q.messages
	}
	if c.buyer != nil {
		out["buyer"] = c.buyer.without("consent")
	}
	if r.release >= april {
		renderDiscounts(r, &c.session, q, out)
	}
	if r.release >= august {
		renderConsent(r, &c.session, q, out)
	}
	renderLoyalty(r, &c.session, q, out)
	if r.release >= april {
		r.offerEmbedding(out, []string{})
	}
	return out
}

// convertCart gives a new checkout a cart's contents, or answers with the open
// checkout that the cart has already.
func convertCart(r *request, co *session) *reply {
	if !r.body.has("cart_id") {
		return nil
	}
	if r.id != "" || !r.has(capCart) {
		return invalid("cart_id is for creating a checkout, once carts are negotiated")
	}
	c, rep := r.findCart(r.body.str("cart_id"))
	if rep != nil {
		return rep
	}
	if open := r.s.sessions[c.checkoutID]; open != nil && open.status == "" {
		return ok(r.render(open))
	}
	c.checkoutID = co.id
	co.lines, co.buyer, co.context, co.extra = slices.Clone(c.lines), c.buyer, c.context, c.extra.without()
	return nil
}

// ExpireCart ends a cart's life, and reports whether it exists.
func (s *Server) ExpireCart(id string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := stateOf[cartState](s).byID[id]
	if c != nil {
		c.expires = time.Time{}
	}
	return c != nil
}
