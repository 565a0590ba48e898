package negotiate_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// offlinePlatform has no schemas but its mirror's.
func offlinePlatform(tb testing.TB, cfg negotiate.Config) *negotiate.Platform {
	tb.Helper()
	cfg.ProfileURL, cfg.LoopbackOnly = "https://agent.example/ucp", true
	return testkit.Must(negotiate.NewPlatform(cfg))(tb)
}

// mirroredCapabilities returns those of a release that have a schema in the mirror.
func mirroredCapabilities(mirror fs.FS, v ucp.Version) (names []string) {
	r := release.For(v)
	for name, list := range r.Capabilities() {
		file := strings.Replace(list[0].Schema, "ucp.dev/schemas", "ucp.dev/2026-01-23/schemas", 1)
		if _, err := fs.Stat(mirror, strings.TrimPrefix(file, "https://")); err == nil && (!r.CommonAP2Name || name != release.AP2MandateBeforeAugust) {
			names = append(names, name)
		}
	}
	return names
}

// brief gives each violation as its path and rule.
func brief(violations []ucp.Violation) (list []string) {
	for _, v := range violations {
		list = append(list, v.Path+" "+v.Rule)
	}
	return list
}

// compileAlone compiles a composed document with a compiler that can load nothing.
func compileAlone(t *testing.T, s *negotiate.Schema) *jsonschema.Schema {
	t.Helper()
	c := jsonschema.NewCompiler()
	c.UseLoader(jsonschema.SchemeURLLoader{})
	if err := c.AddResource("urn:test", testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(s.JSON())))(t)); err != nil {
		t.Fatal(err)
	}
	return testkit.Must(c.Compile("urn:test"))(t)
}

func TestConformanceSchemasOfEveryOperation(t *testing.T) {
	mirror := fixtures.Schemas(t)
	for _, v := range ucp.Versions() {
		t.Run(string(v), func(t *testing.T) {
			t.Parallel()
			names := mirroredCapabilities(mirror, v)
			all := testkit.Must(offlinePlatform(t, negotiate.Config{SchemaMirror: mirror}).Schemas(v, names...))(t)
			for name := range release.For(v).Capabilities() {
				if slices.Contains(names, name) == schema.Unpublished(release.For(v), name) {
					t.Errorf("whether %s has a published schema is misjudged", name)
				}
			}
			dir := t.TempDir()
			if err := all.WriteMirror(t.Context(), dir); err != nil {
				t.Fatal(err)
			}
			copied := testkit.Must(offlinePlatform(t, negotiate.Config{SchemaMirror: os.DirFS(dir)}).Schemas(v, names...))(t)
			if len(all.Operations()) < 6 {
				t.Fatalf("operations: %v", all.Operations())
			}
			checked := map[string]bool{}
			check := func(op string, s, again *negotiate.Schema) {
				text := s.JSON()
				if !bytes.Equal(text, again.JSON()) {
					t.Errorf("%s: the written mirror gives another schema", op)
				}
				if checked[string(text)] {
					return
				}
				checked[string(text)] = true
				if bytes.Contains(text, []byte(`"ucp_re`)) {
					t.Errorf("%s: an annotation is left", op)
				}
				junk := map[string]any{"id": 1, "ids": 1, "query": 1, "line_items": 1, "payment": 1}
				if compileAlone(t, s).Validate(junk) == nil {
					t.Errorf("%s accepts junk", op)
				}
			}
			for _, op := range all.Operations() {
				check(op, testkit.Must(all.Response(t.Context(), op))(t), testkit.Must(copied.Response(t.Context(), op))(t))
				request, err := all.Request(t.Context(), op)
				if bodiless := strings.HasPrefix(op, "cancel_") || strings.HasPrefix(op, "get_") && op != "get_product"; bodiless {
					if !errors.Is(err, ucp.ErrUnsupported) {
						t.Errorf("the request of %s: %v", op, err)
					}
					continue
				}
				check(op, testkit.Must(request, err)(t), testkit.Must(copied.Request(t.Context(), op))(t))
			}
			check("profile", testkit.Must(all.BusinessProfile(t.Context()))(t), testkit.Must(copied.BusinessProfile(t.Context()))(t))
		})
	}
}

const giftWrap = "com.example.gift_wrap"

func giftWrapCapability(v ucp.Version) ucp.Capabilities {
	return ucp.Capabilities{giftWrap: {{
		Version: v, Spec: "https://example.com/gift_wrap", Schema: "https://example.com/gift_wrap.json", Extends: ucp.Parents{ucp.CapabilityCheckout},
	}}}
}

