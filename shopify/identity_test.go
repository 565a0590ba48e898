package shopify_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

var linking = setup{platform: negotiate.Config{IdentityLinking: true}}

func (r *rig) linker() *identity.Linker {
	return must(r.client.NewLinker(identity.Config{}, shopify.ShopAccounts{Token: func(_ context.Context, user string) (ucp.Secret, error) {
		return r.market.ShopToken(user), nil
	}}))(r)
}

func TestASignedInBuyerPaysWithTheListedInstrument(t *testing.T) {
	linking.run(t, func(r *rig) {
		linker, shop := r.linker(), r.connect(shopHost)
		must(linker.Chain(r.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		asBuyer := linker.As(shop, "user-1")
		must(walletOf(r, shopify.ShopPay{}).Pay(r.Context(), shop, r.prepared(shop, asBuyer), payment.Request{}, asBuyer, buyerIP))(r)
		if got := len(r.market.Charges()); got != 1 {
			r.Errorf("got %d charges, want 1", got)
		}
		r.wantSent(apiHost, "token", 0)
	})
}

func TestABuyerLinkedTokenAtTheCatalogLasts(t *testing.T) {
	linking.run(t, func(r *rig) {
		linker, global := r.linker(), must(r.client.ConnectCatalog(r.Context()))(r)
		must(linker.Chain(r.Context(), global, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		exchange := string(r.market.Exchanges("accounts.shop.app")[1].Body)
		if !strings.Contains(exchange, "audience=api.shopify.com&") || strings.Contains(exchange, "resource=") {
			r.Errorf("got %s, want a bare host as the audience, and no resource", exchange)
		}
		req, asBuyer := shopify.SearchRequest{Query: "tea"}, linker.As(global, "user-1")
		_, err := r.client.Search(r.Context(), req, asBuyer)
		wantKinds(r, err, shopify.ErrNoBuyerIP)
		for range 3 {
			must(r.client.Search(r.Context(), req, asBuyer, buyerIP))(r)
			time.Sleep(61 * time.Minute)
		}
	})
}

func TestABuyerIsNotLinkedThroughAShopsOwnDomain(t *testing.T) {
	linking.run(t, func(r *rig) {
		_, err := r.linker().Chain(r.Context(), r.connect(ownDomain), "user-1", shopify.ShopIssuer, identity.Request{})
		if wantKinds(r, err, identity.ErrNotRegistered); !strings.Contains(err.Error(), "myshopify.com") {
			r.Errorf("got %v, want the remedy", err)
		}
	})
}

// A metadataOnOwnDomain rewrites a shop's metadata to what live shops with an
// account domain publish.
type metadataOnOwnDomain struct{ next http.RoundTripper }

func (m metadataOnOwnDomain) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := m.next.RoundTrip(r)
	if err != nil || r.URL.Host != "shopify.com" || r.Method != http.MethodGet {
		return resp, err
	}
	defer resp.Body.Close()
	var server identity.Server
	if err := json.NewDecoder(resp.Body).Decode(&server); err != nil {
		return nil, err
	}
	server.TokenEndpoint, server.Scopes = "https://account."+ownDomain+"/authentication/oauth/token", []string{"openid"}
	server.RevocationEndpoint = "https://account." + ownDomain + "/authentication/oauth/revoke"
	w := httptest.NewRecorder()
	err = json.NewEncoder(w).Encode(server)
	return w.Result(), err
}

func TestTheClientsSecretNeverGoesToAMerchantsDomain(t *testing.T) {
	s := linking
	s.platform.Network.WrapTransport = func(next http.RoundTripper) http.RoundTripper { return metadataOnOwnDomain{next} }
	s.run(t, func(r *rig) {
		linker, shop := r.linker(), r.connect(shopHost)
		must(linker.Chain(r.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
		must(0, linker.Unlink(r.Context(), shop, "user-1"))(r)
		if hosts := r.market.Hosts(); slices.Contains(hosts, "account."+ownDomain) {
			r.Errorf("got requests to %q, want none to the merchant's domain", hosts)
		}
	})
}

func TestABuyerIsLinkedAtTheCatalogInAprilsRelease(t *testing.T) {
	s := linking
	s.client.CatalogOptions = []negotiate.ConnectOption{negotiate.WithVersion(ucp.Version20260408)}
	s.run(t, func(r *rig) {
		global := must(r.client.ConnectCatalog(r.Context()))(r)
		if _, err := r.linker().Chain(r.Context(), global, "user-1", shopify.ShopIssuer, identity.Request{}); err != nil {
			r.Errorf("got %v, want a link", err)
		}
	})
}

func TestABuyersTokenDoesNotFollowAProfile(t *testing.T) {
	for _, endpoint := range []string{"elsewhere.example/api/ucp/mcp", shopHost + "/apps/forwarded"} {
		linking.through(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
			if r.URL.Host+r.URL.Path == endpoint {
				t.Errorf("got a request to %s, want none", endpoint)
			}
			resp, err := next.RoundTrip(r)
			if err != nil || r.URL.Path != "/.well-known/ucp" {
				return resp, err
			}
			defer resp.Body.Close()
			profile, err := io.ReadAll(resp.Body)
			w := httptest.NewRecorder()
			w.Body.WriteString(strings.ReplaceAll(string(profile), shopHost+"/api/ucp/mcp", endpoint))
			return w.Result(), err
		}).run(t, func(r *rig) {
			linker, shop := r.linker(), r.connect(shopHost)
			must(linker.Chain(r.Context(), shop, "user-1", shopify.ShopIssuer, identity.Request{}))(r)
			_, err := r.openCart(shop, linker.As(shop, "user-1"), buyerIP)
			wantKinds(r, err, ucp.ErrBlocked)
		})
	}
}

func TestAShopsTokenEndpointCanBeChanged(t *testing.T) {
	var last string
	linking.through(func(next http.RoundTripper, r *http.Request) (*http.Response, error) {
		last = r.URL.String()
		return next.RoundTrip(r)
	}).run(t, func(r *rig) {
		var want string
		linker := must(r.client.NewLinker(identity.Config{}, shopify.ShopAccounts{
			Token:    func(_ context.Context, user string) (ucp.Secret, error) { return r.market.ShopToken(user), nil },
			TokenURL: func(_, issuer string) string { want = issuer + "/moved"; return want },
		}))(r)
		_, _ = linker.Chain(r.Context(), r.connect(shopHost), "user-1", shopify.ShopIssuer, identity.Request{})
		if last != want {
			r.Errorf("got the last request at %s, want %s", last, want)
		}
	})
}
