package ap2_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gowebpki/jcs"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/internal/jose"
)

// The baseline is handed the payload and a parsed key, and checks nothing else.
func BenchmarkMerchantAuthorization(b *testing.B) {
	for _, lines := range []int{2, 100, 1000} {
		text := body(usd(540), slices.Repeat([]string{"sku_0123456789"}, lines)...)
		data, payload := sign(text), must(jcs.Transform([]byte(text)))
		signature, key := []byte(must(jose.SignDetached(shopKey, jose.Header{}, payload))), shopKey.Signer.Public()
		b.Run(fmt.Sprint(lines, "/baseline"), func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				must(jcs.Transform(data))
				must(jws.Verify(signature, jws.WithKey(jwa.ES256, key), jws.WithDetachedPayload(payload)))
			}
		})
		shop := pinned(public(shopKey))
		b.Run(fmt.Sprint(lines, "/ucpkit"), func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				must(ap2.VerifyCheckout(b.Context(), data, shop.PublicKey))
			}
		})
	}
}
