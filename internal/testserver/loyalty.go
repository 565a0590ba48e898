package testserver

import "slices"

const capLoyalty = "dev.ucp.common.loyalty"

// The loyalty programme's claim, and the address of its one member.
const (
	LoyaltyProgram = "com.example.teaclub"
	MemberEmail    = "member@example.com"
)

const memberPercent = 5

func init() {
	extend(extension{
		order: -75,
		capabilities: func(_ *Server, release string) []capability {
			parents := []string{capCheckout, capCart}
			if release >= april {
				parents = append(parents, capCatalogSearch, capCatalogLookup)
			}
			return capabilitiesSince(release, february, capability{name: capLoyalty, schema: "common/loyalty", extends: parents})
		},
		price: priceLoyalty, render: renderLoyalty,
		complete: func(r *request, co *session) *reply {
			if claimed, verified := r.membership(co); claimed && !verified {
				return ok(r.render(co, errorMessage("eligibility_invalid", "recoverable", "$.context.eligibility", "The membership cannot be verified.")))
			}
			return nil
		},
	})
}

func (r *request) membership(co *session) (claimed, verified bool) {
	claimed = r.has(capLoyalty) && slices.Contains(co.context.strs("eligibility"), LoyaltyProgram)
	return claimed, r.user != "" || co.buyer.str("email") == MemberEmail
}

func priceLoyalty(r *request, co *session, q *quote) {
	claimed, verified := r.membership(co)
	if amount := q.subtotal * memberPercent / 100; claimed && amount > 0 {
		q.discount += amount
		q.applied = append(q.applied, obj{
			"title": "Tea Club 5% off", "amount": amount, "automatic": true, "provisional": !verified, "eligibility": LoyaltyProgram,
		})
	}
}

// renderLoyalty writes the released shape in August, and before it each of the
// proposal's two.
func renderLoyalty(r *request, co *session, q *quote, out obj) {
	claimed, verified := r.membership(co)
	if !claimed {
		return
	}
	const benefit, rule = "5% off everything", "A leaf for every 1.00 spent"
	points := q.subtotal / 100
	gold := obj{"id": "gold", "name": "Gold", "benefits": []obj{{"id": "five_off", "description": benefit}}}
	rewards := []obj{{
		"currency":         obj{"name": "Leaves", "code": "LEAF"},
		"earning_forecast": obj{"amount": points, "breakdown": []obj{{"id": "base", "amount": points, "description": rule}}},
	}}
	m := obj{"id": "teaclub", "name": "Tea Club", "provisional": !verified}
	switch r.release {
	case february:
		m["tracks"] = []obj{{
			"id": "main", "name": "Tea Club", "tiers": []obj{{"id": "silver", "name": "Silver"}, gold}, "activated_tier": "gold", "rewards": rewards,
		}}
	case april:
		m["tier"], m["rewards"] = gold, rewards
	default:
		m["tiers"], m["rewards"] = []obj{gold}, rewards
	}
	if verified {
		m["display_id"] = "****0042"
	}
	out["loyalty"] = obj{LoyaltyProgram: m}
}
