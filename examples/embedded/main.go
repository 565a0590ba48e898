// Embedded shows a test business's checkout inside a host's page, where the
// host supplies the address and the card. It prints a URL to open, and serves
// until it is interrupted.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/signal"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/embedded"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout)
	if stop(); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	business := ucptest.NewBusiness()
	defer business.Close()
	platform := ucptest.NewPlatform(negotiate.Config{})
	defer platform.Close()
	shop, err := platform.Connect(ctx, business.URL)
	if err != nil {
		return err
	}

	logger := log.New(out, "", 0)
	pages, err := embedded.NewHandler(embedded.HandlerConfig{
		URL:     platform.URL + "/embedded/",
		User:    signedInUser,
		Connect: func(context.Context, string) (*negotiate.Business, error) { return shop, nil },
		Configure: func(context.Context, string, *negotiate.Business) (embedded.PageConfig, error) {
			return wallet(logger), nil
		},
		OnError: func(_ context.Context, err error) { logger.Print(err) },
	})
	if err != nil {
		return err
	}
	platform.Mux.Handle("/embedded/", pages)

	platform.Mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		user := signIn(w, r)
		co, err := checkout.NewClient(shop).Create(r.Context(), checkout.Request{
			LineItems: []ucp.LineItem{ucp.NewLineItem("teapot", 1), ucp.NewLineItem("mug", 2)},
			Buyer:     &ucp.Buyer{Email: "buyer@example.com"},
		})
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		url, err := pages.OpenCheckout(r.Context(), user, shop, co)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		http.Redirect(w, r, url, http.StatusSeeOther) //nolint:gosec // the handler's own page
	})

	fmt.Fprintf(out, "Open %s/ in a browser. Press Ctrl-C to stop.\n", platform.URL)
	<-ctx.Done()
	return nil
}

// wallet is what a real program would look up for the buyer.
func wallet(logger *log.Logger) embedded.PageConfig {
	card := func(id, description string) ucp.Instrument {
		return ucp.Instrument{ID: id, HandlerID: ucptest.HandlerID, Type: "card", Display: &ucp.InstrumentDisplay{Brand: description, LastDigits: id}}
	}
	tokens := map[string]string{"1111": ucptest.TokenSuccess, "0002": ucptest.TokenDecline}
	return embedded.PageConfig{
		Addresses: []ucp.Address{{
			FirstName: "Test", LastName: "Buyer", StreetAddress: "1 Example Street",
			Locality: "Springfield", Region: "IL", PostalCode: "62704", Country: "US",
		}},
		Config: embedded.Config{
			Instruments: ucp.Instruments{card("1111", "Good card"), card("0002", "Declined card")},
			Credential: func(_ context.Context, p embedded.Payment) (ucp.Instrument, error) {
				in := p.Instrument
				in.Credential = &ucp.Credential{Type: ucp.CredentialToken, Token: ucp.NewSecret(tokens[in.ID])}
				return in, nil
			},
			OnEvent: func(_ context.Context, e embedded.Event) {
				if e.Type == embedded.EventComplete {
					logger.Printf("Order %s is placed.", e.Checkout.Order.ID)
				}
			},
		},
	}
}

// signIn and signedInUser stand in for the host's own login.
func signIn(w http.ResponseWriter, r *http.Request) string {
	user, err := signedInUser(r)
	if err != nil {
		user = rand.Text()
		http.SetCookie(w, &http.Cookie{Name: "user", Value: user, HttpOnly: true, SameSite: http.SameSiteLaxMode}) //nolint:gosec // loopback has no TLS
	}
	return user
}

func signedInUser(r *http.Request) (string, error) {
	cookie, err := r.Cookie("user")
	if err != nil {
		return "", err
	}
	return cookie.Value, nil
}
