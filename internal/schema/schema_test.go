package schema

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

const thingURL = "https://example.com/thing.json"

// A web answers every request from memory, by URL. An empty body is a 404.
type web func(r *http.Request) string

func (w web) RoundTrip(r *http.Request) (*http.Response, error) {
	body, status := w(r), http.StatusOK
	if body == "" {
		status = http.StatusNotFound
	}
	return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body)), ContentLength: -1}, r.Context().Err()
}

func libraryOn(w web) *Library {
	client := httpx.New(httpx.Config{Timeout: time.Minute, Wrap: func(http.RoundTripper) http.RoundTripper { return w }})
	return NewLibrary(Config{HTTP: client, MaxBytes: 1 << 20, MaxFiles: 500, MaxDepth: 128})
}

func libraryOf(files map[string]string) *Library {
	return libraryOn(func(r *http.Request) string { return files[r.URL.String()] })
}

func thing(kind Kind, operation string, extensions ...Part) Target {
	return Target{
		Release: release.For(ucp.Version20260408), Kind: kind, Operation: operation,
		Base: Part{Name: "com.example.thing", URL: thingURL}, Extensions: extensions,
	}
}

func extension(name string) Part {
	return Part{Name: "com.example." + name, URL: "https://example.com/" + name + ".json", Parents: []string{"com.example.thing"}}
}

func brief(violations []ucp.Violation) string {
	var list []string
	for _, v := range violations {
		list = append(list, v.Path+" "+v.Rule)
	}
	return strings.Join(list, ", ")
}

func expect(t *testing.T, c *Composition, document, want string) {
	t.Helper()
	if c.Schema == nil {
		t.Fatalf("no schema: %v", c.Missing)
	}
	if got, err := c.Schema.Validate([]byte(document)); err != nil || brief(got) != want {
		t.Errorf("%s: got %q, %v; want %q", document, brief(got), err, want)
	}
}

func TestAnnotations(t *testing.T) {
	l := libraryOf(map[string]string{thingURL: `{
		"required": ["id", "soon", "secret"],
		"properties": {
			"id": {"type": "string", "ucp_request": {"create": "omit", "complete": "optional"}},
			"secret": {"ucp_response": "omit", "ucp_request": "optional"},
			"soon": {"ucp_request": {"transition": {"from": "optional", "to": "omit"}}},
			"later": {"ucp_request": {"update": {"transition": {"from": "required", "to": "omit"}}}},
			"ucp_request": {"type": "integer"}
		},
		"if": {"required": ["gift"]},
		"then": {"properties": {"note": {"ucp_request": {"create": "required"}}}},
		"allOf": [
			{"required": ["total"], "properties": {"total": {"type": "integer"}}},
			{"properties": {"total": {"ucp_request": "omit"}}}
		]}`})
	for _, c := range []struct {
		kind                      Kind
		operation, document, want string
	}{
		{Request, "create_thing", `{"id": 1, "total": "x"}`, ""},
		{Request, "create_thing", `{"gift": 1, "ucp_request": ""}`, "$.note required, $.ucp_request type"},
		{Request, "update_thing", `{}`, "$.id required, $.later required"},
		{Request, "complete_thing", `{}`, ""},
		{Request, "complete_thing", `{"id": 1}`, "$.id type"},
		{Response, "get_thing", `{}`, "$.id required, $.soon required, $.total required"},
	} {
		expect(t, l.Compose(t.Context(), thing(c.kind, c.operation), false), c.document, c.want)
	}
}

