// Identity links an account, buys as a member, refreshes the token and unlinks.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/identity"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

const user = "user-1"

// signedInUser stands for the platform's own sessions.
func signedInUser(*http.Request) (string, error) { return user, nil }

func run(ctx context.Context, out io.Writer) error {
	business := ucptest.NewBusiness(ucptest.WithOAuth(ucptest.OAuth{MembersOnly: true}))
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{IdentityLinking: true})
	defer platform.Close()

	clients := map[string]identity.Registration{
		business.URL: {ID: ucptest.ClientID, Secret: ucp.NewSecret(ucptest.ClientSecret)},
	}
	linker, err := identity.NewLinker(identity.Config{
		Platform:     platform.Platform,
		CallbackURL:  platform.URL + "/link/callback/",
		Registration: func(_ context.Context, origin string) (identity.Registration, error) { return clients[origin], nil },
		User:         signedInUser,
	})
	if err != nil {
		return err
	}
	platform.Mux.Handle("/link/start", linker.StartHandler())
	platform.Mux.Handle("/link/callback/", linker.CallbackHandler())
	platform.Mux.Handle("/link/events", linker.EventHandler())

	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}
	order := checkout.Request{LineItems: []ucp.LineItem{ucp.NewLineItem("guide", 1)}}
	if _, err = checkout.NewClient(shop).Create(ctx, order); !errors.Is(err, ucp.ErrIdentityRequired) {
		return errors.Join(errors.New("a guest was not asked to link"), err)
	}
	fmt.Fprintln(out, "A guest must link an account.")
	if err := submit(ctx, out, platform.URL+"/link/start", url.Values{"business": {business.URL}}); err != nil {
		return err
	}

	client := checkout.NewClient(shop, linker.As(shop, user))
	co, err := client.Create(ctx, order)
	if err != nil {
		return err
	}
	before, err := linker.Token(ctx, shop, user)
	if err != nil {
		return err
	}
	business.ExpireTokens()
	co, err = client.Complete(ctx, co, checkout.CompleteRequest{
		Payment: ucp.PayWith(ucp.TokenInstrument(ucptest.HandlerID, ucptest.TokenSuccess)),
	})
	if err != nil {
		return err
	}
	after, err := linker.Token(ctx, shop, user)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Bought as %s: %s\nThe token was refreshed on the way: %t\n", co.Buyer.Email, co.Order.ID, after != before)

	if err := linker.Unlink(ctx, shop, user); err != nil {
		return err
	}
	_, err = client.Get(ctx, co.ID)
	fmt.Fprintf(out, "Unlinked: %t\n", errors.Is(err, identity.ErrNotLinked))
	return nil
}

// submit plays the browser: it posts a form, follows the redirects, and shows the page.
func submit(ctx context.Context, out io.Writer, target string, form url.Values) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	_, err = io.Copy(out, resp.Body)
	return err
}
