package schema

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/ucp"
)

func published(tb testing.TB) *Library {
	l := libraryOf(nil)
	l.cfg.Mirror = fixtures.Schemas(tb)
	return l
}

// The published schemas reject each of these, and the text allows it.
func TestConformanceSchemaMends(t *testing.T) {
	l := published(t)
	const card = `{"id": "i", "handler_id": "h", "type": "card", "brand": "visa", "last_digits": "4242"`
	for _, c := range []struct {
		release             ucp.Version
		ref, document, want string
	}{
		{ucp.Version20260408, "shopping/types/fulfillment_destination.json", `{"id": "s", "name": "Store"}`, ""},
		{ucp.Version20260408, "shopping/types/fulfillment_destination.json", `{"id": "s", "first_name": null, "last_name": 1}`, "$.first_name type, $.last_name type"},
		{ucp.Version20260111, "shopping/types/payment_instrument.json", card + `, "credential": {"type": "card", "card_number_type": "fpan"}}`, ""},
		{ucp.Version20260111, "shopping/types/payment_instrument.json", `{"id": "i", "handler_id": "h", "type": "wallet"}`, ""},
		{ucp.Version20260111, "shopping/types/payment_credential.json", `{"type": "encrypted", "encrypted_data": "x"}`, ""},
		{ucp.Version20260111, "shopping/types/payment_credential.json", `{"type": 5}`, "$.type type"},
		{ucp.Version20260111, "shopping/types/payment_instrument.json", `{"id": "i", "type": "wallet"}`, "$.handler_id required"},
		{ucp.Version20260111, "shopping/types/payment_instrument.json", `{"id": "i", "handler_id": "h", "type": "card", "brand": "x"}`, "$.last_digits required"},
		{ucp.Version20260408, "shopping/types/total.json", `{"type": "discount", "amount": 0}`, ""},
		{ucp.Version20260408, "shopping/types/total.json", `{"type": "discount", "amount": 1}`, "$.amount maximum"},
		{ucp.Version20260408, "shopping/ap2_mandate.json#/$defs/checkout_mandate", `"a.b.c~d~"`, ""},
		{ucp.Version20260825, "common/payment_ap2_mandate.json#/$defs/checkout_mandate", `"a.b.c~d~~e.f.g~"`, ""},
		{ucp.Version20260408, "shopping/ap2_mandate.json#/$defs/checkout_mandate", `"a~"`, "$ pattern"},
		{ucp.VersionFebruaryDraft, "capability.json#/$defs/base", `{"version": "2026-01-11", "extends": ["a.b", "a.c"]}`, ""},
		{ucp.Version20260123, "capability.json#/$defs/base", `{"version": "2026-01-11", "extends": ["a.b", "a.c"]}`, "$.extends type"},
		{ucp.Version20260408, "shopping/types/error_response.json", `{"ucp": {"version": "2026-04-08", "status": "error"}, "x": 1}`, "$.messages required"},
	} {
		target := thing(Response, "get_thing")
		target.Release, target.Base.URL = release.For(c.release), "https://example.com/"+digestName(c.ref)
		l.files.put(target.Base.URL, entry[[]byte]{value: []byte(`{"$ref": "https://ucp.dev/schemas/` + c.ref + `"}`)})
		expect(t, l.Compose(t.Context(), target, false), c.document, c.want)
	}
}

func digestName(s string) string { return fmt.Sprintf("%x", digest([]byte(s))) }