func TestEntryPoints(t *testing.T) {
	needs := func(shape, member string) string {
		return `{"allOf": [{"$ref": "thing.json#/$defs/` + shape + `"}, {"required": ["` + member + `"]}]}`
	}
	l := libraryOf(map[string]string{
		thingURL:                          `{"$defs": {"search_request": {"required": ["query"]}, "search_response": {"required": ["hits"]}, "get_thing_response": {}}}`,
		"https://example.com/nested.json": `{"$defs": {"com.example.thing": {"$defs": {"search_request": ` + needs("search_request", "nested") + `}}}}`,
		"https://example.com/direct.json": `{"$defs": {"thing": ` + needs("search_response", "direct") + `}}`,
		"https://example.com/choice.json": `{"$defs": {"com.example.thing": {"oneOf": [` + needs("search_response", "a") + `,` + needs("get_thing_response", "b") + `]}}}`,
		"https://example.com/hollow.json": `{"$defs": {"other": {}}}`,
	})
	parts := []Part{extension("nested"), extension("direct"), extension("choice")}
	expect(t, l.Compose(t.Context(), thing(Request, "search_things", parts...), false), `{}`, "$.query required, $.nested required")
	expect(t, l.Compose(t.Context(), thing(Response, "search_things", parts...), false), `{}`, "$.hits required, $.direct required, $.a required")
	expect(t, l.Compose(t.Context(), thing(Response, "get_thing", parts...), false), `{}`, "$.b required")
	if c := l.Compose(t.Context(), thing(Request, "create_thing", parts...), false); c.Schema != nil || c.Missing != nil {
		t.Errorf("a root that checks nothing was used: %+v", c)
	}
	if c := l.Compose(t.Context(), thing(Request, "search_things", extension("hollow")), false); len(c.Missing) != 1 || !errors.Is(c.Missing[0], errNoEntry) {
		t.Errorf("an extension with no entry: %v", c.Missing)
	}
}

func TestLocate(t *testing.T) {
	for _, c := range []struct {
		release   ucp.Version
		ref, want string
	}{
		{ucp.Version20260408, "https://ucp.dev/schemas/a.json", "2026-04-08/schemas/a.json"},
		{ucp.Version20260408, "https://UCP.dev/latest/schemas/a.json", "2026-04-08/schemas/a.json"},
		{ucp.Version20260408, "https://ucp.dev/2026-01-11/schemas/a.json", "2026-01-11/schemas/a.json"},
		{ucp.Version20260408, "../b.json#/$defs/x", "2026-04-08/schemas/b.json"},
		{ucp.VersionFebruaryDraft, "https://ucp.dev/schemas/a.json", "2026-01-23/schemas/a.json"},
		{ucp.VersionFebruaryDraft, "https://ucp.dev/2026-01-11/schemas/a.json", "2026-01-23/schemas/a.json"},
	} {
		if got, err := locate(release.For(c.release), site+"2026-04-08/schemas/shopping/x.json", c.ref); err != nil || got.file != site+c.want {
			t.Errorf("%s in %s: %v, %v", c.ref, c.release, got, err)
		}
	}
}

func TestOtherDialects(t *testing.T) {
	l := libraryOf(map[string]string{thingURL: `{
		"$id": "https://example.com/moved/thing.json",
		"properties": {
			"pair": {"items": [{"type": "string"}], "additionalItems": false},
			"anchored": {"$ref": "#n"},
			"old": {"$ref": "#/definitions/a~1b%20c"},
			"ahead": {"pattern": "^(?!x)"},
			"tree": {"$ref": "#"}
		},
		"dependencies": {"a": ["b"]},
		"definitions": {"a/b c": {"type": "null"}},
		"$defs": {"n": {"$anchor": "n", "maximum": 5}, "unused": {"$ref": "gone.json"}}}`})
	expect(t, l.Compose(t.Context(), thing(Response, "get_thing"), false),
		`{"pair": [1], "anchored": 1e999999999, "old": 1, "ahead": "x", "tree": {"a": 1}}`,
		"$.anchored maximum, $.old type, $.pair[0] type, $.tree.b dependentRequired")
}

