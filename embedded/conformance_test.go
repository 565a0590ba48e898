package embedded_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const site = "https://ucp.dev/"

// A mirror loads the site's files from a folder.
type mirror string

func (m mirror) Load(url string) (any, error) {
	data, err := os.ReadFile(filepath.Join(string(m), strings.TrimPrefix(url, site)))
	if err != nil {
		return nil, err
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(data))
}

type rpcMethod struct {
	Name   string
	Params []struct{ Name string }
	Result json.RawMessage
	url    string
}

// publishedMethods lists a service's methods. Those of extensions are in the
// extensions' schemas, which the service refers to only from April on.
func publishedMethods(t *testing.T, root, service string) (methods []rpcMethod) {
	extensions := testkit.Must(filepath.Glob(filepath.Join(filepath.Dir(service), "../../schemas/shopping/*.json")))(t)
	for _, file := range append(extensions, service) {
		var doc struct {
			Methods  json.RawMessage
			Embedded struct{ Methods json.RawMessage }
		}
		if err := json.Unmarshal(fixtures.Read(t, file), &doc); err != nil {
			t.Fatal(err)
		}
		raw, at := doc.Embedded.Methods, "#/embedded/methods/"
		if file == service {
			raw, at = doc.Methods, "#/methods/"
		}
		byKey := map[string]rpcMethod{}
		var list []rpcMethod
		if raw != nil && json.Unmarshal(raw, &list) != nil && json.Unmarshal(raw, &byKey) != nil {
			t.Fatalf("%s has methods of an unknown shape", file)
		}
		for i, m := range list {
			byKey[fmt.Sprint(i)] = m
		}
		for key, m := range byKey {
			if m.url = site + filepath.ToSlash(testkit.Must(filepath.Rel(root, file))(t)) + at + key; m.Name != "" {
				methods = append(methods, m)
			}
		}
	}
	return methods
}

// Each notification must raise its event. Each request must succeed, and its
// results, that of a buyer who declines included, must fit the published schema.
func TestConformanceOpenRPC(t *testing.T) {
	root := fixtures.Path(t, "data/ucp.dev")
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(mirror(root))
	for _, service := range fixtures.Glob(t, "data/ucp.dev/*/services/shopping/embedded*.json") {
		v := ucp.Version(filepath.Base(filepath.Join(service, "../../..")))
		if !slices.Contains(ucp.Versions(), v) {
			v = ucp.Versions()[0] // a draft of the newest
		}
		methods := publishedMethods(t, root, service)
		if len(methods) == 0 {
			t.Errorf("%s has no methods", service)
		}
		for _, m := range methods {
			t.Run(string(v)+"/"+m.Name, func(t *testing.T) {
				f, s, params := sessionFor(t, v, m, agreeable())
				if m.Result == nil {
					f.events = nil
					reply, err := s.Handle(t.Context(), notification(m.Name, params))
					if reply != nil || err != nil || len(f.events) != 1 || !strings.HasSuffix(m.Name, "."+string(f.events[0].Type)) {
						t.Errorf("got %s, the error %v and the events %v", reply, err, f.events)
					}
					return
				}
				schema := testkit.Must(compiler.Compile(m.url + "/result/schema"))(t)
				check := func(reply []byte) {
					members := testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(reply)))(t).(map[string]any)
					if failure, ok := members["error"].(map[string]any); ok && failure["code"] == "abort_error" && v < ucp.Version20260408 {
						return
					}
					if err := schema.Validate(members["result"]); err != nil && !onlyPartial(schema, err) {
						t.Errorf("%s: %v", reply, err)
					}
				}
				check(testkit.Must(s.Handle(t.Context(), request(m.Name, params)))(t))
				_, s, params = sessionFor(t, v, m, declining())
				reply, _ := s.Handle(t.Context(), request(m.Name, params))
				check(reply)
			})
		}
	}
}

// onlyPartial excuses a result whose schema asks for a whole checkout, where
// the specification's text and its examples have only the instruments.
func onlyPartial(schema *jsonschema.Schema, err error) bool {
	e, _ := errors.AsType[*jsonschema.ValidationError](err)
	if co := schema.Properties["checkout"]; e == nil || co == nil || co.Ref == nil {
		return false
	}
	if len(e.Causes) > 0 {
		return !slices.ContainsFunc(e.Causes, func(cause *jsonschema.ValidationError) bool { return !onlyPartial(schema, cause) })
	}
	_, missing := e.ErrorKind.(*kind.Required)
	return missing && len(e.InstanceLocation) <= 2
}

func declining() embedded.UI {
	return embedded.UI{
		ChangeAddress:    func(context.Context, *checkout.Checkout) (a ucp.Address, _ error) { return a, embedded.ErrCanceled },
		ChangeInstrument: func(context.Context, *checkout.Checkout) (i ucp.Instrument, _ error) { return i, embedded.ErrCanceled },
		ConfirmPayment:   func(context.Context, embedded.Payment) error { return embedded.ErrCanceled },
		OpenWindow:       func(context.Context, string) error { return embedded.ErrCanceled },
	}
}

// sessionFor returns a ready session, and a value for each of a method's parameters.
func sessionFor(t *testing.T, v ucp.Version, m rpcMethod, ui embedded.UI) (*fixture, *embedded.Session, string) {
	f := newFixture(t, order("guide"), ucptest.WithVersion(v))
	values := map[string]string{
		"checkout": string(f.co.Response.Body), "delegate": `["payment.instruments_change"]`, "auth": `{"type":"oauth"}`, "type": `"oauth"`,
		"url": `"https://example.com/terms"`, "error": `{"messages":[{"type":"error","code":"x","content":"y"}]}`,
	}
	s := f.ready(f.config(), ui)
	if strings.HasPrefix(m.Name, "ep.cart.") {
		c := f.cart()
		s, values["cart"] = testkit.Must(embedded.NewCartSession(f.shop, c, f.config()))(t), string(c.Response.Body)
		ask(t, s, "ep.cart.ready", `{"delegate":[]}`, "")
	} else if strings.HasSuffix(m.Name, ".complete") {
		f.onPage("pay", ask(t, s, "ec.payment.credential_request", f.params(), ""))
	}
	var params []string
	for _, p := range m.Params {
		if values[p.Name] == "" {
			t.Fatalf("the parameter %q is unknown", p.Name)
		}
		params = append(params, fmt.Sprintf("%q:%s", p.Name, values[p.Name]))
	}
	return f, s, "{" + strings.Join(params, ",") + "}"
}
