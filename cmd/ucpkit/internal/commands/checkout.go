package commands

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) checkoutCommand() *cobra.Command {
	d := &details{app: a}
	create := a.command(a.calling(&cobra.Command{
		Use: "create {BUSINESS [ITEM...] | CART}", Short: "Open a checkout, and take it as far as the details allow",
		Long: `Open a checkout, take it as far as the details allow, and save it under a name
such as checkout-1. Nothing is paid.

` + itemsHelp,
		Example: `  ucpkit checkout create shop.example mug=2 --email buyer@example.com \
      --street "1 Example Street" --city Springfield --region IL --postal-code 62704 --country US
  ucpkit checkout create cart-1 --email buyer@example.com`,
	}, d.flags, a.choiceFlags), 1, -1, d.create)
	update := a.command(a.calling(&cobra.Command{
		Use: "update CHECKOUT [ITEM...]", Short: "Change items or details, and keep the rest",
		Long:    "Change items or details, and keep the rest.\n\n" + itemsHelp + "\nThe quantity replaces the old one, and 0 removes the item.",
		Example: "  ucpkit checkout update checkout-1 mug=1 --shipping express --code 10OFF",
	}, d.flags), 1, -1, a.onSaved(saved.KindCheckout, d.update))
	get := a.command(a.calling(&cobra.Command{
		Use: "get {CHECKOUT | BUSINESS ID}", Short: "Read a checkout again, or take up one that was made elsewhere",
		Long: `Read a checkout again, or take up one that was made elsewhere.
What this shows becomes the terms that "checkout complete" agrees to.`,
	}), 1, 2, a.getCheckout)
	cancel := a.command(a.calling(&cobra.Command{Use: "cancel CHECKOUT", Short: "Drop a checkout"}), 1, 1, a.onSaved(saved.KindCheckout, a.cancelCheckout))
	return parent(&cobra.Command{
		Use: "checkout", Short: "Agree on terms, and pay",
		Long: `Agree on terms, and pay. A CHECKOUT is the name that "checkout create" prints.
Each command ends by saying what to do next. Only "complete" spends money.`,
	}, create, update, get, a.completeCommand(), a.waitCommand(), cancel, a.listCommand(saved.KindCheckout))
}

func (a *app) checkoutClient(ctx context.Context, r *saved.Record) (*checkout.Client, connection, error) {
	conn, err := a.connect(ctx, &r.ConnectionSettings)
	if err != nil {
		return nil, conn, err
	}
	if r.Checkout != nil {
		conn.opts = append(conn.opts, checkout.WithConversation(r.Checkout.Conversation()))
	}
	r.Endpoint = conn.shop.Endpoint()
	return checkout.NewClient(conn.shop, conn.opts...), conn, nil
}

func (d *details) create(ctx context.Context, args []string) error {
	if saved.Number(saved.KindCart, args[0]) > 0 {
		return d.app.onSaved(saved.KindCart, d.convert)(ctx, args)
	}
	if err := checkBusiness(args[0]); err != nil {
		return err
	}
	a := d.app
	req, plan, err := d.edit(checkout.Request{}, nil, args[1:])
	if err != nil {
		return err
	}
	r, err := a.newRecord(a.begin(args[0]))
	if err != nil {
		return err
	}
	r.Context = req.Context
	client, conn, err := a.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	// What the business lacks is left to Prepare, which reports it.
	if plan.Address != nil && conn.shop.Supports(ucp.CapabilityFulfillment) {
		req.Fulfillment = ucp.ShipTo(*plan.Address)
	}
	if len(plan.DiscountCodes) > 0 && conn.shop.Supports(ucp.CapabilityDiscount) {
		req.Discounts = ucp.DiscountCodes(plan.DiscountCodes...)
	}
	co, err := client.Create(ctx, req)
	if err != nil {
		return err
	}
	return d.prepare(ctx, client, r, co, plan)
}

func (d *details) convert(ctx context.Context, from *saved.Record, items []string) error {
	a := d.app
	if len(items) > 0 || cmp.Or(d.file, d.pickup, a.settings.release, a.settings.transport) != "" {
		return exit.WithHint(exit.BadInput("a cart's checkout takes no items, --file, --pickup, --release or --transport"),
			"Change the cart first, or the checkout afterwards.")
	}
	plan, err := d.plan(from.Cart.Request().Buyer)
	if err != nil {
		return err
	}
	r, err := a.newRecord(&from.ConnectionSettings)
	if err != nil {
		return err
	}
	client, _, err := a.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	co, err := client.CreateFromCart(ctx, from.Cart)
	if err != nil {
		return err
	}
	if err := r.Adopt(co); err != nil {
		return err
	}
	return d.prepare(ctx, client, r, co, plan)
}

