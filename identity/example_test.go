package identity_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/url"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return v
}

// sendUserTo plays the browser, and returns the URL that it comes back to.
func sendUserTo(target string) *url.URL {
	resp := must(http.DefaultTransport.RoundTrip(must(http.NewRequest(http.MethodGet, target, nil)))) //nolint:bodyclose // closed below
	defer resp.Body.Close()
	return must(resp.Location())
}

func setUp() (linker *identity.Linker, shop *negotiate.Business, stop func()) {
	business := ucptest.NewBusiness(ucptest.WithOAuth(ucptest.OAuth{MembersOnly: true}))
	platform := ucptest.NewPlatform(negotiate.Config{IdentityLinking: true})
	client := identity.Registration{ID: ucptest.ClientID, Secret: ucp.NewSecret(ucptest.ClientSecret)}
	linker = must(identity.NewLinker(identity.Config{
		Platform: platform.Platform, CallbackURL: platform.URL + "/callback/",
		Registration: func(_ context.Context, origin string) (identity.Registration, error) {
			return map[string]identity.Registration{business.URL: client}[origin], nil
		},
		Providers: []identity.Provider{{
			Issuer: business.ProviderIssuer(), Registration: client,
			Token: func(_ context.Context, user string) (ucp.Secret, error) { return ucptest.ProviderToken(user), nil },
		}},
	}))
	return linker, must(platform.Connect(context.Background(), business.URL)), func() { platform.Close(); business.Close() }
}

func ExampleRequestFor() {
	linker, shop, stop := setUp()
	defer stop()
	ctx, user := context.Background(), "user-1"
	client := checkout.NewClient(shop, linker.As(shop, user))
	order := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}

	_, err := client.Create(ctx, order)
	if req, ok := identity.RequestFor(err); ok {
		callback := sendUserTo(must(linker.Start(ctx, shop, user, req)))
		must(linker.Finish(ctx, user, callback))
	}
	fmt.Println(must(client.Create(ctx, order)).Buyer.Email)
	// Output: member@example.com
}

func ExampleLinker_Chain() {
	linker, shop, stop := setUp()
	defer stop()
	ctx, user := context.Background(), "user-1"

	offers := must(linker.Providers(ctx, shop))
	chosen := offers[0] // the user's choice
	must(linker.Chain(ctx, shop, user, chosen.Issuer, identity.Request{}))
	fmt.Println(chosen.Name, chosen.RequiredClaims)
	// Output: com.example.login [email]
}