// benchmarkCheckout returns an April checkout with fulfillment, discounts and a vendor's members.
func benchmarkCheckout(lines int) []byte {
	totals := func(amount int) string {
		return fmt.Sprintf(`[{"type":"subtotal","amount":%d},{"type":"items_discount","amount":-100},{"type":"total","amount":%d}]`, amount, amount-100)
	}
	ids := repeat(lines, func(i int) string { return fmt.Sprintf(`"line_%d"`, i) })
	return fmt.Appendf(nil, `{"ucp":{"version":"2026-04-08","capabilities":{%s},
		"payment_handlers":{"com.example.pay":[{"id":"pay","version":"2026-04-08","config":{"environment":"test"}}]}},
		"id":"checkout_1","status":"ready_for_complete","currency":"USD","expires_at":"2026-12-01T10:00:00Z",
		"buyer":{"email":"buyer@example.com"},"links":[{"type":"terms_of_service","url":"https://shop.example/terms"}],
		"messages":[{"type":"info","content":"Ships in two days."}],"line_items":[%s],"totals":%s,"com.example.note":{"gift":true},
		"fulfillment":{"methods":[{"id":"m","type":"shipping","line_item_ids":[%s],"selected_destination_id":"d",
		"destinations":[{"id":"d","street_address":"1 Example Street","postal_code":"62704","address_country":"US"}],
		"groups":[{"id":"g","line_item_ids":[%[4]s],"selected_option_id":"o","options":[{"id":"o","title":"Standard","totals":[{"type":"total","amount":500}]}]}]}]},
		"discounts":{"codes":["10OFF"],"applied":[{"code":"10OFF","title":"Ten off","amount":%d,"method":"each","allocations":[%s]}]}}`,
		repeat(3, func(i int) string {
			return `"dev.ucp.shopping.` + []string{"checkout", "fulfillment", "discount"}[i] + `":[{"version":"2026-04-08"}]`
		}),
		repeat(lines, func(i int) string {
			return fmt.Sprintf(`{"id":"line_%d","item":{"id":"sku_%[1]d","title":"Stoneware mug","price":1200,"image_url":"https://shop.example/%[1]d.jpg"},`+
				`"quantity":2,"totals":%s,"com.example.shelf":"A%[1]d"}`, i, totals(2400))
		}),
		totals(2400*lines), ids, 100*lines,
		repeat(lines, func(i int) string { return fmt.Sprintf(`{"path":"$.line_items[%d]","amount":100}`, i) }),
	)
}

type mirrorLoader struct{ *Library }

func (l mirrorLoader) Load(address string) (any, error) {
	data, err := l.readMirror(address)
	if err != nil {
		return nil, err
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(data))
}

// BenchmarkValidate parses and validates a checkout, formats included. The
// baseline is jsonschema on the plain allOf of the published extensions.
func BenchmarkValidate(b *testing.B) {
	l, r := published(b), release.For(ucp.Version20260408)
	part := func(name string) Part {
		c, _ := r.Capability(name)
		return Part{Name: name, URL: c.Schema, Parents: c.Extends}
	}
	target := Target{
		Release: r, Kind: Response, Operation: "get_checkout",
		Base: part(ucp.CapabilityCheckout), Extensions: []Part{part(ucp.CapabilityDiscount), part(ucp.CapabilityFulfillment)},
	}
	c := jsonschema.NewCompiler()
	c.UseLoader(mirrorLoader{l})
	c.AssertFormat()
	plain, _ := jsonschema.UnmarshalJSON(strings.NewReader(`{"allOf": [` + repeat(2, func(i int) string {
		return `{"$ref": "` + target.Extensions[i].URL + defsPrefix + ucp.CapabilityCheckout + `"}`
	}) + `]}`))
	if err := c.AddResource("urn:plain", plain); err != nil {
		b.Fatal(err)
	}
	baseline := c.MustCompile("urn:plain")
	if missing := l.Compose(b.Context(), target, false).Missing; missing != nil {
		b.Fatal(missing)
	}
	for _, lines := range []int{2, 100, 1000} {
		document := benchmarkCheckout(lines)
		b.Run(fmt.Sprint(lines, "/baseline"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				v, _ := jsonschema.UnmarshalJSON(bytes.NewReader(document))
				if err := baseline.Validate(v); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(fmt.Sprint(lines, "/ucpkit"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if got, err := l.Compose(b.Context(), target, false).Schema.Validate(document); got != nil || err != nil {
					b.Fatal(got, err)
				}
			}
		})
	}
}
