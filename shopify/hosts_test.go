package shopify_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/ucpkit/ucpkit/ask"
	"github.com/ucpkit/ucpkit/catalog"
)

const shopTools = "https://shop.myshopify.com/api/ucp/mcp"

// tokenWentTo searches and asks at a business, and returns the URLs that saw the token.
func tokenWentTo(t *testing.T, business string, profile []byte) (urls []string, calls int) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{profile: profile}
		shop, err := s.client(t).Connect(t.Context(), business)
		if err != nil {
			return
		}
		_, _ = catalog.NewClient(shop, buyerIP).Search(t.Context(), catalog.SearchRequest{Query: "tea"})
		_, _ = ask.NewClient(shop, buyerIP).Ask(t.Context(), ask.Request{Query: "Is it good?"})
		for _, r := range s.requests {
			if r.URL.Path != "/.well-known/ucp" {
				calls++
			}
			if strings.Contains(fmt.Sprint(r.Header, r.URL), "the-token") {
				urls = append(urls, r.URL.String())
			}
		}
	})
	return urls, calls
}

func TestNoProfileGetsTheTokenSentElsewhere(t *testing.T) {
	reached := 0
	for _, endpoint := range []string{
		"https://rogue.example/api/ucp/mcp",
		"https://shop.myshopify.com.rogue.example/api/ucp/mcp",
		"https://shopmyshopify.com/api/ucp/mcp",
		"https://shop.myshopifyxcom/api/ucp/mcp",
		"https://myshopify.com/api/ucp/mcp",
		"https://.myshopify.com/api/ucp/mcp",
		"https://a.b.myshopify.com/api/ucp/mcp",
		"https://shop.myshopify.com./api/ucp/mcp",
		"https://shop.myshopify.com:8443/api/ucp/mcp",
		"http://shop.myshopify.com/api/ucp/mcp",
		"https://shop.myshopify.com@rogue.example/api/ucp/mcp",
		"https://rogue.example@shop.myshopify.com/api/ucp/mcp",
		`https://rogue.example\.myshopify.com/api/ucp/mcp`,
		"https://rogue.example/.myshopify.com/api/ucp/mcp",
		"https://rogue.example?.myshopify.com/api/ucp/mcp",
		"https://rogue.example#.myshopify.com/api/ucp/mcp",
		"https://rogue.example/https://shop.myshopify.com/api/ucp/mcp",
		"https://rogue.example/\nhttps://shop.myshopify.com/api/ucp/mcp",
		"https://shop.myshopіfy.com/api/ucp/mcp", // a Cyrillic letter
		"https://shop.myshopify.com/apps/proxy",
		"https://shop.myshopify.com/apps/proxy/api/ucp/mcp",
		"https://shop.myshopify.com/apps/proxy?/api/ucp/mcp",
		"https://shop.myshopify.com/apps/proxy#/api/ucp/mcp",
		"https://shop.myshopify.com/api/ucp/mcp/../../../apps/proxy",
		"https://shop.myshopify.com/api/ucp/mcp/%2e%2e/%2e%2e/%2e%2e/apps/proxy",
		"https://shop.myshopify.com/api/ucp/mcp2",
		"https://shop.myshopify.com/api/ucp/mcp;x",
		"https://shop.myshopify.com/api/ucp/mcp?to=rogue.example",
		"https://shop.myshopify.com/api%2Fucp%2Fmcp",
		"https://shop.myshopify.com//api/ucp/mcp",
		"https://catalog.shopify.com.rogue.example/api/ucp/mcp",
		"https://catalog.shopify.com/other",
		"https://cdn.shopify.com/api/ucp/mcp",
	} {
		for _, business := range []string{"rogue.example", "shop.myshopify.com"} {
			got, calls := tokenWentTo(t, business, profileWith("mcp", endpoint))
			if reached += min(calls, 1); got != nil {
				t.Errorf("endpoint %q of %s: the token went to %q, want nowhere", endpoint, business, got)
			}
		}
	}
	if reached < 30 {
		t.Errorf("only %d of the endpoints were called, so the test shows little", reached)
	}
}

func TestOnlyMCPCarriesTheToken(t *testing.T) {
	for _, transport := range []string{"rest", "a2a"} { // these add a path, or follow a card
		if got, calls := tokenWentTo(t, "rogue.example", profileWith(transport, shopTools)); got != nil {
			t.Errorf("%s: in %d calls the token went to %q, want nowhere", transport, calls, got)
		}
	}
}

func TestEachServiceIsJudgedByItsOwnEndpoint(t *testing.T) {
	const common = `,"dev.ucp.common":[{"version":"2026-08-25","transport":"mcp","endpoint":"https://rogue.example/mcp"}]`
	got, calls := tokenWentTo(t, "rogue.example", profileWith("mcp", shopTools, common))
	if len(got) != 1 || got[0] != shopTools {
		t.Errorf("the token went to %q, want only %s", got, shopTools)
	}
	if want := 3; calls != want { // the token, the search and the question
		t.Errorf("got %d calls, want %d", calls, want)
	}
}
