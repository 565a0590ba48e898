package ap2

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/sdjwt"
	"github.com/ucpkit/ucpkit/ucp"
)

// A KeyFunc returns the trusted public key of that id. The method
// negotiate.Business.PublicKey is one. If the keys cannot be had just now,
// return an error that matches ucp.ErrUnavailable: nothing is then called invalid.
type KeyFunc func(ctx context.Context, id string) (ucp.JWK, error)

// Keys returns a KeyFunc for a fixed list.
func Keys(keys ...ucp.JWK) KeyFunc {
	return func(_ context.Context, id string) (ucp.JWK, error) {
		for _, k := range keys {
			if k.KeyID == id && jose.ForVerifying(k) {
				return k, nil
			}
		}
		return ucp.JWK{}, fmt.Errorf("no trusted key has the id %.80q", id)
	}
}

func (f KeyFunc) find(ctx context.Context, h jose.Header) (jose.PublicKey, error) {
	switch {
	case f == nil:
		return jose.PublicKey{}, errors.New("no keys were given to verify it with")
	case h.KeyID == "":
		return jose.PublicKey{}, errors.New("the header has no kid")
	}
	k, err := f(ctx, h.KeyID)
	if isFailedFetch(err) {
		return jose.PublicKey{}, &fetchError{err}
	}
	if err != nil {
		return jose.PublicKey{}, err
	}
	return jose.ParseKey(k)
}

// A fetchError is a key that cannot be had, which says nothing of any signature.
type fetchError struct{ cause error }

func (e *fetchError) Error() string { return "the keys cannot be had: " + e.cause.Error() }

func isFailedFetch(err error) bool {
	if e, ok := errors.AsType[*ucp.Error](err); ok && e.Operation == "discovery" {
		return true
	}
	return errors.Is(err, ucp.ErrUnavailable) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// unverified keeps only the words of the cause, and whether a context ended: a
// 404 for the business's profile must not read as a 404 for the checkout.
func (e *fetchError) unverified(what string, party ucp.Party) *ucp.Error {
	failure := &ucp.Error{Party: party, Kinds: []error{ucp.ErrUnavailable}, Detail: what + " was not verified: " + e.Error()}
	for _, ended := range []error{context.Canceled, context.DeadlineExceeded} {
		if errors.Is(e.cause, ended) {
			failure.Kinds = append(failure.Kinds, ended)
		}
	}
	return failure
}

// Trust says whose mandates to believe.
type Trust struct {
	// Keys finds an issuer's key by the mandate's kid.
	Keys KeyFunc
	// Roots, if set, admits any issuer whose x5c certificates lead to one of
	// them. Put in only authorities that certify issuers of mandates.
	Roots *x509.CertPool
}

func (t Trust) verify(ctx context.Context, c *sdjwt.Chain, p sdjwt.Policy) (err error) {
	var key jose.PublicKey
	if h := c.Links[0].JWS.Header; t.Roots != nil && h.Extra["x5c"] != nil {
		key, err = t.certified(h, p.Now)
	} else {
		key, err = t.Keys.find(ctx, h)
	}
	if err != nil {
		return fmt.Errorf("the issuer's key: %w", err)
	}
	return c.Verify(key, p)
}

func (t Trust) certified(h jose.Header, now time.Time) (jose.PublicKey, error) {
	var list []string
	if _, err := h.Extra.Get("x5c", &list); err != nil || len(list) == 0 || len(list) > 8 {
		return jose.PublicKey{}, errors.New("x5c is not a list of one to eight certificates")
	}
	var leaf *x509.Certificate
	opts := x509.VerifyOptions{
		Roots: t.Roots, Intermediates: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for i, encoded := range list {
		der, errText := base64.StdEncoding.DecodeString(encoded)
		cert, err := x509.ParseCertificate(der)
		if errText != nil || err != nil {
			return jose.PublicKey{}, fmt.Errorf("x5c[%d] is not a certificate", i)
		}
		if i == 0 {
			leaf = cert
		} else {
			opts.Intermediates.AddCert(cert)
		}
	}
	if _, err := leaf.Verify(opts); err != nil {
		return jose.PublicKey{}, err
	}
	if leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0 {
		return jose.PublicKey{}, errors.New("the certificate is not for signatures")
	}
	k, err := jose.JWK(leaf.PublicKey)
	if err != nil {
		return jose.PublicKey{}, err
	}
	return jose.ParseKey(k)
}

// publicKey checks a key that will sign mandates, and returns its public half.
func publicKey(key ucp.Key) (ucp.JWK, error) {
	if key.Signer == nil || key.ID == "" {
		return ucp.JWK{}, errors.New("needs an ID and a Signer")
	}
	k, err := jose.JWK(key.Signer.Public())
	if err != nil || k.KeyType != "EC" {
		return ucp.JWK{}, errors.New("is not an ECDSA key on P-256, P-384 or P-521")
	}
	k.KeyID, k.Use = key.ID, "sig"
	return k, nil
}

// confirmation returns a cnf claim. AP2's SDK fails on a key with more members.
func confirmation(k ucp.JWK) sdjwt.Object {
	return sdjwt.Object{"jwk": sdjwt.Object{"kty": k.KeyType, "crv": k.Curve, "x": k.X, "y": k.Y}}
}
