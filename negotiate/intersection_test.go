package negotiate_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func vendorEntry(version string, extends ...string) ucp.Capability {
	return ucp.Capability{Version: ucp.Version(version), Spec: "https://example.com/spec", Schema: "https://example.com/s.json", Extends: extends}
}

func withCapabilities(version string, members ...string) negotiate.ConnectOption {
	return negotiate.WithProfile([]byte(strings.Replace(profileOf(version, ""), `"capabilities":{`, `"capabilities":{`+strings.Join(append(members, ""), ","), 1)))
}

func TestWhyNot(t *testing.T) {
	ours := ucp.Capabilities{"com.example.a": {vendorEntry("2026-01-01"), vendorEntry("2026-02-01")}}
	p := pages(nil).platform(t, negotiate.Config{Capabilities: ours, Disable: []string{ucp.CapabilityCart}})
	const a, discount = "com.example.a", ucp.CapabilityDiscount
	for _, c := range []struct {
		release, name, entries string
		want                   negotiate.DropReason
	}{
		{"2026-08-25", a, `{"version":"2026-01-01"},{"version":"2026-03-01"}`, ""},
		{"2026-08-25", a, `{"version":"2026-03-01"}`, negotiate.DropVersion},
		{"2026-01-23", a, `{"version":"2026-03-01"}`, ""},
		{"2026-08-25", a, `{"version":"2026-01-01","schema":"https://cdn.example.com/s.json"}`, negotiate.DropAuthority},
		{"2026-08-25", a, `{"version":"2026-01-01","spec":"https://docs.example.net/"}`, ""},
		{"2026-04-08", a, `{"version":"2026-01-01","spec":"https://docs.example.net/"}`, negotiate.DropAuthority},
		{"2026-08-25", a, `{"version":"2026-01-01","extends":["dev.ucp.shopping.cart","dev.ucp.shopping.checkout"]}`, ""},
		{"2026-08-25", a, `{"version":"2026-01-01","extends":"com.example.a"}`, negotiate.DropNoParent},
		{"2026-08-25", a, `{"version":"2026-01-01","requires":{"protocol":{"min":"2027-01-01"}}}`, negotiate.DropRequires},
		{"2026-08-25", discount, `{"version":"2026-04-08"}`, negotiate.DropVersion},
		{"2026-08-25", discount, `{"version":"2026-08-25","schema":"https://evil.example/d.json"}`, negotiate.DropAuthority},
		{"2026-04-08", discount, `{"version":"2026-04-08","schema":"https://evil.example/d.json"}`, ""},
		{"2026-08-25", ucp.CapabilityCart, `{"version":"2026-08-25"}`, negotiate.DropNotOurs},
		{"2026-08-25", ucp.CapabilityAP2Mandate, `{"version":"2026-08-25"}`, negotiate.DropNotOurs},
		{"2026-08-25", discount, ``, negotiate.DropNotOffered},
	} {
		shop := testkit.Must(p.Connect(t.Context(), "shop.example", withCapabilities(c.release, fmt.Sprintf(`%q:[%s]`, c.name, c.entries))))(t)
		entry, active := shop.Capability(c.name)
		if drop, _ := shop.WhyNot(c.name); drop.Reason != c.want || active != (c.want == "") || strings.Contains(entry.Schema, "evil") {
			t.Errorf("%+v: %v, schema %s", c, drop, entry.Schema)
		}
	}
}

func TestIntersectionProperties(t *testing.T) {
	names := strings.Fields("com.example.a com.example.b com.example.c com.example.d com.example.e")
	ours := ucp.Capabilities{}
	for _, name := range names {
		ours[name] = []ucp.Capability{vendorEntry("2026-01-01"), vendorEntry("2026-02-01")}
	}
	p := pages(nil).platform(t, negotiate.Config{Capabilities: ours})
	subset := func(of ...string) *rapid.Generator[[]string] {
		return rapid.SliceOfDistinct(rapid.SampledFrom(of), rapid.ID)
	}
	rapid.Check(t, func(rt *rapid.T) {
		theirs, shared := ucp.Capabilities{}, map[string]ucp.Capability{}
		for _, name := range subset(names...).Draw(rt, "names") {
			theirs[name] = []ucp.Capability{}
			for _, version := range subset("2026-01-01", "2026-02-01", "2026-03-01").Draw(rt, "versions") {
				entry := vendorEntry(version, subset(append(names, ucp.CapabilityCheckout, "com.example.absent")...).Draw(rt, "parents")...)
				if theirs[name] = append(theirs[name], entry); version != "2026-03-01" && entry.Version > shared[name].Version {
					shared[name] = entry
				}
			}
		}
		connect := func() *negotiate.Business {
			var members []string
			for _, name := range rapid.Permutation(names).Draw(rt, "order") {
				if theirs[name] != nil {
					entries, _ := json.Marshal(rapid.Permutation(theirs[name]).Draw(rt, "entries"))
					members = append(members, fmt.Sprintf("%q:%s", name, entries))
				}
			}
			return testkit.Must(p.Connect(t.Context(), "shop.example", withCapabilities("2026-08-25", members...)))(t)
		}
		shop, shuffled := connect(), connect()
		if !slices.Equal(shop.Capabilities(), shuffled.Capabilities()) {
			rt.Fatalf("%v, and in another order %v", shop.Capabilities(), shuffled.Capabilities())
		}
		for _, name := range names {
			want, inCommon := shared[name]
			got, active := shop.Capability(name)
			hasParent := len(want.Extends) == 0 || slices.ContainsFunc(want.Extends, shop.Supports)
			if active != (inCommon && hasParent) || active && got.Version != want.Version {
				rt.Fatalf("%s: active %t at %s; in common %t, with a parent %t", name, active, got.Version, inCommon, hasParent)
			}
		}
	})
}

