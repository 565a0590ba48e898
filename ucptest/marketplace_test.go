package ucptest_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

const (
	catalogHost = "catalog.shopify.com"
	leafHost    = "leaf-and-kettle.myshopify.com"
	tokenURL    = "https://api.shopify.com/auth/access_token"
	trials      = "https://shopify.dev/ucp/agent-profiles/2026-08-25/"
)

// A visitor speaks to a marketplace by hand, so that tests see what is on the wire.
type visitor struct {
	*ucptest.Marketplace
	t                       *testing.T
	token, ip, profile, key string
}

// visit runs a test on a fake clock.
func visit(t *testing.T, cfg ucptest.MarketplaceConfig, test func(t *testing.T, v visitor)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		m := ucptest.NewMarketplace(cfg)
		defer m.Close()
		test(t, visitor{Marketplace: m, t: t, ip: "203.0.113.7", profile: trials + "valid-with-capabilities.json"})
	})
}

type reply struct {
	status int
	header http.Header
	body   []byte
}

// at returns the JSON value at a path such as "a.0.b". A "*" maps the rest over a list.
func (r reply) at(path string) string {
	var value any
	_ = json.Unmarshal(r.body, &value)
	return walk(value, strings.Split(path, "."))
}

func walk(value any, path []string) string {
	if value == nil {
		return ""
	} else if len(path) == 0 {
		return fmt.Sprint(value)
	}
	list, isList := value.([]any)
	if !isList {
		members, _ := value.(map[string]any)
		return walk(members[path[0]], path[1:])
	}
	var found []string
	for i, element := range list {
		if path[0] == "*" || path[0] == strconv.Itoa(i) {
			found = append(found, walk(element, path[1:]))
		}
	}
	return strings.Join(found, ",")
}

func (r reply) content(path string) string { return r.at("result.structuredContent." + path) }
func (r reply) codes() string              { return r.content("messages.*.code") }
func (r reply) refusal() string {
	return fmt.Sprint(r.status, " ", r.at("error.code"), " ", r.at("error.message"))
}

func (v visitor) send(method, url, contentType, body string) reply {
	v.t.Helper()
	r := testkit.Must(http.NewRequestWithContext(v.t.Context(), method, url, strings.NewReader(body)))(v.t)
	r.Header.Set("Content-Type", contentType)
	r.Header.Set("Shopify-Buyer-Ip", v.ip)
	if v.token != "" {
		r.Header.Set("Authorization", "Bearer "+v.token)
	}
	response, err := v.RoundTrip(r)
	wantNil(v.t, err)
	defer response.Body.Close()
	return reply{response.StatusCode, response.Header, testkit.Must(io.ReadAll(response.Body))(v.t)}
}

