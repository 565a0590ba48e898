package ap2

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/ucp"
)

const evidenceVersion = 1

// Evidence is one purchase's mandates and receipts, with the keys and the time
// that verified them, so that they can be verified again after the mandates
// have expired and the keys have left their profiles. Store it with
// encoding/json, as personal data. It shows which keys signed; whose they were
// is the word of whoever kept it.
type Evidence struct {
	Version  int       `json:"v"`
	Mandates ucp.AP2   `json:"mandates"`
	At       time.Time `json:"at"`

	IssuerKeys   []ucp.JWK `json:"issuer_keys,omitzero"`
	BusinessKeys []ucp.JWK `json:"business_keys"`
	// These are as in [Expect].
	Audience         string        `json:"audience,omitzero"`
	Nonce            string        `json:"nonce,omitzero"`
	Merchant         Merchant      `json:"merchant,omitzero"`
	OpenCheckoutHash string        `json:"open_checkout_hash,omitzero"`
	MaxAge           time.Duration `json:"max_age_ns,omitzero"`

	Receipts []SignedReceipt `json:"receipts,omitzero"`
}

// A SignedReceipt is a receipt as it came, and the key that verified it.
type SignedReceipt struct {
	JWT ucp.Secret `json:"jwt"`
	Key ucp.JWK    `json:"key"`
}

// NewEvidence verifies mandates as [Verify] does, and records what that took.
func NewEvidence(ctx context.Context, mandates *ucp.AP2, want Expect) (*Evidence, error) {
	want.At = want.now().UTC()
	e := &Evidence{
		Version: evidenceVersion, At: want.At, Audience: want.Audience, Nonce: want.Nonce,
		Merchant: want.Merchant, OpenCheckoutHash: want.OpenCheckoutHash, MaxAge: want.MaxAge,
	}
	want.Issuers.Keys, want.BusinessKeys = want.Issuers.Keys.recording(&e.IssuerKeys), want.BusinessKeys.recording(&e.BusinessKeys)
	if _, err := Verify(ctx, mandates, want); err != nil {
		return nil, err
	}
	e.Mandates = ucp.AP2{CheckoutMandate: mandates.CheckoutMandate, PaymentMandates: slices.Clone(mandates.PaymentMandates)}
	return e, nil
}

func (f KeyFunc) recording(used *[]ucp.JWK) KeyFunc {
	if f == nil {
		return nil
	}
	return func(ctx context.Context, id string) (ucp.JWK, error) {
		k, err := f(ctx, id)
		if k.KeyID = id; err == nil && !slices.ContainsFunc(*used, func(u ucp.JWK) bool { return u.KeyID == id }) {
			*used = append(*used, k)
		}
		return k, err
	}
}

// AddReceipt verifies a receipt for any of the mandates, and keeps it.
func (e *Evidence) AddReceipt(ctx context.Context, receipt ucp.Secret, keys KeyFunc) (*Receipt, error) {
	var used []ucp.JWK
	r, err := e.receipt(ctx, receipt, keys.recording(&used))
	if err != nil {
		return nil, err
	}
	e.Receipts = append(e.Receipts, SignedReceipt{receipt, used[0]})
	return r, nil
}

func (e *Evidence) receipt(ctx context.Context, receipt ucp.Secret, keys KeyFunc) (r *Receipt, err error) {
	for _, mandate := range append([]ucp.Secret{e.Mandates.CheckoutMandate}, e.Mandates.PaymentMandates...) {
		if r, err = VerifyReceipt(ctx, receipt, mandate, keys); !errors.Is(err, ErrScopeMismatch) {
			break
		}
	}
	return r, err
}

// Verify checks the mandates as of At, and the receipts, with no request.
// roots is needed only for an issuer that was trusted by its certificates.
func (e *Evidence) Verify(ctx context.Context, roots *x509.CertPool) (*Verified, []*Receipt, error) {
	if e = cmp.Or(e, &Evidence{}); e.Version != evidenceVersion || e.At.IsZero() {
		return nil, nil, badInput("the evidence is not from NewEvidence, or is from a newer version")
	}
	v, err := Verify(ctx, &e.Mandates, Expect{
		Issuers: Trust{Keys(e.IssuerKeys...), roots}, BusinessKeys: Keys(e.BusinessKeys...), At: e.At, MaxAge: e.MaxAge,
		Audience: e.Audience, Nonce: e.Nonce, Merchant: e.Merchant, OpenCheckoutHash: e.OpenCheckoutHash,
	})
	if err != nil {
		return nil, nil, err
	}
	receipts := make([]*Receipt, len(e.Receipts))
	for i, signed := range e.Receipts {
		if receipts[i], err = e.receipt(ctx, signed.JWT, Keys(signed.Key)); err != nil {
			return nil, nil, err
		}
	}
	return v, receipts, nil
}