// Tuning changes how a schema is applied, and must not change the verdict.
func TestTunedSchemasKeepTheirRules(t *testing.T) {
	c := libraryOf(map[string]string{thingURL: `{
		"additionalProperties": {"$ref": "#/$defs/alias"},
		"properties": {"small": {"$ref": "#/$defs/whole", "maximum": 5}, "a b/~%": {"$ref": "#/$defs/whole", "minimum": 5}},
		"required": [],
		"$defs": {"alias": {"$ref": "#/$defs/whole"}, "whole": {"type": "integer"}}}`}).Compose(t.Context(), thing(Response, "get_thing"), false)
	expect(t, c, `{"a": 1, "b": 2.0, "c": 1e30, "small": 5}`, "")
	expect(t, c, `{"a": 1.5, "a b/~%": 1, "b": "1", "c": null, "small": 6}`, `$.a type, $["a b/~%"] minimum, $.b type, $.c type, $.small maximum`)

	c = libraryOf(map[string]string{thingURL: `{"properties": {
		"a": {"items": {"minimum": 1, "maximum": 9007199254740992}}, "b": {"items": {"minimum": 0.5}}}}`}).Compose(t.Context(), thing(Response, "get_thing"), false)
	expect(t, c, `{"a": [1, 1.5, "x", 9007199254740992, 0.9, 9007199254740993, -1e400], "b": [0.5, 1, 0]}`,
		"$.a[4] minimum, $.a[5] maximum, $.a[6] minimum, $.b[2] minimum")
}

func TestViolationsQuoteNoValue(t *testing.T) {
	rules := []string{
		`"type": "null"`, `"enum": ["a"]`, `"const": "a"`, `"format": "uri"`, `"pattern": "^a"`, `"maxLength": 1`, `"minLength": 99`,
		`"not": {}`, `"oneOf": [{}, {}]`, `"anyOf": [{"const": 1}, {"type": "null"}]`, `"maximum": 1`, `"multipleOf": 5`,
		`"propertyNames": {"maxLength": 1}`, `"uniqueItems": true`, `"contains": {"type": "null"}`,
	}
	for _, rule := range rules {
		s := libraryOf(map[string]string{thingURL: `{"properties": {"v": {` + rule + `}}}`}).Compose(t.Context(), thing(Response, "get_thing"), false).Schema
		var all []ucp.Violation
		for _, value := range []string{`"4242"`, `4242`, `["4242", "4242"]`, `{"4242": "4242"}`} {
			got, _ := s.Validate([]byte(`{"v": ` + value + `}`))
			all = append(all, got...)
		}
		if len(all) == 0 || strings.Contains(fmt.Sprint(all), "4242") || all[0].Path != "$.v" || !strings.HasPrefix(rule, `"`+all[0].Rule+`"`) {
			t.Errorf("%s: %v", rule, all)
		}
	}
}

func repeat(n int, item func(i int) string) string {
	list := make([]string, n)
	for i := range list {
		list[i] = item(i)
	}
	return strings.Join(list, ",")
}

// allocated returns the bytes that f allocates, which bounds its time as well.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestSlowSchemasAreRefused(t *testing.T) {
	ladder := func(n int, rung string) string {
		return `{"properties": {"x": {"$ref": "#/$defs/0"}}, "$defs": {` + repeat(n, func(i int) string {
			return fmt.Sprintf(`"%d": %s`, i, strings.ReplaceAll(rung, "NEXT", fmt.Sprintf(`{"$ref": "#/$defs/%d"}`, i+1)))
		}) + `, "` + strconv.Itoa(n) + `": {}}}`
	}
	properties := func(n int, schema func(int) string) string {
		return `{"properties": {` + repeat(n, func(i int) string { return fmt.Sprintf(`"p%d": %s`, i, schema(i)) }) + `}}`
	}
	for name, c := range map[string]struct{ schema, want string }{
		"allOf fan-out":   {ladder(60, `{"allOf": [NEXT, NEXT]}`), "to one value"},
		"anyOf fan-out":   {ladder(60, `{"anyOf": [NEXT, NEXT]}`), "to one value"},
		"long chain":      {ladder(500, `NEXT`), "to one value"},
		"longer chain":    {ladder(9000, `NEXT`), "subschemas"},
		"cycle":           {`{"properties": {"x": {"$ref": "#/$defs/a"}}, "$defs": {"a": {"not": {"$ref": "#/$defs/a"}}}}`, "endless chain"},
		"wide":            {properties(20_000, func(int) string { return "{}" }), "subschemas"},
		"long pattern":    {properties(1, func(int) string { return `{"pattern": "` + strings.Repeat("a?", 100_000) + `"}` }), "regular expressions"},
		"nested repeats":  {properties(1, func(int) string { return `{"pattern": "(a{1000}){1000}"}` }), "regular expressions"},
		"large pattern":   {properties(1, func(int) string { return `{"pattern": "` + strings.Repeat("a{1000}", 100) + `"}` }), "regular expressions"},
		"many patterns":   {properties(1000, func(i int) string { return fmt.Sprintf(`{"pattern": "a{1000}%d"}`, i) }), "regular expressions"},
		"deep":            {strings.Repeat(`{"not":`, 5000) + `{}` + strings.Repeat(`}`, 5000), "nests deeper"},
		"large":           {`{"title": "` + strings.Repeat("a", 2<<20) + `"}`, "larger than the limit"},
		"not a schema":    {`{"properties": {"x": {"type": "text"}}}`, "not a valid JSON Schema"},
		"dangling":        {`{"$ref": "#/$defs/gone"}`, "nothing at"},
		"an error page":   {`<html>`, "not valid JSON"},
		"dynamic":         {`{"properties": {"x": {"$dynamicRef": "#a"}}}`, "not supported"},
		"not even object": {`null`, "not a JSON object"},
	} {
		var got *Composition
		l := libraryOf(map[string]string{thingURL: c.schema})
		used := allocated(func() { got = l.Compose(t.Context(), thing(Response, "get_thing"), false) })
		if got.Schema != nil || len(got.Missing) != 1 || !strings.Contains(got.Missing[0].Error(), c.want) || used > 96<<20 {
			t.Errorf("%s: %v, after allocating %d MiB", name, got.Missing, used>>20)
		}
	}
}

