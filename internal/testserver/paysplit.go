package testserver

import (
	"fmt"
	"slices"
)

const (
	capSplitPayments = "dev.ucp.common.payment.split_payments"
	capPaymentTerms  = "dev.ucp.common.payment.terms"
)

// PayGiftBalance is what every gift card holds.
const PayGiftBalance = 500

func init() {
	extend(extension{
		capabilities: func(s *Server, release string) (caps []capability) {
			st := stateOf[payState](s)
			if st.Split && release >= august {
				caps = append(caps, capability{capSplitPayments, "common/payment_split_payments", []string{capCheckout}, obj{
					"allowed_combinations": [][]obj{
						{{"types": []string{"card"}, "min": 1}, {"types": []string{"gift_card"}, "max": 2}},
						{{"types": []string{"card"}, "min": 2, "max": 2}},
					},
				}})
			}
			if st.Terms && release >= august {
				caps = append(caps, capability{name: capPaymentTerms, schema: "common/payment_terms", extends: []string{capCheckout}})
			}
			return caps
		},
		read: func(r *request, co *session) *reply {
			id := r.body.obj("payment").str("selected_term_id")
			if id != "" && (!r.has(capPaymentTerms) || r.op.name == "create_checkout" || id != "pay_now" && id != "half_now") {
				return invalid("selected_term_id is for updates, and must be one of the checkout's terms")
			}
			if id != "" {
				co.extra["selected_term_id"] = id
			}
			return nil
		},
		complete: func(r *request, _ *session) *reply {
			if r.body.obj("payment").has("selected_term_id") {
				return invalid("selected_term_id is not for completion")
			}
			return nil
		},
		render: payRenderTerms,
	})
}

func payDueNow(co *session, q *quote) int64 {
	if co.extra.str("selected_term_id") == "half_now" {
		return q.total / 2
	}
	return q.total
}

func payRenderTerms(r *request, co *session, q *quote, out obj) {
	if !r.has(capPaymentTerms) {
		return
	}
	schedule := func(kind, text string, amount int64) obj {
		return obj{"id": kind, "type": kind, "description": obj{"plain": text}, "amount": amount}
	}
	payment := out.obj("payment")
	payment["terms"] = []obj{
		{"id": "pay_now", "title": "Pay now", "schedules": []obj{schedule("immediate", "Due today", q.total)}},
		{"id": "half_now", "title": "Half now", "schedules": []obj{
			schedule("immediate", "Due today", q.total/2), schedule("on_shipment", "Due when the order ships", q.total-q.total/2),
		}},
	}
	if payment["selected_term_id"] = "pay_now"; co.extra.has("selected_term_id") {
		payment["selected_term_id"] = co.extra["selected_term_id"]
	}
}

// paySplit allocates in the order given, and takes all or nothing.
func (r *request) paySplit(co *session, instruments []obj) *verdict {
	count := map[string]int{}
	for _, in := range instruments {
		count[in.str("type")]++
	}
	cards, gifts := count["card"], count["gift_card"]
	if allowed := cards == 1 && gifts <= 2 || cards == 2 && gifts == 0; !allowed || cards+gifts != len(instruments) {
		return &verdict{decline: "These instruments cannot be combined."}
	}
	left, challenged := payDueNow(co, r.quote(co)), ""
	for i, in := range instruments {
		account, _ := r.payAccount(co, in)
		share := left
		if in.str("type") == "gift_card" {
			share = min(left, PayGiftBalance)
		}
		if slices.Contains([]string{"", TokenDecline, PayCardDecline}, account) || in.int("amount") > share {
			failed := errorMessage("payment_failed", "recoverable", fmt.Sprintf("$.payment.instruments[%d]", i), "The instrument was declined.")
			return &verdict{reply: ok(r.render(co, failed))}
		}
		if in.has("amount") {
			share = in.int("amount")
		}
		if in["amount"], left = share, left-share; account == PayCardChallenge || account == PayTokenChallenge {
			challenged = in.str("id")
		}
	}
	switch {
	case left != 0:
		return &verdict{decline: "The instruments do not reach the total."}
	case challenged != "":
		return r.payChallenge(co, instruments, challenged)
	}
	return &verdict{}
}
