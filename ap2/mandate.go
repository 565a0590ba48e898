package ap2

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	vctCheckout     = "mandate.checkout.1"
	vctPayment      = "mandate.payment.1"
	vctOpenCheckout = "mandate.checkout.open.1"
	vctOpenPayment  = "mandate.payment.open.1"
)

// A kind is one of the two kinds of mandate.
type kind struct{ name, closed, open string }

var (
	checkoutKind = kind{"the checkout mandate", vctCheckout, vctOpenCheckout}
	paymentKind  = kind{"the payment mandate", vctPayment, vctOpenPayment}
)

// A mandate is a parsed chain: perhaps a wallet's credential, then any number
// of open mandates, and last perhaps a closed one. Nothing here checks a signature.
type mandate struct {
	*sdjwt.Chain
	open   []openLink
	closed sdjwt.Object
}

type openLink struct {
	*sdjwt.Token
	content sdjwt.Object
}

func (k kind) parse(token ucp.Secret, closed bool) (*mandate, error) {
	if token.IsZero() {
		return nil, refuse(ErrMandateRequired, "%s is missing", k.name)
	}
	chain, err := sdjwt.Parse(token.Reveal())
	if err != nil {
		return nil, badToken(k.name, err)
	}
	m := &mandate{Chain: chain}
	for i, t := range chain.Links {
		content, err := t.Content()
		last := t == chain.Last()
		switch {
		case err != nil:
			return nil, badToken(k.name, err)
		case content == nil && i == 0 && !last: // a credential
		case last && closed:
			if m.closed = content; content["vct"] != k.closed {
				return nil, refuse(ErrInvalid, "%s does not end in a %s", k.name, k.closed)
			}
		case content["vct"] != k.open || content["cnf"] == nil || last && chain.KeyBinding != nil:
			return nil, refuse(ErrInvalid, "link %d of %s is not a %s with a cnf", i+1, k.name, k.open)
		default:
			m.open = append(m.open, openLink{t, content})
		}
	}
	return m, nil
}

// expiry returns the earliest exp of some links, or zero.
func expiry(links ...*sdjwt.Token) (earliest time.Time) {
	for _, t := range links {
		content, _ := t.Content()
		for _, claims := range []sdjwt.Object{t.Claims, content} {
			if at, present, err := sdjwt.Time(claims, "exp"); present && err == nil {
				earliest = earlier(earliest, at)
			}
		}
	}
	return earliest
}

// earlier takes the zero time to mean never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// checkoutJWT returns a closed checkout mandate's checkout_jwt and its hash.
func (m *mandate) checkoutJWT() (jwt, hash string, err error) {
	jwt, _ = m.closed["checkout_jwt"].(string)
	if jwt == "" {
		return "", "", refuse(ErrInvalid, "the checkout mandate does not disclose checkout_jwt")
	}
	if hash = m.Last().Hash.Digest(jwt); m.closed["checkout_hash"] != hash {
		return "", "", refuse(ErrScopeMismatch, "checkout_hash is not the hash of checkout_jwt")
	}
	return jwt, hash, nil
}

// openHashes returns what a payment.reference in that link may name.
func (m *mandate) openHashes(h sdjwt.Hash) (hashes []string) {
	for _, link := range m.open {
		hashes = append(hashes, h.Digest(link.Text))
	}
	return hashes
}

// presets returns the claims that the open mandates fix for the closed one.
func (m *mandate) presets() (sdjwt.Object, error) {
	own := []string{"vct", "constraints", "cnf", "iat", "exp", "nbf", "iss", "jti"}
	presets := sdjwt.Object{}
	for _, link := range m.open {
		for name, v := range link.content {
			if slices.Contains(own, name) {
				continue
			}
			if before, set := presets[name]; set && !reflect.DeepEqual(before, v) {
				return nil, refuse(ErrConstraint, "two open mandates preset %.40q differently", name)
			}
			presets[name] = v
		}
	}
	return presets, nil
}

// check evaluates the open mandates against the closed one.
func (m *mandate) check(f facts) error {
	presets, err := m.presets()
	for name, v := range presets {
		if !reflect.DeepEqual(m.closed[name], v) {
			return refuse(ErrConstraint, "it presets another %.40q", name)
		}
	}
	return cmp.Or(err, m.evaluate(f))
}
