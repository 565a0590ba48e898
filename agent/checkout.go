package agent

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// checkoutArguments has the arguments of all the checkout tools. Each tool's
// schema admits only its own.
type checkoutArguments struct {
	Checkout string       `json:"checkout"`
	Shop     string       `json:"shop"`
	Cart     string       `json:"cart"`
	Items    []item       `json:"items"`
	Buyer    *ucp.Buyer   `json:"buyer"`
	Address  *ucp.Address `json:"address"`
	Pickup   string       `json:"pickup"`
	Option   string       `json:"option"`
	Package  int          `json:"package"`
	Codes    []string     `json:"codes"`
	Term     string       `json:"term"`
}

func (s *session) startCheckout(ctx context.Context, a checkoutArguments) error {
	if (a.Cart == "") == (len(a.Items) == 0) {
		return toolErrorf("give items or a cart, and not both")
	}
	if err := s.Handles.room(kindCheckout); err != nil {
		return err
	}
	shop, req, err := s.firstRequest(ctx, a)
	if err != nil {
		return err
	}
	client := checkout.NewClient(shop, s.cfg.options(shop.Origin())...)
	if a.Cart != "" {
		return s.onCart(ctx, converting, a.Cart, func(ctx context.Context) error { return s.convert(ctx, a.Cart, shop, client, req) })
	}
	co, err := client.Create(ctx, req)
	if err != nil {
		return err
	}
	return s.adopt(ctx, shop, co, "")
}

// convert makes a checkout of a cart. Doing that again can give the same checkout,
// with what has been put in the cart since, and so is an edit of that checkout.
func (s *session) convert(ctx context.Context, cart string, shop *negotiate.Business, client *checkout.Client, req checkout.Request) error {
	earlier, err := s.convertedFrom(ctx, cart)
	if err != nil {
		return err
	}
	if earlier != nil && isPaying(earlier.purchase) {
		_, err := s.present(ctx, earlier)
		return err
	}
	var co *checkout.Checkout
	if earlier != nil && earlier.editable() == nil {
		d, failed, unsettled := s.revise(ctx, earlier.Name, (*deal).editable, func(ctx context.Context, d *deal) (err error) {
			known := d.unedited
			if err := s.readLink(ctx, d); err != nil {
				return err
			}
			if known != nil && !d.wasRead && d.state() == purchase.StateHandedOff {
				s.r.linef("The buyer was given a link for this cart as %s, and it is not known whether they have paid there.", d.Name)
			}
			if d.wasRead && !costsNoMore(d.unedited, known) { // the business may keep it in step with the cart
				d.unedited, d.wasRead = known, false
			}
			co, err = client.Create(ctx, req)
			if d.sent(nil, err); err == nil && co.ID == d.ID {
				d.checkout, d.wasWritten = co, true
			}
			return err
		})
		switch {
		case unsettled != nil, failed == nil && co.ID == d.ID:
			_, unshown := s.present(ctx, d)
			return cmp.Or(unsettled, unshown)
		case d != nil && checkouts.Reading(d.checkout).Begun(): // the buyer has paid at its link
			_, unshown := s.present(ctx, d)
			return unshown
		case d != nil && d.state() == purchase.StateLost:
			return d.editable()
		case d != nil && d.editable() != nil: // it is over
		case failed != nil && !errors.Is(failed, ucp.ErrNotFound): // one that has expired is in nobody's way
			return failed
		}
	}
	if co == nil {
		if co, err = client.Create(ctx, req); err != nil {
			return cmp.Or(s.noteLostConversion(ctx, cart, err), err)
		}
	}
	return s.adopt(ctx, shop, co, cart)
}

// noteLostConversion remembers a failed request that may yet change the checkout that the cart becomes.
func (s *session) noteLostConversion(ctx context.Context, cart string, failed error) error {
	if !mayHaveApplied(failed) || !mayApplyLater(failed) {
		return nil
	}
	ctx, cancel := stores.Outlast(ctx)
	defer cancel()
	return s.show(ctx, func() { s.expectChange(cart) })
}

