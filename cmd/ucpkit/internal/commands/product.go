package commands

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) productCommand() *cobra.Command {
	var global bool
	c := &cobra.Command{
		Use:   "product {BUSINESS | --shopify} ID [OPTION=VALUE...]",
		Short: "Show one product, with its options and variants",
		Long: `Show one product, with its options and variants.

The ID is a product's or a variant's, as "ucpkit search" prints it. Each
OPTION=VALUE narrows a product's variants.`,
		Example: `  ucpkit product shop.example product_cup Color=Blue Size=Large
  ucpkit product --shopify gid://shopify/ProductVariant/123 --trial-profile`,
	}
	c.Flags().BoolVar(&global, "shopify", false, "ask Shopify's catalog of all shops, and give no BUSINESS")
	return a.command(a.calling(c, a.contextFlags, a.choiceFlags), 1, -1, func(ctx context.Context, args []string) error {
		business, rest, err := businessOrCatalog(c, global, args)
		if err != nil {
			return err
		}
		if err := checkBusiness(business); err != nil {
			return err
		}
		req, err := productRequest(rest)
		if err != nil {
			return err
		}
		conn, err := a.connect(ctx, a.begin(business))
		if err != nil {
			return err
		}
		detail, err := readProduct(ctx, conn, req)
		if err != nil {
			return err
		}
		a.warn(detail.Response)
		a.show(detail, func(p *output.Printer) { a.printDetail(p, detail, req.Selected) })
		return nil
	})
}

func readProduct(ctx context.Context, conn connection, req catalog.ProductRequest) (*catalog.Detail, error) {
	if conn.shop.Origin() == shopify.CatalogOrigin {
		return conn.client.Product(ctx, shopify.ProductRequest{ID: req.ID, Selected: req.Selected}, conn.opts...)
	}
	return catalog.NewClient(conn.shop, conn.opts...).Product(ctx, req)
}

func productRequest(args []string) (req catalog.ProductRequest, _ error) {
	if len(args) == 0 {
		return req, exit.BadInput("the product's ID is missing; it follows the BUSINESS, or --shopify")
	}
	req.ID = args[0]
	for _, arg := range args[1:] {
		name, label, _ := strings.Cut(arg, "=")
		if name == "" || label == "" {
			return req, exit.BadInput("%q is not an option and its value, such as Size=Large", arg)
		}
		req.Selected = append(req.Selected, catalog.Selection{Name: name, Label: label})
	}
	return req, nil
}

func (a *app) printDetail(p *output.Printer, d *catalog.Detail, asked []catalog.Selection) {
	product, global := d.Product, a.shop.Origin() == shopify.CatalogOrigin
	p.Line("%s (%s)", product.Title, product.ID)
	for _, text := range []string{display.Description(product.Description), ratingText(product.Rating), product.URL} {
		if text != "" {
			p.Line("%s", text)
		}
	}
	p.Section("Options", optionRows(product))
	view := output.NewView(d, d.Messages, "")
	t := newVariantTable(global)
	t.addProduct(view, "/product", product)
	t.Section(p, "Variants")
	output.PrintRows(p, "Memberships", view.Memberships(d.Loyalty))
	output.PrintRest(p, view)
	output.PrintPolicies(p, nil, d.Policies)

	if relaxed := d.Relaxed(asked); relaxed != nil {
		p.Line("")
		for _, s := range relaxed {
			p.Line("What is shown does not have %s=%s.", s.Name, s.Label)
		}
		return
	}
	if i := slices.IndexFunc(product.Variants, catalog.Variant.Available); i >= 0 {
		a.printHowToBuy(p, product.Variants[i], global)
	}
}

func (a *app) printHowToBuy(p *output.Printer, v catalog.Variant, global bool) {
	offer := shopify.OfferOf(v)
	switch {
	case global && offer.Seller.Domain != "":
		p.Line("")
		a.printCartCommand(p, offer.Seller.Domain, v, true)
	case a.negotiated(ucp.CapabilityCart):
		p.Line("")
		a.printCartCommand(p, a.shop.Origin(), v, false)
	}
	if offer.CheckoutURL != "" {
		p.Line("To buy in a browser: %s", offer.CheckoutURL)
	}
}

func ratingText(r *catalog.Rating) string {
	switch {
	case r == nil:
		return ""
	case r.Count == 0:
		return fmt.Sprintf("Rated %g of %g", r.Value, r.ScaleMax)
	}
	return fmt.Sprintf("Rated %g of %g in %s", r.Value, r.ScaleMax, output.Count(r.Count, "review"))
}

func optionRows(product catalog.Product) (rows [][]string) {
	selected := map[string]string{}
	for _, s := range product.Selected {
		selected[s.Name] = s.Label
	}
	for _, option := range product.Options {
		var values []string
		for _, v := range option.Values {
			switch {
			case v.Exists != nil && !*v.Exists:
			case v.Label == selected[option.Name]:
				values = append(values, v.Label+" (selected)")
			case v.Available != nil && !*v.Available:
				values = append(values, v.Label+" (unavailable)")
			default:
				values = append(values, v.Label)
			}
		}
		rows = append(rows, []string{option.Name, join(values)})
	}
	return rows
}
