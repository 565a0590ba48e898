package commands

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/instruments"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/payment"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// A wallet is how to pay, and how much at most.
type wallet struct {
	app                     *app
	handler, file, maxTotal string
	cardNumber              bool
}

func (w *wallet) flags(c *cobra.Command) {
	f := c.Flags()
	f.StringVar(&w.maxTotal, "max-total", "", "refuse to pay more than this `AMOUNT` in all, such as 50USD")
	f.StringVar(&w.handler, "handler", "", "the `ID` of the payment handler that issued the token (default: the only one)")
	f.StringVar(&w.file, "payment-file", "", "pay with the completion request in this JSON `FILE`, which holds payment.instruments")
	f.BoolVar(&w.cardNumber, "send-card-number", false, "let --payment-file give the business a card's own number, which the specification forbids")
	c.MarkFlagsMutuallyExclusive("handler", "payment-file")
}

func (w *wallet) callOptions() (opts []ucp.CallOption, _ error) {
	if w.cardNumber {
		opts = append(opts, checkout.WithCardNumber())
	}
	if w.maxTotal == "" {
		return opts, nil
	}
	limit, err := parseAmount("--max-total", w.maxTotal, "")
	return append(opts, checkout.WithSpendingLimit(limit)), err
}

func (w *wallet) request(ctx context.Context, co *checkout.Checkout, shop *negotiate.Business, opts ...ucp.CallOption) (req checkout.CompleteRequest, err error) {
	offered := co.UCP.PaymentHandlers
	if len(offered) == 0 {
		offered = shop.PaymentHandlers()
	}
	var ids []string
	for _, handlers := range offered {
		for _, h := range handlers {
			ids = append(ids, h.ID)
		}
	}
	slices.Sort(ids)
	if w.file != "" {
		return w.fromFile(ids)
	}
	token, err := w.app.secret("UCPKIT_PAYMENT_TOKEN")
	if err != nil {
		return req, err
	}
	if name, entry, _ := offered.ByID(w.handler); token == "" && name == shopify.ShopPayName {
		return withListedInstrument(ctx, payment.Offer{Business: shop, Checkout: co, Name: name, Handler: entry}, opts)
	}
	// The sandbox's handler takes play money, so it needs no setting.
	sandbox := onThisMachine(shop.Origin()) && slices.Contains(ids, ucptest.HandlerID)
	handler := w.handler
	switch {
	case handler == "" && sandbox:
		handler = ucptest.HandlerID
	case handler == "" && len(ids) == 1:
		handler = ids[0]
	}
	if token == "" && sandbox && handler == ucptest.HandlerID {
		token = ucptest.TokenSuccess
	}
	switch {
	case len(ids) == 0:
		err = exit.BadInput("the business offers no payment handler")
	case handler != "" && !slices.Contains(ids, handler):
		err = exit.BadInput("--handler is %q, which the business does not list; it lists %s", handler, join(ids))
	case token == "":
		err = exit.BadInput("there is nothing to pay with: set UCPKIT_PAYMENT_TOKEN, or pass --payment-file")
	case handler == "":
		err = exit.BadInput("pass --handler the one that issued the token: %s", join(ids))
	}
	if url := checkout.Triage(co).URL; err != nil && url != "" {
		err = exit.WithHint(err, "Or pay in a browser: %s", output.Clean(url))
	}
	name, entry, _ := offered.ByID(handler)
	target := instruments.Target{Name: name, Handler: entry, Fulfillment: co.Fulfillment}
	req.Payment = ucp.PayWith(target.Token(token, ""))
	return req, err
}

// withListedInstrument pays with what Shop Pay lists for a signed-in buyer. Its
// id is never saved, so the checkout is read again, even in a dry run.
func withListedInstrument(ctx context.Context, offer payment.Offer, opts []ucp.CallOption) (req checkout.CompleteRequest, err error) {
	read := call.Collect(opts, nil)
	read.DryRun = nil
	if offer.Checkout, err = checkout.NewClient(offer.Business).Get(ctx, offer.Checkout.ID, read.Set); err != nil {
		return req, err
	}
	listed, err := shopify.ShopPay{}.Acquire(ctx, offer)
	if err != nil {
		return req, exit.BadInput("there is nothing to pay with: UCPKIT_PAYMENT_TOKEN is not set, and the checkout lists no one Shop Pay instrument of a signed-in buyer")
	}
	req.Payment = ucp.PayWith(listed.Instrument)
	return req, nil
}

// fromFile reads --payment-file. A handler that is not among those listed only
// costs a warning, since some businesses take more than they list.
func (w *wallet) fromFile(listed []string) (req checkout.CompleteRequest, err error) {
	if err := w.app.decodeFile(w.file, &req); err != nil {
		return req, err
	}
	if len(req.Payment.Instruments) == 0 {
		return req, exit.BadInput(`%s has no payment.instruments: want {"payment": {"instruments": […]}}`, w.file)
	}
	for _, in := range req.Payment.Instruments {
		if !slices.Contains(listed, in.HandlerID) {
			w.app.log.Line("warning: %s names the handler %q, which the business does not list; it lists %s", w.file, in.HandlerID, cmp.Or(join(listed), "none"))
		}
	}
	return req, nil
}