// giftWrapSchema cites an older checkout than it is used with, as vendors do.
const giftWrapSchema = `{"$defs": {"dev.ucp.shopping.checkout": {"allOf": [
	{"$ref": "https://ucp.dev/2026-01-23/schemas/shopping/checkout.json"},
	{"properties": {"gift_wrap": {"type": "object", "properties": {"note": {"type": "string", "maxLength": 10}}}}}
]}}}`

func TestConformanceSchemaOfPayloadsAndPlantedFaults(t *testing.T) {
	mirror := fixtures.Schemas(t)
	mirror["example.com/gift_wrap.json"] = &fstest.MapFile{Data: []byte(giftWrapSchema)}
	p := offlinePlatform(t, negotiate.Config{SchemaMirror: mirror, Capabilities: giftWrapCapability("2026-02-02")})
	s := testkit.Must(testkit.Must(p.Schemas(ucp.Version20260408))(t).Response(t.Context(), "get_checkout"))(t)
	for _, name := range fixtures.Glob(t, "data/payloads/*.json") {
		data := fixtures.Read(t, name)
		if got := testkit.Must(s.Validate(data))(t); got != nil {
			t.Errorf("%s: %v", filepath.Base(name), got)
		}
		var co map[string]any
		if err := json.Unmarshal(data, &co); err != nil {
			t.Fatal(err)
		}
		co["line_items"].([]any)[1].(map[string]any)["quantity"] = 0
		co["discounts"] = map[string]any{"codes": []any{5}}
		co["fulfillment"].(map[string]any)["methods"].([]any)[0].(map[string]any)["type"] = "pigeon"
		co["gift_wrap"] = map[string]any{"note": "far too long a note"}
		co["messages"] = []any{map[string]any{"type": "error", "code": "x", "content": "x"}}
		co["signals"] = map[string]any{"Not A Name": 1}
		co["expires_at"] = "soon"
		want := []string{
			"$.discounts.codes[0] type", "$.expires_at format", "$.fulfillment.methods[0].type enum", "$.gift_wrap.note maxLength",
			"$.line_items[1].quantity minimum", "$.messages[0].severity required", "$.signals propertyNames",
		}
		if diff := cmp.Diff(want, brief(testkit.Must(s.Validate(testkit.Must(json.Marshal(co))(t)))(t))); diff != "" {
			t.Errorf("%s: %s", filepath.Base(name), diff)
		}
	}
}

func TestConformanceSchemaOfSpecExamples(t *testing.T) {
	mirror := fixtures.Schemas(t)
	p := offlinePlatform(t, negotiate.Config{SchemaMirror: mirror})
	var examples []struct {
		Version      ucp.Version
		Kind, Source string
		Body         json.RawMessage
	}
	if err := json.Unmarshal(fixtures.Read(t, fixtures.Path(t, "data/spec-examples.json")), &examples); err != nil {
		t.Fatal(err)
	}
	var known map[string][]string
	if err := json.Unmarshal(fixtures.Read(t, "testdata/invalid-spec-examples.json"), &known); err != nil {
		t.Fatal(err)
	}
	for _, e := range examples {
		name, v := string(e.Version)+" "+e.Source, e.Version
		if v == "draft" {
			v = ucp.Version20260825
		}
		// These two demand members of their own, so they are active only where they show.
		names := slices.DeleteFunc(mirroredCapabilities(mirror, v), func(name string) bool {
			return strings.HasSuffix(name, "ap2_mandate") && !bytes.Contains(e.Body, []byte(`"ap2"`)) ||
				name == ucp.CapabilitySplitPayments && !bytes.Contains(e.Body, []byte(`"instruments"`))
		})
		all := testkit.Must(p.Schemas(v, names...))(t)
		var s *negotiate.Schema
		switch resource, verb, _ := strings.Cut(e.Kind, ":"); {
		case resource == "profile":
			s = testkit.Must(all.BusinessProfile(t.Context()))(t)
		case verb == "response":
			s = testkit.Must(all.Response(t.Context(), "get_"+resource))(t)
		default:
			s = testkit.Must(all.Request(t.Context(), verb+"_"+resource))(t)
		}
		got := testkit.Must(s.Validate(e.Body))(t)
		if resource, _, _ := strings.Cut(e.Kind, ":"); resource == "profile" && got != nil {
			if testkit.Must(testkit.Must(all.PlatformProfile(t.Context()))(t).Validate(e.Body))(t) == nil {
				got = nil // the examples do not say whose profile they are
			}
		}
		if diff := cmp.Diff(known[name], brief(got)); diff != "" {
			t.Errorf("%s (%s): %v\n%s", name, e.Kind, got, diff)
		}
	}
}
