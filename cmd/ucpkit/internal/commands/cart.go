package commands

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) cartCommand() *cobra.Command {
	var codes []string
	var file string
	contents := func(c *cobra.Command) {
		c.Flags().StringArrayVar(&codes, "code", nil, codeUsage)
		c.Flags().StringVar(&file, "file", "", "begin from the request in this JSON `FILE`, or - for standard input")
		a.contextFlags(c)
	}
	edit := func(req cart.Request, shown []ucp.LineItem, items []string) (_ cart.Request, err error) {
		if file != "" {
			req = cart.Request{}
			if err := a.decodeFile(file, &req); err != nil {
				return req, err
			}
		}
		if codes != nil {
			req.Discounts = ucp.DiscountCodes(discountCodes(codes)...)
		}
		if req.LineItems, err = setItems(req.LineItems, shown, items); err != nil {
			return req, err
		}
		req.Context, err = a.settings.buyerContext(req.Context)
		return req, err
	}

	create := a.command(a.calling(&cobra.Command{
		Use: "create BUSINESS [ITEM...]", Short: "Open a cart", Long: "Open a cart, and save it under a name such as cart-1.\n\n" + itemsHelp,
		Example: "  ucpkit cart create shop.example mug=2 teapot --country US",
	}, contents, a.choiceFlags), 1, -1, func(ctx context.Context, args []string) error {
		if err := checkBusiness(args[0]); err != nil {
			return err
		}
		req, err := edit(cart.Request{}, nil, args[1:])
		if err != nil {
			return err
		}
		r, err := a.newRecord(a.begin(args[0]))
		if err != nil {
			return err
		}
		r.Context = req.Context
		return a.onCart(ctx, r, true, func(c *cart.Client) (*cart.Cart, error) { return c.Create(ctx, req) })
	})
	update := a.command(a.calling(&cobra.Command{
		Use: "update CART [ITEM...]", Short: "Add, change or remove items, and keep the rest",
		Long:    "Add, change or remove items, and keep the rest.\n\n" + itemsHelp + "\nThe quantity replaces the old one, and 0 removes the item.",
		Example: "  ucpkit cart update cart-1 mug=3 teapot=0 --code 10OFF",
	}, contents), 1, -1, a.onSaved(saved.KindCart, func(ctx context.Context, r *saved.Record, items []string) error {
		req, err := edit(r.Cart.Request(), r.Cart.LineItems, items)
		if err != nil {
			return err
		}
		return a.onCart(ctx, r, true, func(c *cart.Client) (*cart.Cart, error) { return c.Update(ctx, r.Cart.ID, req) })
	}))
	get := a.command(a.calling(&cobra.Command{Use: "get CART", Short: "Read a cart again"}), 1, 1,
		a.onSaved(saved.KindCart, func(ctx context.Context, r *saved.Record, _ []string) error {
			return a.onCart(ctx, r, true, func(c *cart.Client) (*cart.Cart, error) { return c.Refresh(ctx, r.Cart) })
		}))
	cancel := a.command(a.calling(&cobra.Command{Use: "cancel CART", Short: "Drop a cart"}), 1, 1,
		a.onSaved(saved.KindCart, func(ctx context.Context, r *saved.Record, _ []string) error {
			return a.onCart(ctx, r, false, func(c *cart.Client) (*cart.Cart, error) { return c.Cancel(ctx, r.Cart.ID) })
		}))
	return parent(&cobra.Command{
		Use: "cart", Short: "Collect items before deciding to buy",
		Long: "Collect items before deciding to buy. A CART is the name that \"cart create\" prints.",
	}, create, update, get, cancel, a.listCommand(saved.KindCart))
}

// onCart makes one call, and saves and shows its cart, which stays open or not.
func (a *app) onCart(ctx context.Context, r *saved.Record, open bool, call func(*cart.Client) (*cart.Cart, error)) error {
	conn, err := a.connect(ctx, &r.ConnectionSettings)
	if err != nil {
		return err
	}
	c, err := call(cart.NewClient(conn.shop, conn.opts...))
	if err != nil {
		return err
	}
	a.warn(c.Response)
	r.Cart = c
	if err := r.Save(); err != nil {
		return err
	}
	var rejected []string
	for _, code := range c.RejectedCodes() {
		rejected = append(rejected, code.Code)
	}
	a.show(struct {
		Name      string         `json:"name"`
		Business  string         `json:"business"`
		Shortfall []ucp.LineItem `json:"shortfall,omitzero"`
		Rejected  []string       `json:"rejected_codes,omitzero"`
		Cart      *cart.Cart     `json:"cart"`
	}{r.Name, r.Business, c.Shortfall(), rejected, c}, func(p *output.Printer) {
		if !open {
			p.Line("%s at %s is canceled", r.Name, r.Business)
			return
		}
		p.Line("%s at %s (totals are estimates)", r.Name, r.Business)
		v := output.NewView(c, c.Messages, c.Currency)
		output.PrintBasket(p, v, c.LineItems, c.Totals, c.Discounts)
		output.PrintRows(p, "Memberships", v.Memberships(c.Loyalty))
		var missing [][]string
		for _, l := range c.Shortfall() {
			missing = append(missing, []string{l.QuantityText() + " x " + l.Item.ID})
		}
		p.Section("Asked for, and left out", missing)
		if rejected != nil {
			p.Section("Codes that took nothing off", [][]string{rejected})
		}
		output.PrintRest(p, v)
		output.PrintPolicies(p, c.Links, c.Policies)
		p.Line("")
		if a.negotiated(ucp.CapabilityCheckout) {
			p.Line("Next: ucpkit checkout create %s", r.Name)
		}
		if url := c.HandOffURL(); url != "" {
			p.Line("To go on in a browser: %s", url)
		}
	})
	return nil
}