func TestConformanceProfiles(t *testing.T) {
	profiles := map[string]string{}
	for _, name := range fixtures.Glob(t, "data/captures/profile-*.json") {
		profiles[filepath.Base(name)] = string(fixtures.Read(t, name))
	}
	for _, r := range fixtures.Recordings(t) {
		for _, e := range r.Exchanges {
			if strings.HasSuffix(e.Request.URL, "/.well-known/ucp") && e.Response.Status == 200 {
				// They were recorded over plain HTTP. Nothing here is dialled.
				profiles[r.Name] = strings.ReplaceAll(e.Response.Body, "http://", "https://")
			}
		}
	}
	p, usable := pages(nil).platform(t, negotiate.Config{}), 0
	for name, body := range profiles {
		shop, err := p.Connect(t.Context(), "shop.example", negotiate.WithProfile([]byte(body)))
		if e, typed := errors.AsType[*ucp.Error](err); err != nil {
			if t.Logf("%s: %v", name, err); !typed || e.Party != ucp.PartyBusinessProfile || e.Detail == "" {
				t.Errorf("%s: %v does not blame the profile", name, err)
			}
			continue
		}
		usable++
		if !strings.Contains(strings.ReplaceAll(body, `\/`, "/"), `"`+shop.Endpoint()+`"`) {
			t.Errorf("%s: endpoint %q", name, shop.Endpoint())
		}
		drops := shop.Drops()
		for capability := range shop.Profile().UCP.Capabilities {
			if shop.Supports(capability) == slices.ContainsFunc(drops, func(d negotiate.Drop) bool { return d.Name == capability }) {
				t.Errorf("%s: %s is not either active or dropped", name, capability)
			}
		}
		if t.Logf("%s: %v, %d capabilities, drops %v", name, shop, len(shop.Capabilities()), drops); strings.Contains(body, "myshopify.com") {
			if !shop.Supports(ucp.CapabilityFulfillment) || shop.Transport() != ucp.TransportMCP || len(shop.PaymentHandlers()) == 0 {
				t.Errorf("%s: cannot buy from %v with %v", name, shop, shop.Capabilities())
			}
		}
	}
	if usable == 0 {
		t.Error("no profile is usable")
	}
}

func FuzzProfile(f *testing.F) {
	f.Add(profileOf("2026-08-25", `"supported_versions":{"2026-04-08":"https://shop.example/a"},"payment_handlers":{"a.b":[{"id":"x","schema":"https://b.a/"}]},`))
	f.Add(`{"version":"2026-01-11","capabilities":[{"name":"dev.ucp.shopping.discount","extends":"a","requires":{"protocol":{}}}],"signing_keys":[{"kid":1}],
		"services":{"dev.ucp.shopping":{"rest":{"endpoint":"https://a.example"}}},"payment":{"handlers":[{"id":"h"}]}}`)
	p := pages(nil).platform(f, negotiate.Config{})
	f.Fuzz(func(t *testing.T, document string) {
		shop, err := p.Connect(t.Context(), "shop.example", negotiate.WithProfile([]byte(document)))
		if _, typed := errors.AsType[*ucp.Error](err); (shop != nil) == typed {
			t.Fatalf("got %v and %v", shop, err)
		}
		if err == nil {
			shop.PaymentHandlers()
			testkit.Must(json.Marshal(shop.Profile()))(t)
			for _, name := range shop.Capabilities() {
				if _, ok := shop.Capability(name); !ok {
					t.Fatalf("%s is listed and not there", name)
				}
			}
		}
	})
}
