package testserver

import (
	"crypto/ecdsa"
	"math"
	"net/http"
	"slices"

	"github.com/gowebpki/jcs"
)

type ap2State struct {
	on bool
	// issuers are trusted besides the platform, by kid.
	issuers map[string]*ecdsa.PublicKey
}

// EnableAP2 makes the business offer AP2 mandates.
func (s *Server) EnableAP2() { stateOf[ap2State](s).on = true }

// TrustAP2Issuer makes it accept mandates from a wallet's issuer.
func (s *Server) TrustAP2Issuer(kid string, key *ecdsa.PublicKey) {
	state := stateOf[ap2State](s)
	if state.issuers == nil {
		state.issuers = map[string]*ecdsa.PublicKey{}
	}
	state.issuers[kid] = key
}

func ap2Capability(release string) capability {
	c := capability{
		name: "dev.ucp.shopping.ap2_mandate", schema: "shopping/ap2_mandate", extends: []string{capCheckout},
		config: obj{"vp_formats_supported": obj{"dc+sd-jwt": obj{}}},
	}
	if release >= august {
		c.name, c.schema = "dev.ucp.common.payment.ap2_mandate", "common/payment_ap2_mandate"
	}
	return c
}

func (r *request) ap2Active() bool { return r.has(ap2Capability(r.release).name) }

func init() {
	extend(extension{
		order: math.MaxInt32, // it signs what all the others have written
		capabilities: func(s *Server, release string) []capability {
			if !stateOf[ap2State](s).on {
				return nil
			}
			return []capability{ap2Capability(release)}
		},
		render: func(r *request, _ *session, _ *quote, out obj) {
			if r.ap2Active() {
				kid, key := r.s.signingKey()
				header := ap2Base64.EncodeToString(encode(obj{"alg": "ES256", "kid": kid}))
				signature := signingRaw(key, header+"."+ap2Base64.EncodeToString(ap2Canonical(out)))
				out["ap2"] = obj{"merchant_authorization": header + ".." + ap2Base64.EncodeToString(signature)}
			}
		},
		complete: ap2Complete,
		// The token is the mandate, so the instrument's id chooses the outcome.
		pay: func(r *request, co *session, instruments []obj) *verdict {
			if !r.ap2Active() {
				return nil
			}
			var plain []obj
			for _, in := range instruments {
				in = in.without()
				in["credential"] = obj{"token": in.str("id")}
				plain = append(plain, in)
			}
			return r.payByToken(co, plain)
		},
	})
}

func ap2Canonical(checkout obj) []byte {
	canonical, _ := jcs.Transform(encode(checkout.without("ap2"))) // a failure verifies nothing
	return canonical
}

func ap2Refuse(code, format string, args ...any) *reply {
	return refuse(http.StatusBadRequest, code, format, args...)
}

func ap2Complete(r *request, co *session) *reply {
	ap2 := r.body.obj("ap2")
	switch {
	case !r.ap2Active() && ap2 != nil:
		return invalid("ap2 was not negotiated")
	case !r.ap2Active():
		return nil
	case ap2.str("checkout_mandate") == "":
		return ap2Refuse("mandate_required", "ap2.checkout_mandate is missing")
	case ap2.has("payment_mandates") || ap2.has("exchanged") || ap2.has("merchant_authorization"):
		return invalid("ap2 has members that are not for requests")
	}
	chain, rep := r.ap2Verify(ap2.str("checkout_mandate"), "mandate.checkout")
	if rep != nil {
		return rep
	}
	jwt := chain.closed.str("checkout_jwt")
	signed, rep := r.ap2OwnCheckout(jwt, chain.closed.obj("checkout"))
	if rep != nil {
		return rep
	}
	now, _ := parse(encode(r.render(co)))
	terms := func(c obj) string {
		return string(encode([]any{c["id"], c["currency"], c["totals"], c["line_items"]}))
	}
	if terms(signed) != terms(now) || chain.closed.str("checkout_hash") != ap2Hash(jwt) {
		return ap2Refuse("mandate_scope_mismatch", "the checkout mandate is for other terms")
	}
	if rep := ap2Constraints(chain, ap2Facts{merchant: r.s.url, lines: now.objs("line_items")}); rep != nil {
		return rep
	}
	for _, in := range r.instruments() {
		// Another handler's token is opaque, and its processor's to check.
		if in["selected"] == true && in.str("handler_id") == HandlerID {
			if rep := r.ap2Payment(in, chain, r.quote(co).total); rep != nil {
				return rep
			}
		}
	}
	return nil
}

// ap2OwnCheckout checks that the business signed both of a mandate's copies of the checkout.
func (r *request) ap2OwnCheckout(jwt string, whole obj) (obj, *reply) {
	own := func(compact string) (obj, bool) {
		t, _ := ap2ParseJWT(compact)
		for i, key := range stateOf[signingKeys](r.s).all {
			if t.header.str("kid") == signingKeyID(i) {
				return t.payload, t.signedBy(&key.PublicKey)
			}
		}
		return nil, false
	}
	signed, good := own(jwt)
	if good && whole != nil {
		_, good = own(ap2Attach(whole.obj("ap2").str("merchant_authorization"), ap2Canonical(whole)))
		good = good && slices.Equal(ap2Canonical(whole), ap2Canonical(signed))
	}
	if !good || whole == nil && !signed.has("ap2") {
		return nil, ap2Refuse("merchant_authorization_invalid", "the mandate does not hold a checkout with this business's signature")
	}
	return signed, nil
}

// ap2Payment is the processor's check of an instrument's mandate.
func (r *request) ap2Payment(in obj, checkout *ap2Chain, total int64) *reply {
	chain, rep := r.ap2Verify(in.obj("credential").str("token"), "mandate.payment")
	if rep != nil {
		return rep
	}
	p, amount := chain.closed, chain.closed.obj("payment_amount")
	if len(r.instruments()) > 1 && amount.int("amount") <= total { // a share of a split payment
		total = max(in.int("amount"), amount.int("amount"))
	}
	if p.str("transaction_id") != checkout.closed.str("checkout_hash") || p.obj("payee").str("id") != r.s.url ||
		amount.int("amount") != total || amount.str("currency") != r.s.Currency || p.obj("payment_instrument").str("id") != in.str("id") {
		return ap2Refuse("mandate_scope_mismatch", "the payment mandate is for another checkout, payee, amount or instrument")
	}
	return ap2Constraints(chain, ap2Facts{payment: p, openCheckouts: checkout.openHashes})
}