// post sends a form of names and values, as ClientID.
func (v visitor) post(to string, pairs ...string) reply {
	v.t.Helper()
	form := url.Values{"client_id": {ucptest.ClientID}, "client_secret": {ucptest.ClientSecret}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return v.send(http.MethodPost, to, "application/x-www-form-urlencoded", form.Encode())
}

func (v visitor) as(clientID string) visitor {
	v.t.Helper()
	v.token = v.post(tokenURL, "grant_type", "client_credentials", "client_id", clientID).at("access_token")
	return v
}

func (v visitor) call(host, tool, members string, args ...any) reply {
	v.t.Helper()
	if v.key == "" {
		v.key = uuid.NewString()
	}
	return v.send(http.MethodPost, "https://"+host+"/api/ucp/mcp", "application/json", fmt.Sprintf(
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":%q,"arguments":{"meta":{"ucp-agent":{"profile":%q},"idempotency-key":%q},%s}}}`,
		tool, v.profile, v.key, fmt.Sprintf(members, args...)))
}

func (v visitor) search(catalog string) reply {
	v.t.Helper()
	return v.call(catalogHost, "search_catalog", `"catalog":{%s}`, catalog)
}

func TestMarketplaceTokens(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		minted := v.send(http.MethodPost, tokenURL, "application/json",
			fmt.Sprintf(`{"client_id":%q,"client_secret":%q,"grant_type":"client_credentials"}`, ucptest.ClientID, ucptest.ClientSecret))
		want(t, "type and expires_in", minted.at("token_type")+minted.at("expires_in"), "Bearer")
		want(t, "wrong secret", v.post(tokenURL, "grant_type", "client_credentials", "client_secret", "x").at("error"), "invalid_client")
		want(t, "wrong grant", v.post(tokenURL, "grant_type", "password").at("error"), "unsupported_grant_type")

		v.token = minted.at("access_token")
		time.Sleep(59 * time.Minute)
		want(t, "at 59 minutes", v.search("").status, 200)
		time.Sleep(time.Minute)
		want(t, "at 60 minutes", v.search("").refusal(), "401 -32000 AuthenticationFailed")
		v = v.as(ucptest.ClientID)
		v.ExpireTokens()
		want(t, "after ExpireTokens", v.search("").at("error.data"), "Invalid global access token.")
	})
	visit(t, ucptest.MarketplaceConfig{ExpiresIn: true, TokenLifetime: time.Minute}, func(t *testing.T, v visitor) {
		want(t, "expires_in", v.post(tokenURL, "grant_type", "client_credentials").at("expires_in"), "60")
	})
}

func TestMarketplaceTiers(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{Clients: []ucptest.MarketClient{{ID: "plain", Secret: ucptest.ClientSecret}}}, func(t *testing.T, v visitor) {
		v.ip = ""
		want(t, "anonymous cart", v.call(leafHost, "get_cart", `"id":"x"`).codes(), "invalid_cart_id")
		want(t, "anonymous order", v.call(leafHost, "get_order", `"id":"x"`).refusal(), "403 -32000 AuthenticationRequired")
		want(t, "anonymous completion", v.call(leafHost, "complete_checkout", `"id":"x"`).status, 403)
		v = v.as("plain")
		want(t, "no address at a shop", v.call(leafHost, "get_cart", `"id":"x"`).refusal(), "422 -32000 AuthenticationFailed")
		want(t, "no address at the catalog", v.search("").status, 200)
		v.ip = "2001:db8::1"
		want(t, "no scope", v.call(leafHost, "get_order", `"id":"x"`).codes(), "orders_not_allowed")
		want(t, "arguments", v.call(leafHost, "create_checkout", `"checkout":{}`).at("result.content.0.text"),
			"Invalid arguments: object at `/checkout` is missing required properties: line_items")
	})
}

func TestMarketplaceChecksSignatures(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		spoil := false
		platform := v.NewPlatform(negotiate.Config{
			Signing: negotiate.Signing{Keys: []ucp.Key{testkit.Must(negotiate.GenerateKey(negotiate.ES256))(t)}},
			Network: negotiate.Network{WrapTransport: func(next http.RoundTripper) http.RoundTripper {
				return tamperer{next, &spoil}
			}},
		})
		products := catalog.NewClient(testkit.Must(platform.Connect(t.Context(), catalogHost))(t))
		testkit.Must(products.Search(t.Context(), catalog.SearchRequest{Query: "tea"}))(t)
		spoil = true
		if _, err := products.Search(t.Context(), catalog.SearchRequest{Query: "tea"}); !errors.Is(err, ucp.ErrUnauthorized) {
			t.Errorf("got %v, want ErrUnauthorized", err)
		}
	})
}

type tamperer struct {
	next http.RoundTripper
	on   *bool
}

func (s tamperer) RoundTrip(r *http.Request) (*http.Response, error) {
	if *s.on {
		r.Header.Set("Signature", "sig1=:AAAA:")
	}
	return s.next.RoundTrip(r)
}

