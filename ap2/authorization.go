package ap2

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/gowebpki/jcs"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// VerifyCheckout checks the business's signature, ap2.merchant_authorization,
// of a checkout's bytes as they were received. checkout.Client does this for
// every checkout that it returns.
//
// The error matches ucp.ErrSignature, and has the code
// merchant_authorization_missing or merchant_authorization_invalid. If the
// keys cannot be fetched, it matches ucp.ErrUnavailable instead.
func VerifyCheckout(ctx context.Context, data []byte, businessKeys KeyFunc) (*SignedCheckout, error) {
	// The whole body first: removing a member from a map would hide its duplicate.
	canonical, err := jcs.Transform(data)
	if err != nil || canonical[0] != '{' { // the library's error quotes the document
		return nil, badAuthorization(errors.New("the checkout is not a JSON object with a canonical form"))
	}
	if hasUnsafeInteger(data) {
		return nil, badAuthorization(errors.New("the checkout has an integer beyond ±(2^53-1), which a signature cannot fix"))
	}
	payload, member := cutAP2(canonical)
	var ap2 struct {
		Authorization string `json:"merchant_authorization"`
	}
	if member != nil && string(member) != "null" {
		if err := wire.Unmarshal(member, &ap2); err != nil {
			return nil, badAuthorization(err)
		}
	}
	if ap2.Authorization == "" {
		return nil, &ucp.Error{
			Party: ucp.PartyBusiness, Code: "merchant_authorization_missing", Kinds: []error{ucp.ErrSignature},
			Detail: "the checkout has no ap2.merchant_authorization",
		}
	}
	j, key, err := businessSignature(ctx, ap2.Authorization, businessKeys)
	if err == nil {
		err = j.VerifyDetached(key, payload)
	}
	if err != nil {
		return nil, badAuthorization(err)
	}
	return &SignedCheckout{payload: payload, signature: ap2.Authorization}, nil
}

// verifyJWT is VerifyCheckout for a checkout_jwt, which carries its payload.
func verifyJWT(ctx context.Context, jwt string, businessKeys KeyFunc) (*SignedCheckout, error) {
	j, key, err := businessSignature(ctx, jwt, businessKeys)
	if err == nil {
		err = j.Verify(key)
	}
	if err != nil {
		return nil, badAuthorization(err)
	}
	return &SignedCheckout{payload: j.Payload, signature: jwt}, nil
}

func businessSignature(ctx context.Context, compact string, keys KeyFunc) (j *jose.JWS, key jose.PublicKey, err error) {
	if j, err = jose.Parse(compact); err != nil {
		return nil, key, err
	}
	if j.Header.Alg == jose.EdDSA || j.Header.Unencoded() {
		return nil, key, errors.New("AP2 wants ES256, ES384 or ES512 over an encoded payload")
	}
	key, err = keys.find(ctx, j.Header)
	return j, key, err
}

func badAuthorization(cause error) error {
	const what = "the business's signature of the checkout"
	if fetch, ok := errors.AsType[*fetchError](cause); ok {
		e := fetch.unverified(what, ucp.PartyBusinessProfile)
		e.Code = "profile_unreachable"
		return e
	}
	return &ucp.Error{
		Party: ucp.PartyBusiness, Code: "merchant_authorization_invalid", Kinds: []error{ucp.ErrSignature},
		Detail: what + ": " + cause.Error(),
	}
}

// cutAP2 removes the member ap2 from a canonical object, in place, and returns its value.
func cutAP2(object []byte) (rest, value []byte) {
	d := jsontext.NewDecoder(bytes.NewBuffer(object), jsontext.AllowDuplicateNames(true))
	for _, err := d.ReadToken(); err == nil && d.PeekKind() == '"'; err = d.SkipValue() {
		start := d.InputOffset()
		if name, _ := d.ReadValue(); string(name) != `"ap2"` {
			continue
		}
		raw, _ := d.ReadValue()
		value, end := bytes.Clone(raw), d.InputOffset()
		if start == 1 && object[end] == ',' {
			end++
		}
		return append(object[:start], object[end:]...), value
	}
	return object, nil
}

// hasUnsafeInteger finds an integer that canonicalisation may round.
func hasUnsafeInteger(data []byte) bool {
	const digits = 16 // of 2^53
	run, long := 0, false
	for i := 0; i < len(data) && !long; i++ {
		if run++; data[i]-'0' > 9 {
			run = 0
		}
		long = run == digits
	}
	if !long {
		return false
	}
	d := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true))
	for {
		if d.PeekKind() != '0' {
			if _, err := d.ReadToken(); err != nil {
				return false
			}
		} else if raw, err := d.ReadValue(); err != nil {
			return true
		} else if len(raw) >= digits && !bytes.ContainsAny(raw, ".eE") {
			if n, _ := strconv.ParseInt(string(raw), 10, 64); n > wire.MaxInt || n < -wire.MaxInt {
				return true
			}
		}
	}
}
