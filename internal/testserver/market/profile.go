package market

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The releases. Their names sort by age.
const (
	january = "2026-01-23"
	april   = "2026-04-08"
	august  = "2026-08-25"
)

var releases = []string{august, april, january}

const (
	profilePath    = "/.well-known/ucp"
	maxProfile     = 256 << 10
	profileTimeout = 10 * time.Second

	capCheckout    = "dev.ucp.shopping.checkout"
	capFulfillment = "dev.ucp.shopping.fulfillment"
	capDiscount    = "dev.ucp.shopping.discount"
	capConsent     = "dev.ucp.shopping.buyer_consent"
	capCart        = "dev.ucp.shopping.cart"
	capOrder       = "dev.ucp.shopping.order"
	capSearch      = "dev.ucp.shopping.catalog.search"
	capLookup      = "dev.ucp.shopping.catalog.lookup"
	capIdentity    = "dev.ucp.common.identity_linking"
	capStorefront  = "dev.shopify.catalog"
	capGlobal      = "dev.shopify.catalog.global"
)

type capability struct {
	name, schema, since string
	extends             []string
}

var capabilities = []capability{
	{capCheckout, "shopping/checkout", january, nil},
	{capFulfillment, "shopping/fulfillment", january, []string{capCheckout, capCart}},
	{capDiscount, "shopping/discount", january, []string{capCheckout, capCart}},
	{capConsent, "shopping/buyer_consent", august, []string{capCheckout, capCart}},
	{capCart, "shopping/cart", april, nil},
	{capOrder, "shopping/order", april, nil},
	{capSearch, "shopping/catalog_search", april, nil},
	{capLookup, "shopping/catalog_lookup", april, nil},
	{capIdentity, "common/identity_linking", april, nil},
	{capStorefront, "shopify_catalog", april, []string{capSearch, capLookup}},
	{capGlobal, "shopify_catalog_global", april, []string{capSearch, capLookup}},
}

func inRelease(release string) []capability {
	return slices.DeleteFunc(slices.Clone(capabilities), func(c capability) bool { return release < c.since })
}

// offered returns a shop's capabilities, or for nil the Global Catalog's.
func offered(s *shop, release string) []capability {
	return slices.DeleteFunc(inRelease(release), func(c capability) bool {
		if s == nil {
			return !slices.Contains([]string{capSearch, capLookup, capIdentity, capGlobal}, c.name)
		}
		return c.name == capGlobal
	})
}

func (c capability) schemaURL(release string) string {
	if strings.HasPrefix(c.name, "dev.shopify.") {
		return fmt.Sprintf("https://%s/ucp/schemas/%s/%s.json", docsHost, release, c.schema)
	}
	return fmt.Sprintf("https://ucp.dev/%s/schemas/%s.json", release, c.schema)
}

func (c capability) entry(release string) obj {
	entry := obj{"version": release, "spec": "https://ucp.dev/" + release + "/specification/" + c.schema, "schema": c.schemaURL(release)}
	if strings.HasPrefix(c.name, "dev.shopify.") {
		entry["spec"] = "https://" + docsHost + "/docs/agents/catalog"
	}
	if c.extends != nil {
		if entry["extends"] = c.extends; release == january {
			entry["extends"] = c.extends[0]
		}
	}
	switch {
	case c.name == capFulfillment && release == august:
		entry["config"] = obj{"multi_destination": []obj{}, "method_combinations": [][]string{{"shipping"}}}
	case c.name == capIdentity:
		entry["config"] = obj{"scopes": obj{}, "providers": obj{"app.shop.accounts": []obj{{"type": "oauth2", "auth_url": "https://" + accountsHost}}}}
	}
	return entry
}

func registry(list []capability, release string) obj {
	entries := obj{}
	for _, c := range list {
		entries[c.name] = []obj{c.entry(release)}
	}
	return entries
}

