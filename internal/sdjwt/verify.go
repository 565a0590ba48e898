package sdjwt

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Skew is how far another party's clock may be off.
const Skew = time.Minute

// ErrExpired is a token past its exp, or a presentation that is too old.
var ErrExpired = errors.New("expired")

// The values of typ that bind to what comes before.
const (
	TypeKeyBinding = "kb+jwt"
	TypeLastHop    = "kb+sd-jwt"
	TypeOpenHop    = "kb+sd-jwt+kb"
)

// A Policy is what a verifier demands of a chain.
type Policy struct {
	Now time.Time
	// RequireBinding demands a presentation: a KB-JWT, or a last hop.
	RequireBinding bool
	// Audience and Nonce are compared with the presentation's, unless empty.
	Audience, Nonce string
	// MaxAge bounds the presentation's age.
	MaxAge time.Duration
}

// Content returns the one disclosed element of delegate_payload, or nil for a
// token that has no such claim.
func (t *Token) Content() (Object, error) {
	payload, present := t.Claims[payloadClaim]
	if !present {
		return nil, nil
	}
	if list, _ := payload.([]any); len(list) == 1 {
		if content, ok := list[0].(Object); ok {
			return content, nil
		}
	}
	return nil, errors.New("delegate_payload does not disclose exactly one object")
}

// Holder returns the key that may sign what follows the token, if it names one.
func (t *Token) Holder() (key jose.PublicKey, named bool, err error) {
	content, err := t.Content()
	if err != nil {
		return key, false, err
	}
	cnf, named := content["cnf"]
	if !named {
		if cnf, named = t.Claims["cnf"]; !named {
			return key, false, nil
		}
	}
	var confirmation struct {
		JWK ucp.JWK `json:"jwk"`
	}
	if err = Bind(cnf, &confirmation); err == nil {
		key, err = jose.ParseKey(confirmation.JWK)
	}
	if err != nil {
		return key, true, fmt.Errorf("cnf.jwk: %w", err)
	}
	return key, true, nil
}

// Bind reads claims into a wire struct.
func Bind(claims, v any) error {
	data, err := json.Marshal(claims)
	if err != nil {
		return err
	}
	_, err = wire.Decode(data, v, maxDepth)
	return err
}

// Verify checks every signature, binding and time of the chain.
func (c *Chain) Verify(issuer jose.PublicKey, p Policy) error {
	key, named := issuer, true
	var presentation Object
	for i, t := range c.Links {
		if !named {
			return errors.New("a hop follows a token that has no cnf")
		}
		err := t.JWS.Verify(key)
		if err != nil {
			return fmt.Errorf("link %d: %w", i+1, err)
		}
		if key, named, err = t.Holder(); err != nil {
			return err
		}
		if err := t.CheckTimes(p.Now); err != nil {
			return err
		}
		if i == 0 {
			continue
		}
		typ := TypeOpenHop
		if !named {
			typ, presentation = TypeLastHop, t.Claims
		}
		if err := checkBinding(t.JWS, t.Claims, typ, c.Links[i-1]); err != nil {
			return err
		}
	}
	if kb := c.KeyBinding; kb != nil {
		if !named {
			return errors.New("a KB-JWT follows a token that has no cnf")
		}
		err := kb.Verify(key)
		if err != nil {
			return fmt.Errorf("the KB-JWT: %w", err)
		}
		if presentation, err = Decode[Object](kb.Payload); err != nil {
			return fmt.Errorf("the KB-JWT %w", err)
		}
		if err := checkBinding(kb, presentation, TypeKeyBinding, c.Last()); err != nil {
			return err
		}
	}
	if presentation == nil {
		if p.RequireBinding {
			return errors.New("key binding is required, and missing")
		}
		return nil
	}
	return p.check(presentation)
}

// checkBinding checks that a hop or a KB-JWT was made for the token before it.
func checkBinding(j *jose.JWS, claims Object, typ string, previous *Token) error {
	if j.Header.Type != typ {
		return fmt.Errorf("a key binding's typ is not %s", typ)
	}
	if _, isText := claims["nonce"].(string); !isText || claims["aud"] == nil || claims["iat"] == nil {
		return errors.New("a key binding lacks iat, aud or nonce")
	}
	whole, hasWhole := claims["sd_hash"]
	signed, hasSigned := claims["issuer_jwt_hash"]
	switch {
	case hasWhole && !hasSigned && whole == previous.Hash.Digest(previous.Text):
	case hasSigned && !hasWhole && typ != TypeKeyBinding && signed == previous.Hash.Digest(previous.JWT):
	default:
		return errors.New("a key binding's hash is not that of the token before it")
	}
	return nil
}

func (p Policy) check(presentation Object) error {
	if err := CheckTimes(presentation, p.Now); err != nil {
		return err
	}
	audiences, _ := presentation["aud"].([]any)
	issued, _, _ := Time(presentation, "iat")
	switch {
	case p.Audience != "" && presentation["aud"] != p.Audience && !slices.Contains(audiences, any(p.Audience)):
		return errors.New("the key binding is for another audience")
	case p.Nonce != "" && presentation["nonce"] != p.Nonce:
		return errors.New("the key binding has another nonce")
	case p.Now.Add(-Skew).Sub(issued) > p.MaxAge:
		return fmt.Errorf("%w: the key binding is older than %v", ErrExpired, p.MaxAge)
	}
	return nil
}

// CheckTimes checks the token's times, and those of its content.
func (t *Token) CheckTimes(now time.Time) error {
	content, err := t.Content()
	if err != nil {
		return err
	}
	if err := CheckTimes(t.Claims, now); err != nil {
		return err
	}
	return CheckTimes(content, now)
}

// CheckTimes checks those of exp, nbf and iat that are present.
func CheckTimes(claims Object, now time.Time) error {
	for _, name := range []string{"exp", "nbf", "iat"} {
		at, present, err := Time(claims, name)
		switch {
		case err != nil:
			return err
		case present && name == "exp" && !now.Before(at.Add(Skew)):
			return fmt.Errorf("%w at %s", ErrExpired, at.Format(time.RFC3339))
		case present && name != "exp" && at.After(now.Add(Skew)):
			return fmt.Errorf("%s is in the future", name)
		}
	}
	return nil
}

// Time reads a claim in seconds since 1970.
func Time(claims Object, name string) (at time.Time, present bool, err error) {
	v, present := claims[name]
	if !present {
		return at, false, nil
	}
	number, _ := v.(json.Number)
	seconds, err := number.Float64()
	if err != nil || seconds < 0 || seconds >= 253402300800 { // the year 10000
		return at, true, fmt.Errorf("%s is not a time in seconds", name)
	}
	return time.Unix(int64(seconds), 0).UTC(), true, nil
}