func TestSlowValidationsAreRefused(t *testing.T) {
	for name, c := range map[string]struct{ schema, document string }{
		"doubling at each level": {
			`{"properties": {"x": {"allOf": [{"$ref": "#"}, {"$ref": "#"}]}}}`, strings.Repeat(`{"x":`, 100) + `1` + strings.Repeat(`}`, 100),
		},
		"a pattern on a long string": {`{"properties": {"x": {"pattern": "(a?){1000}b"}}}`, `{"x": "` + strings.Repeat("a", 1<<20) + `"}`},
		"an enum on a long list": {
			`{"properties": {"x": {"items": {"enum": [` + repeat(2000, strconv.Itoa) + `]}}}}`, `{"x": [` + repeat(50_000, strconv.Itoa) + `]}`,
		},
	} {
		s := libraryOf(map[string]string{thingURL: c.schema}).Compose(t.Context(), thing(Response, "get_thing"), false).Schema
		var err error
		used := allocated(func() { _, err = s.Validate([]byte(c.document)) })
		if _, refused := errors.AsType[*LimitError](err); !refused || used > 32<<20 {
			t.Errorf("%s: %v, after allocating %d MiB", name, err, used>>20)
		}
	}
}

func TestFilesAreBounded(t *testing.T) {
	for want, padding := range map[string]int{"500 files": 0, "bytes in all": 900 << 10} {
		var fetched atomic.Int64
		l := libraryOn(func(*http.Request) string {
			return fmt.Sprintf(`{"$comment": "%*s", "$ref": "%d.json"}`, padding, "", fetched.Add(1))
		})
		c := l.Compose(t.Context(), thing(Response, "get_thing"), false)
		if len(c.Missing) != 1 || !strings.Contains(c.Missing[0].Error(), want) || fetched.Load() > 500 || l.files.size > filesSize {
			t.Errorf("%v, after %d fetches", c.Missing, fetched.Load())
		}
	}
}

