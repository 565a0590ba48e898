package ap2_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

type vector struct {
	Name, Kind, Error, Body, Canonical, Aud, Nonce string
	Valid                                          bool
	Keys                                           []ucp.JWK
	Token, Mandate                                 ucp.Secret
	Now                                            int64
	Contents                                       []any
	BusinessKeys                                   []ucp.JWK `json:"business_keys"`
	CheckoutJWT                                    string    `json:"checkout_jwt"`
	CheckoutHash                                   string    `json:"checkout_hash"`
	OpenCheckoutHash                               string    `json:"open_checkout_hash"`
}

func eachVector(t *testing.T, name string, test func(*testing.T, vector)) {
	var file struct{ Cases []vector }
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/vectors", name)), &file); err != nil || len(file.Cases) == 0 {
		t.Fatal("no cases: ", err)
	}
	for _, c := range file.Cases {
		t.Run(c.Name, func(t *testing.T) { test(t, c) })
	}
}

func TestConformanceMerchantAuthorizationVectors(t *testing.T) {
	eachVector(t, "merchant-authorization.json", func(t *testing.T, c vector) {
		shop := pinned(c.Keys...)
		signed, err := ap2.VerifyCheckout(t.Context(), []byte(c.Body), shop.PublicKey)
		_, errClient := checkout.NewClient(shop).Decode(t.Context(), []byte(c.Body))
		if (err == nil) != c.Valid || (errClient == nil) != c.Valid {
			t.Fatalf("valid is %v, got %v and from the client %v", c.Valid, err, errClient)
		}
		switch {
		case c.Error == "signature_missing":
			wantError(t, errClient, "merchant_authorization_missing", ucp.ErrSignature)
		case !c.Valid:
			wantError(t, err, "merchant_authorization_invalid", ucp.ErrSignature)
		case string(signed.JSON()) != c.Canonical || signed.JWT().Reveal() != c.CheckoutJWT || signed.Hash() != c.CheckoutHash:
			t.Errorf("the payload, JWT or hash differs: %s", signed.JSON())
		}
	})
}

func TestConformanceMandateVectors(t *testing.T) {
	kinds := map[string]error{
		"scope_mismatch": ap2.ErrScopeMismatch, "expired": ap2.ErrExpired, "constraint_failed": ap2.ErrConstraint,
		"merchant_authorization_invalid": ucp.ErrSignature,
	}
	eachVector(t, "mandates.json", func(t *testing.T, c vector) {
		want := ap2.Expect{
			Issuers: ap2.Trust{Keys: ap2.Keys(c.Keys...)}, BusinessKeys: ap2.Keys(c.BusinessKeys...), At: time.Unix(c.Now, 0),
			Audience: c.Aud, Nonce: c.Nonce, CheckoutHash: c.CheckoutHash, OpenCheckoutHash: c.OpenCheckoutHash,
		}
		var verified any
		var err error
		switch c.Kind {
		case "checkout":
			verified, err = ap2.VerifyCheckoutMandate(t.Context(), c.Token, want)
		case "payment":
			verified, err = ap2.VerifyPaymentMandate(t.Context(), c.Token, want)
		case "receipt":
			_, err = ap2.VerifyReceipt(t.Context(), c.Token, c.Mandate, want.Issuers.Keys)
		default:
			t.Fatalf("the kind %q is unknown", c.Kind)
		}
		if (err == nil) != c.Valid {
			t.Fatalf("valid is %v, got %v", c.Valid, err)
		}
		if kind := kinds[c.Error]; !c.Valid && !errors.Is(err, kind) && (kind != nil || !errors.Is(err, ap2.ErrInvalid)) {
			t.Errorf("want %s, got %v", c.Error, err)
		}
		if c.Contents != nil {
			var got struct{ Claims any }
			_ = json.Unmarshal(must(json.Marshal(verified)), &got)
			if diff := cmp.Diff(c.Contents[len(c.Contents)-1], got.Claims); diff != "" {
				t.Error(diff)
			}
		}
	})
}

// Every signed checkout of a server whose key is known verifies, and can be agreed to.
func TestConformanceRecordedCheckouts(t *testing.T) {
	var keys map[string][]ucp.JWK
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/unpublished-keys.json")), &keys); err != nil {
		t.Fatal(err)
	}
	verified := 0
	for _, r := range fixtures.Recordings(t) {
		known := keys[filepath.Base(r.Folder)]
		for _, e := range r.Exchanges {
			var reply struct{ AP2 ucp.AP2 }
			if _ = json.Unmarshal([]byte(e.Response.Body), &reply); known == nil || reply.AP2.MerchantAuthorization == "" {
				continue
			}
			shop := pinned(known...)
			co, err := checkout.NewClient(shop).Decode(t.Context(), []byte(e.Response.Body))
			if err != nil {
				t.Fatalf("%s: %v", r.Name, err)
			}
			mandates := testkit.Must(newIssuer().Authorize(t.Context(), ap2.Purchase{Business: shop, Checkout: co, Payment: card("c")}))(t)
			testkit.Must(ap2.Verify(t.Context(), mandates, ap2.Expect{Issuers: trust(), BusinessKeys: shop.PublicKey}))(t)
			verified++
		}
	}
	if t.Logf("%d checkouts", verified); verified == 0 {
		t.Error("no recording has a signed checkout")
	}
}

func TestConformanceCompletionMeetsTheSchemas(t *testing.T) {
	mirror := os.DirFS(fixtures.Path(t, "data"))
	testkit.Each(t, func(t *testing.T, v ucp.Version, transport ucp.Transport) {
		if _, err := fs.Stat(mirror, "ucp.dev/"+string(v)); err != nil {
			t.Skip("the data has no schemas of this release")
		}
		l := start(t, negotiate.Config{SchemaMirror: mirror, Validation: negotiate.ValidateStrict}, ucptest.WithVersion(v), ucptest.WithTransports(transport))
		p := l.purchase(t, "card_1")
		testkit.Must(l.complete(t, p, must(newIssuer().Authorize(t.Context(), p))))(t)
	})
}