// convertedFrom returns the checkout that a cart last became, or nil if it has no purchase.
func (s *session) convertedFrom(ctx context.Context, cart string) (*deal, error) {
	p, err := s.purchaseOf(ctx, s.Converted[cart])
	if p != nil {
		return s.dealNamed(ctx, s.Converted[cart])
	}
	if errors.Is(err, errElsewhere) {
		return nil, nil
	}
	return nil, err
}

// adopt takes in a checkout that the business has opened. cart is "" if it came from none.
func (s *session) adopt(ctx context.Context, shop *negotiate.Business, co *checkout.Checkout, cart string) error {
	h, err := s.remember(ctx, routeOf(shop), kindCheckout, co.ID)
	if err == nil && cart != "" {
		err = s.show(ctx, func() {
			if s.Converted == nil {
				s.Converted = map[string]string{}
			}
			s.Converted[cart] = h.Name
			if e := s.Checkouts[h.Name]; e != nil {
				e.CartEdited = false
			}
			if landsBy := s.Converting[cart]; time.Now().Before(landsBy) {
				s.entry(h.Name).doubt = doubt{Unchecked: true, LandsBy: landsBy}
			}
		})
	}
	if err != nil {
		return err
	}
	s.sellers[h.Shop] = shop
	d, err := s.dealOf(ctx, h, co)
	if err != nil {
		return err
	}
	if d.purchase == nil && d.editable() == nil {
		s.created = co
		return s.edit(ctx, h.Name, edit{plan: checkout.Plan{Buyer: s.cfg.Buyer, Address: s.cfg.Address}})
	}
	// The business has answered with a checkout that the conversation has already.
	if d.purchase != nil && !sameTerms(d.purchase.Reviewed, co) {
		if err := s.show(ctx, func() { s.entry(h.Name).Unchecked, s.entry(h.Name).Question = true, question{} }); err != nil {
			return err
		}
		if d, err = s.checkLostEdit(ctx, h.Name); err != nil {
			return err
		}
	}
	_, err = s.present(ctx, d)
	return err
}

func (s *session) firstRequest(ctx context.Context, a checkoutArguments) (shop *negotiate.Business, req checkout.Request, err error) {
	if a.Cart == "" {
		if req.LineItems, err = s.editLines(nil, nil, a.Items); err == nil {
			shop, err = s.shopNamed(ctx, a.Shop)
		}
		return shop, req, err
	}
	cart, err := s.Handles.named(kindCart, a.Cart)
	if err == nil {
		err = s.sameShop(a.Shop, cart)
	}
	if err == nil {
		shop, err = s.reach(ctx, cart.Shop)
	}
	return shop, checkout.Request{CartID: cart.ID}, err
}

func (s *session) getCheckout(ctx context.Context, a checkoutArguments) error {
	if s.needsCheck(a.Checkout) {
		d, err := s.checkLostEdit(ctx, a.Checkout)
		if err == nil {
			_, err = s.present(ctx, d)
		}
		return err
	}
	d, err := s.dealNamed(ctx, a.Checkout)
	if err != nil {
		return err
	}
	if err := s.refresh(ctx, d); err != nil && (!errors.Is(err, ucp.ErrUnsupported) || isPaying(d.purchase)) {
		return err
	}
	_, err = s.present(ctx, d)
	return err
}

// maxTries bounds how often a cancel follows a purchase that is replaced under it.
const maxTries = 16

func (s *session) cancelCheckout(ctx context.Context, a checkoutArguments) error {
	for range maxTries {
		d, err := s.dealNamed(ctx, a.Checkout)
		if err == nil && d.purchase == nil {
			err = s.newPurchase(ctx, d)
		}
		if err != nil {
			return err
		}
		p, err := s.ledger.Cancel(ctx, d.purchase.ID, d.options...)
		if p != nil && p.ReplacedBy != "" {
			continue
		}
		d.see(p)
		s.describe(d)
		switch {
		case err == nil:
			s.r.linef("%s is canceled, and nothing was bought.", d.Name)
			s.noteTold(ctx, d)
			return nil
		case d.state() == purchase.StatePlaced:
			_, _ = s.present(ctx, d) // the error says enough
			return &toolError{"the order has been placed, and only the business can cancel it", err}
		case d.state() == purchase.StateLost && !checkouts.Reading(d.checkout).Canceled(),
			d.state() == purchase.StateHandedOff && errors.Is(err, ucp.ErrNotFound):
			return &toolError{lostText, err}
		case errors.Is(err, purchase.ErrConflict):
			return &toolError{"the business did not rule an order out, so " + d.Name + " still counts against the spending limit", err}
		}
		return err
	}
	return toolErrorf("other requests keep changing it. Read it, and then make the change again")
}