func TestReferencesAreGuarded(t *testing.T) {
	var hits atomic.Int64
	private := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { hits.Add(1) }))
	defer private.Close()
	local := filepath.Join(t.TempDir(), "local.json")
	if err := os.WriteFile(local, []byte(`{}`), 0o600); err != nil {
		t.Fatal(err)
	}
	for ref, want := range map[string]string{
		"file://" + local:                                "not an HTTPS URL",
		"file://localhost" + local:                       "not an HTTPS URL",
		private.URL + "/a.json":                          "not a public address",
		strings.Replace(private.URL, "https", "http", 1): "not HTTPS",
	} {
		l := NewLibrary(Config{
			HTTP: httpx.New(httpx.Config{Timeout: time.Minute}), MaxBytes: 1 << 20, MaxFiles: 5, MaxDepth: 128,
			Mirror: fstest.MapFS{"example.com/thing.json": {Data: []byte(`{"$ref": "` + ref + `"}`)}},
		})
		if c := l.Compose(t.Context(), thing(Response, "get_thing"), false); len(c.Missing) != 1 || !strings.Contains(c.Missing[0].Error(), want) || hits.Load() > 0 {
			t.Errorf("%s: %v", ref, c.Missing)
		}
	}
	if name, ok := mirrorName("https://example.com/%2e%2e/%2e%2e/local.json"); ok {
		t.Errorf("a URL leaves the mirror as %s", name)
	}
}

func TestFetchesAreParallelAndShared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fetched atomic.Int64
		l := libraryOn(func(r *http.Request) string {
			fetched.Add(1)
			time.Sleep(time.Second)
			if r.URL.String() == thingURL {
				return `{"allOf": [` + repeat(8, func(i int) string { return fmt.Sprintf(`{"$ref": "%d.json"}`, i) }) + `]}`
			}
			return `{"required": ["id"]}`
		})
		start := time.Now()
		for range 10 {
			go l.Compose(t.Context(), thing(Response, "get_thing", extension("a"), extension("b")), false)
		}
		expect(t, l.Compose(t.Context(), thing(Response, "cancel_thing", extension("a"), extension("b")), false), `{}`, "$.id required")
		synctest.Wait()
		if time.Since(start) != 2*time.Second || fetched.Load() != 11 || l.Compilations() != 1 {
			t.Errorf("%v, %d fetches, %d compilations", time.Since(start), fetched.Load(), l.Compilations())
		}
	})
}

func TestAnEvictedSchemaIsComposedAgain(t *testing.T) {
	l := libraryOf(map[string]string{thingURL: `{"required": ["id"]}`})
	l.compiled.limit = 0
	for range 2 {
		expect(t, l.Compose(t.Context(), thing(Response, "get_thing"), false), `{}`, "$.id required")
	}
	if l.Compilations() != 2 {
		t.Errorf("%d compilations", l.Compilations())
	}
}

func TestABadExtensionCostsOnlyItself(t *testing.T) {
	l := libraryOf(map[string]string{
		thingURL:                          `{"required": ["id"]}`,
		"https://example.com/broken.json": `{"$defs": {"thing": {"minimum": "x"}}}`,
		"https://example.com/good.json":   `{"$defs": {"thing": {"required": ["good"]}}}`,
	})
	c := l.Compose(t.Context(), thing(Response, "get_thing", extension("broken"), extension("gone"), extension("good")), false)
	expect(t, c, `{}`, "$.id required, $.good required")
	if len(c.Missing) != 2 || c.Missing[0].Name != "com.example.gone" || c.Missing[1].Name != "com.example.broken" {
		t.Errorf("missing: %v", c.Missing)
	}
}

func TestACanceledCallIsNotRemembered(t *testing.T) {
	l := libraryOf(map[string]string{thingURL: `{"required": ["id"]}`})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if c := l.Compose(ctx, thing(Response, "get_thing"), false); len(c.Missing) != 1 || !errors.Is(c.Missing[0], context.Canceled) {
		t.Errorf("missing: %v", c.Missing)
	}
	expect(t, l.Compose(t.Context(), thing(Response, "get_thing"), false), `{}`, "$.id required")
}

