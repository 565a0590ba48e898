package main

import (
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestSandboxPlaysShopify(t *testing.T) {
	_, origin, _ := strings.Cut(strings.Fields(suggestions(t, "--shopify"))[1], "UCPKIT_SHOPIFY_SANDBOX=")
	platform := testkit.Platform(t, negotiate.Config{Network: negotiate.Network{WrapTransport: ucptest.ToMarketplace(origin)}})
	global := testkit.Must(platform.Connect(t.Context(), "https://catalog.shopify.com"))(t)
	found := testkit.Must(catalog.NewClient(global).Search(t.Context(), catalog.SearchRequest{Query: "teapot"}))(t)
	if got := len(found.Products[0].Variants); got != 2 {
		t.Errorf("got %d offers of the teapot, want 2", got)
	}

	s := newShell(t)
	s.exits(exit.BadUsage, "sandbox", "--shopify", "--currency", "EUR").says("--currency does not apply")
	s.exits(exit.BadUsage, "sandbox", "--shopify", "--webhook", "hooks").says("want a URL such as")
	s.exits(exit.BadUsage, "sandbox", "--webhook", "http://127.0.0.1/hooks").says("needs --shopify")
}

func TestSandboxSellsVariants(t *testing.T) {
	s := newShell(t)
	const vase = `[{"id":"vase","title":"Vase","price":2000,"picture":{"color":"#c08a2d"},"options":["Size"],"variants":[{"id":"vase_s","labels":["Small"],"stock":5}]}]`
	lines := strings.Split(suggestions(t, "--products", s.write("p.json", vase)), "\n")
	s.exits(0, strings.Fields(lines[2])[1:]...).says("Vase, Small")
	s.exits(exit.BadUsage, "sandbox", "--products", s.write("bad.json", strings.Replace(vase, `"Small"`, "", 1))).says("0 labels for 1 options")
}