func (s *session) updateCheckout(ctx context.Context, a checkoutArguments) error {
	return s.edit(ctx, a.Checkout, edit{change: func(co *checkout.Checkout, req *checkout.Request) (err error) {
		if a.Buyer == nil && len(a.Items) == 0 {
			return toolErrorf("give items or a buyer to change")
		}
		if said := a.Buyer; said != nil {
			b := cmp.Or(req.Buyer, &ucp.Buyer{})
			b.FirstName, b.LastName = cmp.Or(said.FirstName, b.FirstName), cmp.Or(said.LastName, b.LastName)
			b.Email, b.PhoneNumber = cmp.Or(said.Email, b.Email), cmp.Or(said.PhoneNumber, b.PhoneNumber)
			req.Buyer = b
		}
		req.LineItems, err = s.editLines(req.LineItems, co.LineItems, a.Items)
		return err
	}})
}

func (s *session) setDelivery(ctx context.Context, a checkoutArguments) error {
	if (a.Address == nil) == (a.Pickup == "") {
		return toolErrorf("give an address or pickup, and not both")
	}
	if a.Address != nil {
		return s.edit(ctx, a.Checkout, edit{plan: checkout.Plan{Address: a.Address}})
	}
	return s.edit(ctx, a.Checkout, edit{change: func(_ *checkout.Checkout, req *checkout.Request) (err error) {
		var location handle
		if a.Pickup != "list" {
			location, err = s.Handles.named(kindLocation, a.Pickup)
		}
		req.Fulfillment = ucp.PickUpAt(location.ID)
		return err
	}})
}

func (s *session) setDiscountCodes(ctx context.Context, a checkoutArguments) error {
	return s.edit(ctx, a.Checkout, edit{plan: checkout.Plan{DiscountCodes: a.Codes}})
}

func (s *session) chooseShipping(ctx context.Context, a checkoutArguments) error {
	return s.edit(ctx, a.Checkout, edit{change: func(co *checkout.Checkout, req *checkout.Request) error {
		option, err := s.Handles.named(kindOption, a.Option)
		if err != nil {
			return err
		}
		found := false
		for i, g := range packages(co) {
			offered := slices.ContainsFunc(g.Options, func(o ucp.FulfillmentOption) bool { return o.ID == option.ID })
			if offered && (a.Package == 0 || a.Package == i+1) {
				found = req.Fulfillment.SelectOption(g.ID, option.ID) || found
			}
		}
		if !found {
			return toolErrorf("%s is not offered for that package now; get_checkout lists the options", a.Option)
		}
		return nil
	}})
}

func packages(co *checkout.Checkout) (groups []ucp.FulfillmentGroup) {
	if co.Fulfillment != nil {
		for _, m := range co.Fulfillment.Methods {
			groups = append(groups, m.Groups...)
		}
	}
	return groups
}

func (s *session) choosePaymentTerm(ctx context.Context, a checkoutArguments) error {
	term, err := s.Handles.named(kindTerm, a.Term)
	if err != nil {
		return err
	}
	err = s.edit(ctx, a.Checkout, edit{change: func(co *checkout.Checkout, req *checkout.Request) error {
		if co.Payment == nil || !slices.ContainsFunc(co.Payment.Terms, func(t ucp.PaymentTerm) bool { return t.ID == term.ID }) {
			return toolErrorf("%s is not offered now; get_checkout lists the terms", a.Term)
		}
		req.Payment = cmp.Or(req.Payment, &ucp.Payment{})
		req.Payment.SelectedTermID = term.ID
		return nil
	}})
	if err != nil {
		return err
	}
	if chosen := s.r.result.Checkout.Terms().PaymentTerm; chosen == nil || chosen.ID != term.ID {
		return toolErrorf("the business did not select %s. Tell the buyer which term applies", a.Term)
	}
	return nil
}