func TestConstraints(t *testing.T) {
	const request = `{"lines": [{"id": "a", "n": 2}, {"id": "b", "n": 1.0}], "codes": ["X"]}`
	root := func(c string) string { return `{"ucp": {"request_constraints": ` + c + `}}` }
	got := map[string]string{}
	want := map[string]string{
		root(`{"required": ["buyer", "lines"]}`):                                       "$.buyer required",
		root(`{"path": "$['lines'][*]", "properties": {"n": {"const": 1}}}`):           "$.lines[0].n const",
		root(`{"path": "$.lines[?@.id == 'b']", "properties": {"n": {"enum": [3]}}}`):  "$.lines[1].n enum",
		root(`{"path": "$.lines[?@.id != '$,..' && @.n > 1]", "required": ["x"]}`):     "$.lines[0].x required",
		root(`{"properties": {"codes": {"const": ["X"]}, "absent": {"const": 1}}}`):    "",
		root(`{"anyOf": [{"required": ["x"]}, {"required": ["codes"]}]}`):              "",
		root(`{"anyOf": [{"required": ["x"]}, {"required": ["y"]}]}`):                  "$ anyOf",
		`{"lines": [{}, ` + root(`{"required": ["x"]}`) + `]}`:                         "$.lines[1].x required",
		`{"metadata": ` + root(`{"path": "$", "required": ["x"]}`) + `}`:               "",
		root(`{"path": "$.nowhere", "required": ["x"]}`):                               "",
		root(`{"path": "$.*[*]", "required": ["x"]}`):                                  "", // it also selects a string
		root(`{"path": "$..*..*", "required": ["x"]}`):                                 "",
		root(`{"path": "$.lines[0,0]", "required": ["x"]}`):                            "",
		root(`{"path": "$[", "required": ["x"]}`):                                      "",
		root(`{"required": ["x", "x"]}`):                                               "",
		root(`{"required": ["x"], "minProperties": 9}`):                                "",
		root(`{"required": ["x"], "properties": {"a": {"const": 1, "required": []}}}`): "",
	}
	l := libraryOf(nil)
	for reply := range want {
		l.RememberConstraints("one", []byte(reply))
		got[reply] = strings.ReplaceAll(brief(l.CheckConstraints("one", []byte(request))), "request_constraints.", "")
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	large := []byte(root(`{"required": ["` + strings.Repeat("x", 100<<10) + `"]}`))
	for i := range 100 {
		l.RememberConstraints(strconv.Itoa(i), large)
	}
	if l.constraints.size > constraintsSize || l.CheckConstraints("0", []byte(request)) != nil || l.CheckConstraints("99", []byte(request)) == nil {
		t.Errorf("the oldest were not forgotten: %d bytes", l.constraints.size)
	}
}

func FuzzSchema(f *testing.F) {
	f.Add(`{"properties": {"a": {"$ref": "#/$defs/a", "ucp_request": "required"}}, "$defs": {"a": {"items": {"$ref": "#"}, "minimum": 1}}}`, `{"a": [{"a": 0}]}`)
	f.Add(`{"requires": {"protocol": {"min": "2026"}}, "oneOf": [{"propertyNames": {"pattern": "^a"}}, {"multipleOf": 0.5}]}`, `{"b": 1e400}`)
	f.Add(`{"$defs": {"create_request": {"contains": false}, "thing": {"allOf": [{"$ref": "thing.json#/$defs/create_request"}]}}}`, `[1]`)
	f.Fuzz(func(t *testing.T, schema, document string) {
		c := libraryOn(func(*http.Request) string { return schema }).Compose(t.Context(), thing(Request, "create_thing", extension("a")), false)
		if c.Schema == nil {
			return
		}
		if got, _ := c.Schema.Validate([]byte(document)); len(got) > maxViolations {
			t.Errorf("%d violations", len(got))
		}
	})
}

func FuzzConstraints(f *testing.F) {
	f.Add(`{"ucp": {"request_constraints": {"path": "$.a[?@.id == 'x']", "properties": {"n": {"enum": [1]}}}}}`, `{"a": [{"id": "x", "n": 2}]}`)
	f.Add(`{"a": [{"ucp": {"request_constraints": {"anyOf": [{"required": ["b"]}]}}}]}`, `{"a": [{}]}`)
	f.Add(`{"ucp": {"request_constraints": {"path": "$.a[1:-1:2][?length(@.b) > count(@.*)]", "required": ["c"]}}}`, `{"a": [[{"b": "xx"}], [{}], 1]}`)
	l := libraryOf(nil)
	f.Fuzz(func(t *testing.T, reply, request string) {
		l.RememberConstraints("one", []byte(reply))
		if got := l.CheckConstraints("one", []byte(request)); len(got) > maxViolations {
			t.Errorf("%d violations", len(got))
		}
	})
}