func TestMarketplaceLimitsRates(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{Shops: []ucptest.MarketShop{{Handle: "slow", Rate: 1}}}, func(t *testing.T, v visitor) {
		v = v.as(ucptest.ClientID)
		for range 5 {
			want(t, "within the limit", v.search("").status, 200)
		}
		want(t, "the sixth", v.call(catalogHost, "get_product", `"catalog":{"id":"x"}`).refusal(), "429 -32000 Rate limit exceeded")
		want(t, "another client", v.as(ucptest.GeneralClientID).search("").status, 200)
		for range 50 {
			time.Sleep(200 * time.Millisecond)
			want(t, "paced", v.search("").status, 200)
		}
		v.call("slow.myshopify.com", "get_cart", `"id":"x"`)
		want(t, "a shop's wait", v.call("slow.myshopify.com", "get_cart", `"id":"x"`).header.Get("Retry-After"), "30")
	})
}

func TestMarketplaceTrialProfiles(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		for file, code := range map[string]string{
			"valid-with-capabilities.json": "", "checkout-only.json": "capabilities_incompatible", "capability-version-mismatch.json": "capabilities_incompatible",
			"too-large.json": "-32001profile_too_large", "malformed.json": "-32001profile_malformed", "absent.json": "-32001profile_unreachable",
		} {
			v.profile = trials + file
			got := v.search("")
			want(t, file, got.at("error.code")+got.at("error.data.code")+got.codes(), code)
		}
	})
}

func TestMarketplaceBuyerLinkedTokens(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		const accounts, types, back = "https://accounts.shop.app/oauth/", "urn:ietf:params:oauth:token-type:", "https://agent.example/back"
		redirect := v.send(http.MethodGet, accounts+"authorize?"+url.Values{
			"response_type": {"code"}, "client_id": {ucptest.ClientID}, "redirect_uri": {back}, "login_hint": {"member"}, "scope": {"openid dev.ucp.shopping.checkout:manage"},
		}.Encode(), "", "")
		code := testkit.Must(url.Parse(redirect.header.Get("Location")))(t).Query().Get("code")
		signedIn := v.post(accounts+"token", "grant_type", "authorization_code", "code", code, "redirect_uri", back)
		want(t, "a code used twice", v.post(accounts+"token", "grant_type", "authorization_code", "code", code, "redirect_uri", back).at("error"), "invalid_grant")
		subject := v.post(accounts+"token", "grant_type", "refresh_token", "refresh_token", signedIn.at("refresh_token")).at("access_token")
		exchange := func(audience string) reply {
			return v.post(accounts+"token", "grant_type", "urn:ietf:params:oauth:grant-type:token-exchange", "subject_token", subject,
				"subject_token_type", types+"access_token", "requested_token_type", types+"jwt", "audience", audience)
		}
		redeem := func(at string, grant reply) reply {
			return v.post(at, "grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer", "assertion", grant.at("access_token"))
		}
		want(t, "a URL as audience", exchange("https://api.shopify.com").at("error"), "invalid_target")
		late := exchange("api.shopify.com")
		time.Sleep(time.Minute)
		want(t, "a late grant", redeem(tokenURL, late).at("error"), "invalid_grant")

		atShop := v.send(http.MethodGet, "https://"+leafHost+"/.well-known/oauth-authorization-server", "", "").at("token_endpoint")
		grant := exchange(leafHost)
		want(t, "another's grant", redeem(tokenURL, grant).at("error"), "invalid_grant")
		v.token = redeem(atShop, grant).at("access_token")
		want(t, "a grant used twice", redeem(atShop, grant).at("error"), "invalid_grant")
		want(t, "the shop's token elsewhere", v.search("").status, 401)

		co := v.open("guide", "")
		want(t, "email", co.content("buyer.email"), "member@example.com")
		saved := co.content("payment.instruments.0.id")
		want(t, "another token", v.pay(co, saved, "other").codes(), "payment_failed")
		want(t, "the listed instrument", v.pay(co, saved, saved).content("status"), "completed")

		subject = v.ShopToken("other").Reveal()
		v.token = redeem(tokenURL, exchange("api.shopify.com")).at("access_token")
		want(t, "email by ShopToken", v.open("guide", "").content("buyer.email"), "other@example.com")
	})
}

