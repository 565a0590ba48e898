package payment_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A mirror loads https://ucp.dev/ from the shared folder.
type mirror string

func (m mirror) Load(url string) (any, error) {
	data, err := os.ReadFile(filepath.Join(string(m), strings.TrimPrefix(url, "https://")))
	if err != nil {
		return nil, err
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(data))
}

func TestConformanceTokenization(t *testing.T) {
	root := fixtures.Path(t, "data")
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(mirror(root))
	validate := func(t *testing.T, file, pointer string, body []byte) {
		t.Helper()
		url := "https://" + filepath.ToSlash(testkit.Must(filepath.Rel(root, file))(t)) + pointer
		if err := testkit.Must(compiler.Compile(url))(t).Validate(tree(t, json.RawMessage(body))); err != nil {
			t.Error(err)
		}
	}
	networkToken := payment.NewCard(ucptest.CardSuccess, 12, 2099, "")
	networkToken.Credential.Type, networkToken.Credential.Cryptogram = ucp.CredentialNetworkToken, ucp.NewSecret("AAAA")
	cards := []payment.Card{payment.NewCard(ucptest.CardSuccess, 12, 2099, "987"), networkToken}

	for _, file := range fixtures.Glob(t, "data/ucp.dev/*/handlers/tokenization/openapi.json") {
		folder := filepath.Join(file, "../../..")
		t.Run(filepath.Base(folder), func(t *testing.T) {
			var api struct {
				Info  struct{ Version ucp.Version }
				Paths map[string]struct {
					Post struct {
						RequestBody struct {
							Content map[string]struct {
								Examples map[string]struct{ Value json.RawMessage }
							}
						}
					}
				}
			}
			if err := json.Unmarshal(fixtures.Read(t, file), &api); err != nil {
				t.Fatal(err)
			}
			// A draft is held to the last release before it.
			own := ucp.Versions()[slices.IndexFunc(ucp.Versions(), func(v ucp.Version) bool { return v <= api.Info.Version })]
			const schema = "/content/application~1json/schema"
			r := newRig(t, ucptest.WithVersion(own))
			tokenizer := newTokenizer(t, nil)
			for i, card := range cards {
				cfg := r.processorConfig()
				cfg.Card = func(context.Context, payment.Offer) (payment.Card, error) { return card, nil }
				r.rebuild(testkit.Must(payment.NewProcessor(cfg))(t))
				testkit.Must(r.pay())(t)
				exchange := r.sent("tokenize")[i]
				validate(t, file, "#/paths/~1tokenize/post/requestBody"+schema, exchange.Body)
				validate(t, file, "#/paths/~1tokenize/post/responses/200"+schema, exchange.Reply)

				// The API's own schema for a credential is loose, so use that of its type too.
				for _, v := range ucp.Versions() {
					a := testkit.Must(tokenizer.Issue(t.Context(), card, payment.Binding{Business: "shop", CheckoutID: "co", Version: v}))(t)
					body := detokenize(tokenizer, "shop", redeem, a.Instrument.Credential.Token.Reveal()).Body.Bytes()
					typed, _ := filepath.Glob(filepath.Join(folder, "schemas/*/types", tree(t, json.RawMessage(body))["type"].(string)+"_credential.json"))
					if v == own && typed == nil {
						t.Errorf("the release has no such credential as %s", body)
					}
					for _, name := range typed {
						validate(t, name, "", body)
					}
					if v == own {
						validate(t, file, "#/paths/~1detokenize/post/responses/200"+schema, body)
					}
				}
			}

			examples := api.Paths["/detokenize"].Post.RequestBody.Content["application/json"].Examples
			for name, example := range examples {
				find := func(pattern string) string {
					m := regexp.MustCompile(`"(?:` + pattern + `)":\s*"([^"]+)"`).FindStringSubmatch(string(example.Value))
					return append(m, "", "")[1]
				}
				business := cmp.Or(find("access_token"), "caller")
				cfg := tokenizerConfig(t)
				cfg.Authenticate = func(*http.Request) (payment.Caller, error) {
					return payment.Caller{ID: "caller", ActsFor: []string{business}}, nil
				}
				tokenizer := testkit.Must(payment.NewTokenizer(cfg))(t)
				a := testkit.Must(tokenizer.Issue(t.Context(), cards[0], payment.Binding{Business: business, CheckoutID: find("checkout_id|id")}))(t)
				request := strings.Replace(string(example.Value), find("token"), "TOKEN", 1)
				if w := detokenize(tokenizer, "", request, a.Instrument.Credential.Token.Reveal()); w.Code != http.StatusOK {
					t.Errorf("example %s: got %d %s", name, w.Code, w.Body)
				}
			}
			if len(examples) == 0 {
				t.Error("no example was found")
			}
		})
	}
}

// googleConfigs finds each config at any depth, and in JSON inside strings.
func googleConfigs(v any) (configs []map[string]any) {
	switch v := v.(type) {
	case string:
		var inner map[string]any
		if json.Unmarshal([]byte(v), &inner) == nil {
			return googleConfigs(inner)
		}
	case []any:
		for _, element := range v {
			configs = append(configs, googleConfigs(element)...)
		}
	case map[string]any:
		entries, _ := v[payment.GooglePayName].([]any)
		if v["name"] == payment.GooglePayName {
			entries = []any{v}
		}
		for _, entry := range entries {
			e, _ := entry.(map[string]any)
			if config, ok := e["config"].(map[string]any); ok {
				configs = append(configs, config)
			}
		}
		for _, member := range v {
			configs = append(configs, googleConfigs(member)...)
		}
	}
	return configs
}

func TestConformanceGooglePay(t *testing.T) {
	count := 0
	value, snake := regexp.MustCompile(`("[^"]+")[,\]}]`), regexp.MustCompile(`"\w+_\w+":|""`)
	for _, file := range fixtures.Glob(t, "data/captures/*.json") {
		for _, config := range googleConfigs(strings.TrimPrefix(string(fixtures.Read(t, file)), "\ufeff")) {
			count++
			raw := testkit.Must(json.Marshal(config))(t)
			req, err := payment.NewGooglePayRequest(payment.Offer{Handler: ucp.PaymentHandler{Config: raw}, Amount: ucp.Money{Amount: 1250, Currency: "USD"}})
			if err != nil {
				t.Errorf("%s: %v", file, err)
				continue
			}
			converted := testkit.Must(json.Marshal(req))(t)
			if left := snake.Find(converted); left != nil {
				t.Errorf("%s: %s is left in %s", file, left, converted)
			}
			for _, m := range value.FindAllSubmatch(raw, -1) {
				if !bytes.Contains(converted, m[1]) {
					t.Errorf("%s: %s is missing from %s", file, m[1], converted)
				}
			}
		}
	}
	if t.Logf("%d configs", count); count == 0 {
		t.Error("no config was found")
	}
}
