package testserver

import (
	"net/http"
	"strings"
	"unicode/utf8"
)

const capAffiliate = "dev.ucp.shopping.affiliate_attribution"

type affiliateState struct{ offered bool }

// OfferAffiliateAttribution adds the proposal, which no release has, to the profile.
func OfferAffiliateAttribution(s *Server) { stateOf[affiliateState](s).offered = true }

func init() {
	extend(extension{
		order: -60,
		capabilities: func(s *Server, _ string) []capability {
			if !stateOf[affiliateState](s).offered {
				return nil
			}
			return []capability{{name: capAffiliate, schema: "shopping/affiliate_attribution", extends: []string{capCheckout}}}
		},
		read: readAttribution, complete: completeAttribution,
		render: func(_ *request, co *session, _ *quote, out obj) {
			if co.extra.has("platform_reference") && co.status != "" {
				out["platform_reference"] = co.extra["platform_reference"]
			}
		},
	})
}

func readAttribution(r *request, co *session) *reply {
	if r.body.has("platform_reference") || r.body.has("affiliate_attribution") {
		return invalid("platform_reference and affiliate_attribution are for completion")
	}
	if !r.body.has("cart_id") {
		delete(co.extra, "attribution")
	}
	return keepAttribution(r, co)
}

func keepAttribution(r *request, co *session) *reply {
	if !r.body.has("attribution") {
		return nil
	}
	if r.release < april {
		return invalid("attribution needs release %s", april)
	}
	co.extra["attribution"] = r.body.obj("attribution")
	return nil
}

func completeAttribution(r *request, co *session) *reply {
	if a := r.body.obj("affiliate_attribution"); r.has(capAffiliate) {
		// Stricter than a platform's own check, so that a refusal can be tested.
		if text := strings.ToLower(string(encode(a.without("token")))); strings.Contains(text, "@") || strings.Contains(text, "birth") {
			return refuse(http.StatusBadRequest, "pii_not_allowed", "the attribution holds personal data")
		}
	}
	reference := r.body.str("platform_reference")
	if utf8.RuneCountInString(reference) > 512 {
		return invalid("platform_reference is longer than 512 characters")
	}
	if delete(co.extra, "platform_reference"); reference != "" {
		co.extra["platform_reference"] = reference
	}
	return keepAttribution(r, co)
}
