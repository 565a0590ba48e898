package ucptest_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestMirrorHasWhatIsOffered(t *testing.T) {
	for _, v := range ucp.Versions() {
		t.Run(string(v), func(t *testing.T) {
			shop, _ := testkit.Shop(t, negotiate.Config{Validation: negotiate.ValidateStrict, SchemaMirror: ucptest.SchemaMirror()},
				ucptest.WithVersion(v), ucptest.WithGooglePay(), ucptest.WithAffiliateAttribution())
			for name, list := range shop.Profile().UCP.Capabilities {
				// The February draft's URLs have no date.
				path := strings.Replace(strings.TrimPrefix(list[0].Schema, "https://"), "ucp.dev/schemas/", "ucp.dev/2026-01-23/schemas/", 1)
				if _, err := fs.Stat(ucptest.SchemaMirror(), path); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
			co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}))(t)
			warnings := append(shop.Warnings(), co.Response.Warnings...)
			for name, list := range shop.PaymentHandlers() {
				warnings = append(warnings, testkit.Must(shop.ValidateHandlerConfig(t.Context(), name, list[0]))(t)...)
			}
			for _, w := range warnings {
				t.Error(w)
			}
		})
	}
}