// handlers returns a shop's payment handlers. A checkout has no Google Pay, and an older Shop Pay.
func (s *shop) handlers(inCheckout bool) obj {
	entry := func(id, version, folder string, config obj) []obj {
		base := "https://" + docsHost + "/ucp/" + folder
		return []obj{{"id": id, "version": version, "spec": base + "/spec.md", "schema": base + "/schema.json", "config": config}}
	}
	shopID := strconv.FormatInt(s.number, 10)
	shopPay := entry(handlerShopPay, april, "shop-pay-handler/"+april, obj{"shop_id": shopID})
	handlers := obj{
		"dev.shopify.shop_pay": shopPay,
		"dev.shopify.card": entry(handlerCard, "2026-01-15", "card-payment-handler/2026-01-15",
			obj{"payment_methods": []obj{{"type": "card", "enabled_card_brands": []string{"visa", "master"}}}}),
	}
	if inCheckout {
		shopPay[0]["version"] = january
		return handlers
	}
	const google = "https://pay.google.com/gp/p/ucp/2026-01-11/"
	handlers["com.google.pay"] = []obj{{"id": "gpay", "version": "2026-01-11", "spec": google, "schema": google + "schemas/config.json", "config": obj{
		"api_version": 2, "api_version_minor": 0,
		"merchant_info": obj{"merchant_name": s.Name, "merchant_id": shopID, "merchant_origin": s.storefront()},
		"allowed_payment_methods": []obj{{
			"type":                       "CARD",
			"parameters":                 obj{"allowed_auth_methods": []string{"PAN_ONLY"}, "allowed_card_networks": []string{"VISA", "MASTERCARD"}},
			"tokenization_specification": obj{"type": "PAYMENT_GATEWAY", "parameters": obj{"gateway": "shopify", "gatewayMerchantId": shopID}},
		}},
	}}}
	return handlers
}

func service(release, transport string) obj {
	site := "https://ucp.dev/" + release
	return obj{"version": release, "spec": site + "/specification/overview/", "transport": transport, "schema": site + "/services/shopping/" + transport + ".openrpc.json"}
}

// mountProfiles serves a shop's profiles, or for nil the Global Catalog's, on a host.
func (m *Market) mountProfiles(host string, s *shop) {
	tools, spoken := catalogHost, []string{august, april}
	if s != nil {
		tools, spoken = s.host(), releases
	}
	profile := func(release string) obj {
		bindings, handlers := []obj{service(release, "mcp")}, obj{}
		if bindings[0]["endpoint"] = "https://" + tools + toolsPath; s != nil {
			bindings, handlers = append(bindings, service(release, "embedded")), s.handlers(false)
		}
		return obj{
			"version": release, "services": obj{"dev.ucp.shopping": bindings},
			"capabilities": registry(offered(s, release), release), "payment_handlers": handlers,
		}
	}
	newest, older := profile(august), obj{}
	for _, release := range spoken[1:] {
		older[release] = "https://" + tools + profilePath + "/" + release
		m.route(host, "GET "+profilePath+"/"+release, document(obj{"ucp": profile(release)}))
	}
	newest["supported_versions"] = older
	m.route(host, "GET "+profilePath, document(obj{"ucp": newest}))
}

// A platform is a caller's profile.
type platform struct {
	UCP struct {
		Version      string
		Capabilities map[string][]struct{ Version string }
	}
	raw     []byte
	expires time.Time
}

func (p *platform) declares(name string) bool {
	return slices.ContainsFunc(p.UCP.Capabilities[name], func(e struct{ Version string }) bool { return e.Version == p.UCP.Version })
}

func profileProblem(status int, code, content string) *result {
	return refusal(status, -32001, "UCP discovery failed", obj{"code": code, "content": content})
}

// platform fetches a profile, without the lock, and keeps it for a minute.
func (m *Market) platform(ctx context.Context, url string) (*platform, *result) {
	m.mu.Lock()
	p := m.platforms[url]
	m.mu.Unlock()
	if p != nil && time.Now().Before(p.expires) {
		return p, nil
	}
	raw, err := m.fetch(ctx, url)
	p = &platform{raw: raw, expires: time.Now().Add(time.Minute)}
	_ = json.Unmarshal(raw, p) // the version is read even from a release with another layout
	switch {
	case err != nil:
		return nil, profileProblem(http.StatusFailedDependency, "profile_unreachable", "The agent's profile cannot be fetched: "+err.Error())
	case len(raw) > maxProfile:
		return nil, profileProblem(http.StatusUnprocessableEntity, "profile_too_large", "The agent's profile is too large.")
	case p.UCP.Version == "":
		return nil, profileProblem(http.StatusUnprocessableEntity, "profile_malformed", "The agent's profile is not JSON with a ucp.version.")
	case !slices.Contains(releases, p.UCP.Version):
		return nil, profileProblem(http.StatusUnprocessableEntity, "version_unsupported", "The versions supported are "+strings.Join(releases, ", ")+".")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.platforms[url] = p
	return p, nil
}

func (m *Market) fetch(ctx context.Context, url string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, profileTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	resp, err := m.send(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP %d", resp.StatusCode)
	}
	return io.ReadAll(io.LimitReader(resp.Body, maxProfile+1))
}
