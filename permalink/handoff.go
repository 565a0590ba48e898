package permalink

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/negotiate"
)

// HandOff returns where to send the buyer to go on with a checkout: its
// continue_url if that is safe, and else a permalink to the same items.
//
// The permalink starts a new purchase, so there is none for a checkout that is
// completed, is being completed, or has a completion whose outcome is unknown.
// The link leaves out what it may not
// hold, and keeps only items, codes and coarse context if it would be too long.
func HandOff(shop *negotiate.Business, co *checkout.Checkout, cfg Config) (string, error) {
	if co == nil {
		return "", errors.New("permalink: the checkout is nil")
	}
	if url := checkout.Triage(co).URL; url != "" {
		return url, nil
	}
	if checkouts.Paying(shop, co) || co.Order != nil {
		return "", errors.New("permalink: the checkout's completion has begun, and a link would buy the same again")
	}
	return fallBack(shop, Link{Request: co.Request()}, cfg)
}

// HandOffCart is HandOff for a cart.
func HandOffCart(shop *negotiate.Business, c *cart.Cart, cfg Config) (string, error) {
	if c == nil {
		return "", errors.New("permalink: the cart is nil")
	}
	if url := c.HandOffURL(); url != "" {
		return url, nil
	}
	return fallBack(shop, FromCart(c.Request()), cfg)
}

func fallBack(shop *negotiate.Business, l Link, cfg Config) (string, error) {
	b, err := NewBuilder(shop, cfg)
	if err != nil {
		return "", err
	}
	if f := l.Request.Fulfillment; f != nil && (len(f.Methods) != 1 || !cfg.AllowPersonal && len(f.Methods[0].Destinations) > 0) {
		l.Request.Fulfillment = nil // a part of it would be wrong
	}
	fields, err := b.fields(l.Request)
	if err != nil {
		return "", fmt.Errorf("permalink: %w", err)
	}
	fields = slices.DeleteFunc(fields, func(p param) bool { return b.screen(p) != nil || b.checkField(p) != nil })
	text, err := b.format(l, fields)
	if errors.Is(err, ErrTooLong) {
		text, err = b.format(l, slices.DeleteFunc(fields, func(p param) bool {
			return !p.is("line_items", "discounts", "context") || p.personal()
		}))
	}
	if err != nil {
		return "", fmt.Errorf("permalink: %w", err)
	}
	return text, nil
}
