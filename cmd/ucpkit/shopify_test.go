package main

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// shopifyShell reaches a marketplace on loopback in Shopify's place.
func shopifyShell(t *testing.T) (*shell, *ucptest.Marketplace) {
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m := ucptest.NewMarketplace(ucptest.MarketplaceConfig{Listener: l, CatalogRate: -1, OrderDelay: -1})
	t.Cleanup(m.Close)
	s := newShell(t)
	s.env["UCPKIT_SHOPIFY_SANDBOX"] = m.URL
	return s, m
}

// suggested returns the arguments of the command that follows a label.
func (o result) suggested(label string) []string {
	o.t.Helper()
	line := regexp.MustCompile(label + `: ucpkit (.*)`).FindStringSubmatch(o.stdout)
	if line == nil {
		o.t.Fatalf("the output has no %q:\n%s", label, o.stdout)
	}
	return strings.Fields(strings.ReplaceAll(line[1], "'", ""))
}

func TestSearchAllShopsWithTheTrialProfile(t *testing.T) {
	s, m := shopifyShell(t)
	found := s.exits(0, "search", "--shopify", "tea", "--trial-profile").
		says("SELLER", "(leaf-and-kettle.myshopify.com)", "(north-pottery.myshopify.com)", "secondhand", "paid placement").omits("warning")
	s.exits(0, found.suggested("For details")...).says("Variants", "To buy in a browser: ")
	cart := s.exits(0, found.suggested("Next")...)
	s.exits(0, cart.suggested("Next")...).says("To go on in a browser")
	for _, e := range m.Exchanges("") {
		if agent := e.Header.Get("Ucp-Agent"); agent != "" && !strings.Contains(agent, "https://shopify.dev/") {
			t.Errorf("%s: got the profile %s, want Shopify's", e.Operation, agent)
		}
	}

	s.exits(0, "search", "--shopify", "tea", "--ships-from", "gb").says("old-caddy").omits("leaf-and-kettle")
	if got := decoded[catalog.Result](s.exits(0, "search", "--shopify", "tea", "--limit", "1", "--json")); len(got.Products) != 1 {
		t.Errorf("got %d products, want 1", len(got.Products))
	}
}

func TestBuyAtShopifyWithCredentials(t *testing.T) {
	s, m := shopifyShell(t)
	s.env["UCPKIT_SHOPIFY_CLIENT_ID"] = ucptest.ClientID
	s.exits(exit.BadUsage, "search", "--shopify", "tea").says("UCPKIT_SHOPIFY_CLIENT_SECRET")
	s.env["UCPKIT_SHOPIFY_CLIENT_SECRET"] = "mistyped"
	s.exits(exit.Failed, "search", "--shopify", "tea").says("cannot get a token", "UCPKIT_SHOPIFY_CLIENT_ID").omits("mistyped")
	s.env["UCPKIT_SHOPIFY_CLIENT_SECRET"] = ucptest.ClientSecret
	s.exits(0, "search", "--shopify", "tea").says("--buyer-ip ADDRESS")

	create := append([]string{"checkout", "create", "leafandkettle.example", m.VariantID("leaf-and-kettle", "teapot")}, buyerFlags...)
	s.exits(exit.BadUsage, create...).says("--buyer-ip")
	s.exits(0, append(create, "--buyer-ip", "203.0.113.7")...)
	s.env["UCPKIT_PAYMENT_TOKEN"] = "shop-token"
	s.pay(0, "--handler", "shop_pay") // the address was saved
	s.exits(0, "order", "checkout-1")
	if got := len(m.Charges()); got != 1 {
		t.Errorf("got %d charges, want 1", got)
	}
}

func TestShopifysFlagsAreChecked(t *testing.T) {
	s, _ := shopifyShell(t)
	s.exits(exit.BadUsage, "search", "shop.example", "tea", "--ships-to", "US").says("need --shopify")
	s.exits(exit.BadUsage, "search", "--shopify", "tea", "--condition", "mint").says("new, secondhand")
	s.exits(exit.BadUsage, "search", "--shopify", "tea", "--ships-to", "USA").says("two letters")
	s.exits(exit.BadUsage, "search", "--shopify").says("give words")
	s.exits(exit.BadUsage, "search", "--shopify", "tea", "--trial-profile", "--key", "platform.pem").says("trial-profile")
	s.exits(exit.BadUsage, "product", "shop.example").says("ID is missing")
	s.exits(0, "cart", "create", "leaf-and-kettle.myshopify.com", "gid://shopify/ProductVariant/1?shop=789", "--dry-run").says("1?shop=789")
	s.exits(0, "profile", "--profile-url", "https://agent.example/ucp", "--shopify").says("dev.shopify.catalog.global")
	s.env["UCPKIT_SHOPIFY_SANDBOX"] = "sandbox"
	s.exits(exit.BadUsage, "search", "--shopify", "tea").says("UCPKIT_SHOPIFY_SANDBOX")
}

