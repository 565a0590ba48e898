package embedded

import (
	"context"
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// A callback returns one of these to tell the business why it has no result.
// Any other error is reported as a passing fault, and its text is not sent.
var (
	ErrCanceled     = errors.New("embedded: the buyer canceled")
	ErrNotSupported = errors.New("embedded: the host does not support this")
)

// Config is what the host knows and does for one buyer at one business. Every
// field is optional.
type Config struct {
	// AuthToken goes in the frame's URL, in a format that the business defines.
	AuthToken ucp.Secret
	// Authorize gives the frame a credential of a type such as "oauth", when
	// it asks. The buyer is not consulted, so it must be one meant for this business.
	Authorize func(ctx context.Context, authType string) (ucp.Secret, error)
	// ColorScheme is passed on from release 2026-04-08.
	ColorScheme ColorScheme
	// CallOptions apply when the checkout or cart is read from the business.
	// checkout.WithSpendingLimit also limits what a credential is released for.
	CallOptions []ucp.CallOption

	// Instruments are the buyer's means of payment. The first that is
	// selected, or else the first, is the default. The business sees only the
	// one in use, and never a credential that is set here.
	Instruments ucp.Instruments
	// Credential returns the instrument with its credential, after the buyer
	// has confirmed. Under AP2 it makes the payment mandate. Setting it asks
	// for DelegateCredential.
	Credential func(ctx context.Context, p Payment) (ucp.Instrument, error)

	// OnEvent is told what happens in the frame.
	OnEvent func(ctx context.Context, e Event)
}

// UI is the host's own interface to the buyer. Each function that is set asks
// for its delegation, blocks until the buyer has answered, and returns
// [ErrCanceled] if the buyer declines. One runs at a time.
type UI struct {
	// ChangeAddress returns the address for all that is shipped.
	ChangeAddress func(ctx context.Context, co *checkout.Checkout) (ucp.Address, error)
	// ChangeInstrument returns the instrument to use. Its credential is not sent.
	ChangeInstrument func(ctx context.Context, co *checkout.Checkout) (ucp.Instrument, error)
	// ConfirmPayment shows the payment, and returns nil only if the buyer
	// agrees to it. Config.Credential needs it.
	ConfirmPayment func(ctx context.Context, p Payment) error
	// OpenWindow shows an HTTPS link outside the frame.
	OpenWindow func(ctx context.Context, url string) error
}

// A Payment is what the buyer is asked to confirm.
type Payment struct {
	// Checkout has just been read from the business's API.
	Checkout *checkout.Checkout
	// Instrument is the host's own, without a credential. It is zero if the host has none.
	Instrument ucp.Instrument
}

func (c Config) check(ui UI) error {
	if c.ColorScheme != "" && c.ColorScheme != Light && c.ColorScheme != Dark {
		return fmt.Errorf("embedded: ColorScheme is %q, want %q or %q", c.ColorScheme, Light, Dark)
	}
	if c.Credential != nil && ui.ConfirmPayment == nil {
		return errors.New("embedded: Credential needs UI.ConfirmPayment, since a credential is never released silently")
	}
	for i, in := range c.Instruments {
		if in.ID == "" || in.HandlerID == "" || in.Type == "" {
			return fmt.Errorf("embedded: Instruments[%d] needs an ID, a HandlerID and a Type", i)
		}
	}
	return nil
}
