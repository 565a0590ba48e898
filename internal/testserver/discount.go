package testserver

import (
	"fmt"
	"slices"
	"strings"
)

func init() {
	extend(extension{
		order: -80,
		capabilities: func(_ *Server, release string) []capability {
			parents := []string{capCheckout}
			if release >= april {
				parents = append(parents, capCart)
			}
			return []capability{{name: capDiscount, schema: "shopping/discount", extends: parents}}
		},
		read: readDiscounts, render: renderDiscounts,
		price: func(_ *request, co *session, q *quote) { q.applyCodes(co.codes) },
	})
}

func readDiscounts(r *request, co *session) *reply {
	if r.body.obj("discounts").has("applied") {
		return invalid("discounts.applied is not for requests")
	}
	if co.codes = nil; r.has(capDiscount) {
		co.codes = r.body.obj("discounts").strs("codes")
	}
	return nil
}

func renderDiscounts(r *request, co *session, q *quote, out obj) {
	if r.has(capDiscount) {
		out["discounts"] = obj{"codes": append([]string{}, co.codes...), "applied": append([]obj{}, q.applied...)}
	}
}

// applyCodes knows 10OFF, a tenth of each line, and FIVER, 500 off the order.
func (q *quote) applyCodes(codes []string) {
	for i, code := range codes {
		applied, amount := obj{"code": strings.ToUpper(code)}, int64(0)
		path := fmt.Sprintf("$.discounts.codes[%d]", i)
		switch {
		case slices.ContainsFunc(codes[:i], func(c string) bool { return strings.EqualFold(c, code) }):
			q.messages = append(q.messages, warning("discount_code_already_applied", path, "The code was entered twice."))
			continue
		case applied["code"] == "10OFF":
			allocations := []obj{}
			for j, l := range q.lines {
				share := l["totals"].([]obj)[0]["amount"].(int64) / 10
				allocations, amount = append(allocations, obj{"path": fmt.Sprintf("$.line_items[%d]", j), "amount": share}), amount+share
			}
			applied["title"], applied["method"], applied["allocations"] = "10% off", "each", allocations
		case applied["code"] == "FIVER":
			applied["title"], amount = "A fiver off", min(500, q.subtotal-q.discount)
		default:
			q.messages = append(q.messages, warning("discount_code_invalid", path, fmt.Sprintf("The code %s is not valid.", code)))
			continue
		}
		applied["amount"] = amount
		q.applied, q.discount = append(q.applied, applied), q.discount+amount
	}
}