func TestShopifysFiltersNeedNoWords(t *testing.T) {
	s, _ := shopifyShell(t)
	s.exits(0, "search", "--shopify", "--condition", "secondhand").says("old-caddy").omits("leaf-and-kettle")
}

func TestASellerIsChosenByItsHost(t *testing.T) {
	s, _ := shopifyShell(t)
	for _, host := range []string{"leaf-and-kettle.myshopify.com", "leafandkettle.example"} {
		s.exits(0, "search", "--shopify", "tea", "--shop", host).says("(leaf-and-kettle.myshopify.com)").omits("north-pottery")
	}
	s.exits(exit.BadUsage, "search", "--shopify", "tea", "--shop", "leaf-and-kettle").says("want a shop's host")
}

func TestProductWarnsOfAProfileWithoutTheExtension(t *testing.T) {
	s, m := shopifyShell(t)
	plain := ucptest.NewPlatform(negotiate.Config{})
	defer plain.Close()
	s.exits(0, "product", "--shopify", m.VariantID("leaf-and-kettle", "teapot"), "--profile-url", plain.URL+"/ucp").says(shopify.CapabilityGlobalCatalog)
}

func TestNoDeliveryIsMendedByAnAddress(t *testing.T) {
	s, m := shopifyShell(t)
	s.env["UCPKIT_SHOPIFY_CLIENT_ID"], s.env["UCPKIT_SHOPIFY_CLIENT_SECRET"] = ucptest.ClientID, ucptest.ClientSecret
	s.exits(0, "checkout", "create", "leafandkettle.example", m.VariantID("leaf-and-kettle", "teapot"), "--buyer-ip", "203.0.113.7").
		says("--street STREET").omits("has no flag")
}

// buyersToken returns a buyer-linked token for a shop.
func buyersToken(t *testing.T, m *ucptest.Marketplace, host string) string {
	platform := m.NewPlatform(shopify.Configure(negotiate.Config{IdentityLinking: true}))
	t.Cleanup(platform.Close)
	client := testkit.Must(shopify.NewClient(shopify.Config{
		Platform: platform.Platform, ClientID: ucptest.ClientID, ClientSecret: ucp.NewSecret(ucptest.ClientSecret),
	}))(t)
	linker := testkit.Must(client.NewLinker(identity.Config{}, shopify.ShopAccounts{
		Token: func(_ context.Context, user string) (ucp.Secret, error) { return m.ShopToken(user), nil },
	}))(t)
	shop := testkit.Must(client.Connect(t.Context(), host))(t)
	testkit.Must(linker.Chain(t.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(t)
	return testkit.Must(linker.Token(t.Context(), shop, "user-1"))(t).Reveal()
}

func TestAListedInstrumentPaysAndIsNeitherPrintedNorSaved(t *testing.T) {
	const host = "leaf-and-kettle.myshopify.com"
	s, m := shopifyShell(t)
	s.env["UCPKIT_BEARER_TOKEN"] = buyersToken(t, m, host)
	wantHidden := func(o result) {
		t.Helper()
		record := testkit.Must(os.ReadFile(filepath.Join(s.dir, "state", "checkout-1.json")))(t)
		for where, text := range map[string]string{"the output": o.stdout + o.stderr, "the record": string(record)} {
			if got := regexp.MustCompile(`shop_[A-Z2-7]{26}`).FindString(text); got != "" {
				t.Errorf("got %s in %s, want no instrument's id", got, where)
			}
		}
	}
	create := []string{"checkout", "create", host, m.VariantID("leaf-and-kettle", "teapot"), "--buyer-ip", "203.0.113.7", "--json"}
	wantHidden(s.exits(0, append(create, buyerFlags...)...))
	wantHidden(s.exits(0, "checkout", "get", "checkout-1").says("complete checkout-1 --handler shop_pay"))
	s.pay(exit.BadUsage).says("nothing to pay with")
	wantHidden(s.pay(0, "--handler", "shop_pay", "--dry-run"))
	wantHidden(s.pay(0, "--handler", "shop_pay", "--json"))
	if got := len(m.Charges()); got != 1 {
		t.Errorf("got %d charges, want 1", got)
	}
}