func (d *details) update(ctx context.Context, r *saved.Record, items []string) error {
	if err := d.app.requireSettled(ctx, r); err != nil {
		return err
	}
	req, plan, err := d.edit(r.Checkout.Request(), r.Checkout.LineItems, items)
	if err != nil {
		return err
	}
	client, _, err := d.app.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	co := r.Checkout
	if len(items) > 0 || d.file != "" || d.pickup != "" || d.app.settings.hasContext() && plan.Address == nil {
		if co, err = client.Update(ctx, co.ID, req); err != nil {
			return err
		}
	}
	return d.prepare(ctx, client, r, co, plan)
}

// prepare applies the plan. Even if that fails, the checkout is saved and shown.
func (d *details) prepare(ctx context.Context, client *checkout.Client, r *saved.Record, co *checkout.Checkout, plan checkout.Plan) error {
	prepared, err := client.Prepare(ctx, co, plan)
	if errors.Is(err, ucp.ErrDryRun) {
		return err
	}
	if prepared.Checkout != co {
		d.app.warn(co.Response)
	}
	return d.app.review(r, prepared.Checkout, prepared.Deviations, cmp.Or(err, d.checkShipping(prepared.Checkout)))
}

// review saves co as what the user has seen, and shows it with the command's error.
func (a *app) review(r *saved.Record, co *checkout.Checkout, deviations []checkout.Deviation, err error) error {
	if failed := r.Keep(co); failed != nil {
		return failed
	}
	a.showCheckout(r, checkoutView{Checkout: co, Deviations: deviations, Error: exit.Describe(err)})
	return err
}

func (a *app) getCheckout(ctx context.Context, args []string) (err error) {
	var r *saved.Record
	var id string
	if len(args) == 2 {
		r, err = a.newRecord(a.begin(args[0]))
		id = args[1]
	} else if r, err = a.load(saved.KindCheckout, args[0]); err == nil {
		id = r.Checkout.ID
	}
	if err != nil {
		return err
	}
	client, _, err := a.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	if r.Name == "" {
		co, err := client.Get(ctx, id)
		if err == nil {
			err = r.Adopt(co)
		}
		if err != nil {
			return err
		}
		if r.Name == "" {
			return a.review(r, co, nil, nil)
		}
	}
	co, err := reread(ctx, client, r)
	if err != nil {
		return err
	}
	return a.review(r, co, nil, nil)
}

// reread reads a saved checkout, and ends its attempt if that is seen to have failed.
func reread(ctx context.Context, client *checkout.Client, r *saved.Record) (*checkout.Checkout, error) {
	co, err := client.Refresh(ctx, r.Checkout)
	if err != nil {
		return nil, err
	}
	earlier, _ := r.Attempt() // one that cannot be read stays, and bars a payment
	if earlier == nil || checkouts.Reading(co).Closed() {
		return co, nil
	}
	co, err = client.Wait(ctx, r.Checkout, earlier.Unanswered(), checkouts.OneLook())
	if completion.StateOf(err).Paying() {
		return co, nil
	}
	if r.Overtaken(earlier) {
		return co, nil
	}
	return co, r.EndAttempt()
}

func (a *app) cancelCheckout(ctx context.Context, r *saved.Record, _ []string) error {
	client, _, err := a.checkoutClient(ctx, r)
	if err != nil {
		return err
	}
	co, err := client.Cancel(ctx, r.Checkout.ID)
	if err != nil {
		return err
	}
	if !checkouts.Reading(co).Canceled() {
		err = errors.New("the business did not cancel the checkout")
	}
	return a.review(r, co, nil, err)
}

// requireSettled refuses to change a checkout whose payment may yet land. An
// update would also clear the error by which a failed one is known.
func (a *app) requireSettled(ctx context.Context, r *saved.Record) error {
	if !r.HasAttempt() || checkouts.Reading(r.Checkout).Placed() {
		return nil
	}
	if !r.InDoubt() { // it was in progress, and may have ended since
		client, _, err := a.checkoutClient(ctx, r)
		if err != nil {
			return err
		}
		co, err := reread(ctx, client, r)
		if err != nil {
			return err
		}
		if !r.HasAttempt() {
			r.Checkout = co
			return nil
		}
	}
	return exit.WithHint(exit.BadInput("%s cannot change while the outcome of its payment is unknown", r.Name), "%s", doubtHint(r))
}
