package testserver

import (
	"slices"
	"time"
)

type ap2Facts struct {
	merchant      string
	lines         []obj
	payment       obj
	openCheckouts []string
}

func ap2Constraints(chain *ap2Chain, f ap2Facts) *reply {
	for _, open := range chain.open {
		for _, c := range open.objs("constraints") {
			if !f.meet(c) {
				return ap2Refuse("mandate_scope_mismatch", "the constraint %s is unknown or not met", c.str("type"))
			}
		}
	}
	return nil
}

func (f ap2Facts) meet(c obj) bool {
	allows := func(member, value string) bool {
		return value != "" && slices.ContainsFunc(c.objs("allowed"), func(o obj) bool { return o.str(member) == value })
	}
	amount := f.payment.obj("payment_amount")
	switch c.str("type") {
	case "checkout.line_items":
		return ap2Pair(c.objs("items"), f.lines)
	case "checkout.allowed_merchants":
		return allows("id", f.merchant)
	case "payment.allowed_payees":
		return allows("id", f.payment.obj("payee").str("id"))
	case "payment.allowed_payment_instruments":
		return allows("id", f.payment.obj("payment_instrument").str("id"))
	case "payment.allowed_pisps":
		return allows("domain_name", f.payment.obj("pisp").str("domain_name"))
	case "payment.amount_range":
		return amount.str("currency") == c.str("currency") && c.int("min") <= amount.int("amount") && amount.int("amount") <= c.int("max")
	case "payment.reference":
		return slices.Contains(f.openCheckouts, c.str("conditional_transaction_id"))
	case "payment.execution_date":
		at := f.payment.str("execution_date") // times in UTC sort as text
		if at == "" {
			at = time.Now().UTC().Format(time.RFC3339)
		}
		return at >= c.str("not_before") && (!c.has("not_after") || at <= c.str("not_after"))
	case "payment.budget", "payment.agent_recurrence":
		// One business cannot know what was spent at others. Leaving these to
		// the platform also lets a test see a platform that overspends.
		return f.payment != nil
	}
	return false
}

// ap2Pair applies Hall's condition: the sums are equal, and no set of
// requirements wants more units than the checkout has that they accept. It
// tries every set, so it takes at most 12 requirements.
func ap2Pair(requirements, lines []obj) bool {
	if len(requirements) == 0 || len(requirements) > 12 {
		return false
	}
	var all, wanted int64
	for _, l := range lines {
		all += l.int("quantity")
	}
	for set := 1; set < 1<<len(requirements); set++ {
		var available int64
		accepted := map[string]bool{}
		wanted = 0
		for i, r := range requirements {
			if set>>i&1 == 1 {
				wanted += r.int("quantity")
				for _, item := range r.objs("acceptable_items") {
					accepted[item.str("id")] = true
				}
			}
		}
		for _, l := range lines {
			if accepted[l.obj("item").str("id")] {
				available += l.int("quantity")
			}
		}
		if wanted > available {
			return false
		}
	}
	return wanted == all // the last set has every requirement
}