func TestMarketplaceRecordsEveryHost(t *testing.T) {
	visit(t, ucptest.MarketplaceConfig{}, func(t *testing.T, v visitor) {
		platform := v.NewPlatform(negotiate.Config{})
		_, err := platform.Connect(t.Context(), "unknown.example")
		wantError(t, err, "no host https://unknown.example")
		v.Handle(leafHost, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }))
		want(t, "a merchant's path", v.send(http.MethodPost, "https://"+leafHost+"/apps/own", "", "").status, http.StatusTeapot)

		shop := testkit.Must(platform.Connect(t.Context(), "leafandkettle.example"))(t)
		for _, fault := range []ucptest.Fault{{Drop: true}, {Cut: true}, {Status: 503}, {Delay: time.Hour}} {
			fault.Operation = "create_checkout"
			v.Inject(leafHost, fault)
			testkit.Must(checkout.NewClient(shop).Create(t.Context(), one(v.VariantID("leaf-and-kettle", "mug"))))(t)
		}
		want(t, "requests at the tools' host", len(v.Exchanges(leafHost)), 1+4*2)
		want(t, "at the shop's domain", v.Exchanges("leafandkettle.example")[0].Operation, "discovery")
		want(t, "hosts", v.Hosts(), []string{leafHost, "leafandkettle.example", "platform.example", "unknown.example"})
	})
}

func TestMarketplaceOnLoopback(t *testing.T) {
	m := ucptest.NewMarketplace(ucptest.MarketplaceConfig{Listener: testkit.Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)})
	defer m.Close()
	platform := testkit.Platform(t, negotiate.Config{Network: negotiate.Network{WrapTransport: ucptest.ToMarketplace(m.URL)}})
	shop := testkit.Must(platform.Connect(t.Context(), "https://"+leafHost))(t)
	co := testkit.Must(checkout.NewClient(shop).Create(t.Context(), one(m.VariantID("leaf-and-kettle", "mug"))))(t)
	wantPicture(t, http.DefaultClient, co.LineItems[0].Item.ImageURL)
	for _, step := range [][2]string{{http.MethodGet, "17.96 USD"}, {http.MethodPost, "Order #"}, {http.MethodGet, "is completed"}} {
		response, err := http.DefaultClient.Do(testkit.Must(http.NewRequestWithContext(t.Context(), step[0], co.ContinueURL, nil))(t))
		wantNil(t, err)
		if page := string(testkit.Must(io.ReadAll(response.Body))(t)); !strings.Contains(page, step[1]) {
			t.Errorf("got page %s, want one with %q", page, step[1])
		}
		response.Body.Close()
	}
	want(t, "charges", len(m.Charges()), 1)
}

func TestBadMarketplaces(t *testing.T) {
	for words, cfg := range map[string]ucptest.MarketplaceConfig{
		"small letters, digits": {Shops: []ucptest.MarketShop{{Handle: "A b"}}},
		"is taken":              {Shops: []ucptest.MarketShop{{Handle: "a", Domain: catalogHost}}},
		"not a host name":       {Shops: []ucptest.MarketShop{{Handle: "a", Domain: "https://a.example"}}},
		"an id is missing":      {Shops: []ucptest.MarketShop{{Handle: "a", Listings: []ucptest.Listing{{}}}}},
		"needs a secret":        {Clients: []ucptest.MarketClient{{ID: "a"}}},
		`no shop "b"`:           {SavedCatalogs: map[string][]string{"a": {"b"}}},
	} {
		t.Run(words, func(t *testing.T) { wantPanic(t, words, func() { ucptest.NewMarketplace(cfg) }) })
	}
}
