package checkout_test

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

// A replyMaker makes carts and checkouts with every oddity that we accept. All
// that must never be sent back holds the word SECRET.
type replyMaker struct{ *rand.Rand }

func (m replyMaker) oneOf(values ...string) string { return values[m.IntN(len(values))] }

// object has each member half of the time, and always those that begin with "!".
func (m replyMaker) object(members ...string) string {
	var kept []string
	for _, member := range append(members, `"ucp":{"request_constraints":{"title":"SECRET"}}`, `"com.example.x":{"ucp":{"map_order":"SECRET"},"n":null}`) {
		if required, always := strings.CutPrefix(member, "!"); always || m.IntN(2) == 0 {
			kept = append(kept, required)
		}
	}
	return "{" + strings.Join(kept, ",") + "}"
}

func (m replyMaker) list(element func() string) string {
	elements := make([]string, m.IntN(4))
	for i := range elements {
		elements[i] = element()
	}
	return "[" + strings.Join(elements, ",") + "]"
}

func (m replyMaker) id() string { return m.oneOf(`""`, `"a"`, `"b"`, `"c"`) }

func (m replyMaker) line() string {
	item := m.object(`"id":`+m.id(), `"title":`+m.oneOf(`"SECRET"`, `["SECRET"]`), `"price":1`, `"image_url":{"src":"SECRET"}`,
		`"quantity_unit":{"unit":"KGM","scale":2,"display_text":"kg"}`)
	return m.object(`"id":`+m.id(), `!"item":`+item, `!"quantity":`+m.oneOf("1", "2", "0", "-1"), `"parent_id":`+m.id(),
		`"totals":[{"type":"SECRET","amount":1}]`)
}

func (m replyMaker) method() string {
	destination := func() string {
		if m.IntN(3) == 0 {
			return `{"id":"s","type":"business_location","name":"SECRET"}`
		}
		return m.object(`"id":`+m.id(), `"street_address":"1 Example Street"`)
	}
	group := func() string {
		return m.object(`"id":`+m.id(), `"selected_option_id":`+m.oneOf("null", `"o"`), `"options":[{"id":"o","title":"SECRET"}]`)
	}
	return m.object(`"id":`+m.id(), `"type":`+m.oneOf(`"shipping"`, `"pickup"`, `"drone"`), `"line_item_ids":`+m.list(m.id),
		`"destinations":`+m.list(destination), `"selected_destination_id":`+m.id(), `"groups":`+m.list(group))
}

func (m replyMaker) choice() string {
	segments := `"segments":{"com.example.sms":{"granted":true}}`
	return m.oneOf("true", m.object(`!"granted":false`, `"source":`+m.oneOf(`"business"`, `"platform"`), `"description":"SECRET"`, segments))
}

func (m replyMaker) instrument() string {
	credential := m.oneOf(`{"type":"token"}`, `{"type":"card","token":"t","number":"SECRET"}`)
	return m.object(`"id":`+m.id(), `"handler_id":`+m.id(), `"type":"card"`, `"amount":5`, `"credential":`+credential, `"display":"SECRET"`)
}

func (m replyMaker) reply() string {
	consent := `{"marketing":` + m.choice() + `,"com.example.news":` + m.choice() + `}`
	return m.object(`!"id":"c"`, `!"status":"incomplete"`, `!"totals":[]`, `"line_items":`+m.list(m.line), `"links":"SECRET"`,
		`"buyer":`+m.object(`"email":"a@example.com"`, `"consent":`+consent), `"context":`+m.object(`"language":"en"`),
		`"discounts":`+m.object(`"codes":["A"]`, `"applied":[{"code":"B","title":"SECRET","amount":1}]`),
		`"fulfillment":`+m.object(`"methods":`+m.list(m.method), `"available_methods":"SECRET"`),
		`"payment":`+m.object(`"instruments":`+m.list(m.instrument), `"selected_term_id":"t"`, `"terms":[{"id":"t","title":"SECRET"}]`))
}

func TestEveryAcceptedResourceCanBeSentBack(t *testing.T) {
	const both = ` "extends":["dev.ucp.shopping.checkout","dev.ucp.shopping.cart"]`
	maker := replyMaker{rand.New(rand.NewPCG(1, 2))}
	for _, v := range []ucp.Version{ucp.Version20260111, ucp.Version20260123, april, august} {
		for _, extensions := range [][]string{nil, {
			ucp.CapabilityFulfillment + both, ucp.CapabilityDiscount + both, ucp.CapabilityBuyerConsent + both, ucp.CapabilityPaymentTerms,
		}} {
			shop := testkit.NewStub(t, v, append(extensions, ucp.CapabilityCart)...)
			checkouts, carts := checkout.NewClient(shop.Business), cart.NewClient(shop.Business)
			for range 200 {
				reply := maker.reply()
				shop.Answer(reply)
				co := testkit.Must(checkouts.Get(t.Context(), "c"))(t)
				_, err := checkouts.Update(t.Context(), "c", stored(t, co).Request())
				if err == nil {
					_, err = checkouts.Prepare(t.Context(), co, checkout.Plan{Buyer: buyer()})
				}
				if err == nil && shop.Supports(ucp.CapabilityCart) {
					_, err = carts.Update(t.Context(), "c", testkit.Must(carts.Get(t.Context(), "c"))(t).Request())
				}
				if err != nil {
					t.Fatalf("%s: %v\nafter %s", v, err, reply)
				}
				for _, sent := range shop.Requests() {
					if strings.Contains(sent, "SECRET") || strings.Contains(sent, "_ucpkit") {
						t.Fatalf("%s: sent %s\nafter %s", v, sent, reply)
					}
				}
			}
		}
	}
}

// What was sent is laid over a reply that has nothing to do with it.
func TestEveryAnswerToAnUpdateCanBePrepared(t *testing.T) {
	maker := replyMaker{rand.New(rand.NewPCG(3, 4))}
	plan := checkout.Plan{MaxUpdates: 2, Fix: func(_ context.Context, _ checkout.Step, r *checkout.Request) error {
		r.LineItems = append(r.LineItems, lines("tea")...)
		return nil
	}}
	for _, v := range []ucp.Version{april, august} {
		shop := testkit.NewStub(t, v, ucp.CapabilityFulfillment, ucp.CapabilityDiscount, ucp.CapabilityBuyerConsent)
		client := checkout.NewClient(shop.Business)
		for range 400 {
			before, after := maker.reply(), strings.TrimSuffix(maker.reply(), "}")+teaIsOut+"}"
			shop.Answer(before, after)
			co, err := client.Update(t.Context(), "c", testkit.Must(client.Get(t.Context(), "c"))(t).Request())
			if err == nil {
				_, err = client.Prepare(t.Context(), stored(t, co), plan)
			}
			if err != nil {
				t.Fatalf("%s: %v\nafter %s\nand %s", v, err, before, after)
			}
		}
	}
}
