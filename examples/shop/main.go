// Shop searches three businesses at once, fills a cart at the cheapest,
// converts it to a checkout, shows what a member saves and earns, and prints a
// permalink. The businesses run in this process, on different releases and
// transports.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/permalink"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func main() {
	log.SetFlags(0)
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	var businesses []string
	for _, b := range []struct {
		version   ucp.Version
		transport ucp.Transport
		price     int64
	}{
		{ucp.Version20260408, ucp.TransportREST, 3500},
		{ucp.Version20260825, ucp.TransportMCP, 3000},
		{ucp.Version20260825, ucp.TransportREST, 3900},
	} {
		business := ucptest.NewBusiness(ucptest.WithVersion(b.version), ucptest.WithTransports(b.transport))
		defer business.Close()
		business.SetPrice("teapot", b.price)
		businesses = append(businesses, business.URL)
	}
	platform := ucptest.NewPlatform(negotiate.Config{Context: &ucp.Context{Country: "US", Currency: "USD"}})
	defer platform.Close()

	offers := search(ctx, out, platform.Platform, businesses)
	if len(offers) == 0 {
		return errors.New("nobody sells a teapot")
	}
	best := slices.MinFunc(offers, func(a, b offer) int { return cmp.Compare(a.variant.Price.Amount, b.variant.Price.Amount) })
	return shopAt(ctx, out, best.shop, best.variant)
}

type offer struct {
	shop    *negotiate.Business
	variant catalog.Variant
}

func search(ctx context.Context, out io.Writer, platform *negotiate.Platform, businesses []string) (offers []offer) {
	req := catalog.SearchRequest{Query: "teapot"}
	for r := range catalog.SearchMany(ctx, platform, businesses, req, catalog.ManyConfig{}) {
		if r.Err != nil {
			fmt.Fprintln(out, r.Business, "failed:", r.Err)
			continue
		}
		for _, product := range r.Result.Products {
			if v, ok := product.Featured(); ok && v.Available() && v.Price.Currency == "USD" {
				fmt.Fprintln(out, r.Shop, "has", v.Title, "for", v.Price)
				offers = append(offers, offer{r.Shop, v})
			}
		}
	}
	return offers
}

func shopAt(ctx context.Context, out io.Writer, shop *negotiate.Business, teapot catalog.Variant) error {
	carts := cart.NewClient(shop)
	c, err := carts.Create(ctx, cart.Request{
		LineItems: []ucp.LineItem{teapot.LineItem(1)},
		Buyer:     &ucp.Buyer{Email: ucptest.MemberEmail},
		Context:   &ucp.Context{Eligibility: []string{ucptest.LoyaltyProgram}},
	})
	if err != nil {
		return err
	}
	req := c.Request()
	req.Add(ucp.NewLineItem("mug", 2))
	if c, err = carts.Update(ctx, c.ID, req); err != nil {
		return err
	}
	co, err := checkout.NewClient(shop).CreateFromCart(ctx, c)
	if err != nil {
		return err
	}
	printCheckout(out, shop, co)

	links, err := permalink.NewBuilder(shop, permalink.Config{MaxLength: permalink.BudgetQR})
	if err != nil {
		return err
	}
	link := permalink.FromCart(c.Request())
	link.Request.Buyer = nil // this link is for sharing
	url, err := links.Build(link)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "\nPermalink:", url)
	return nil
}

func printCheckout(out io.Writer, shop *negotiate.Business, co *checkout.Checkout) {
	fmt.Fprintln(out, "\nCheckout at", shop)
	for _, l := range co.LineItems {
		fmt.Fprintln(out, " ", l.QuantityText(), "x", l.Item.Title)
	}
	for _, t := range co.Totals {
		fmt.Fprintf(out, "  %s: %v\n", t.DisplayText, ucp.Money{Amount: t.Amount, Currency: co.Currency})
	}
	if co.Discounts != nil {
		for _, d := range co.Discounts.Applied {
			fmt.Fprintf(out, "%s saves %v (provisional: %t)\n", d.Title, ucp.Money{Amount: d.Amount, Currency: co.Currency}, d.Provisional)
		}
	}
	for _, m := range co.Loyalty {
		for _, tier := range m.Tiers {
			fmt.Fprintln(out, m.Name, "tier:", tier.Name)
		}
		for _, r := range m.Rewards {
			if r.EarningForecast != nil {
				fmt.Fprintln(out, m.Name, "would earn", r.Currency.Text(r.EarningForecast.Amount))
			}
		}
	}
}
