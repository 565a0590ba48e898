package agent

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/ucp"
)

func (ts *Toolset) client() *checkout.Client {
	return checkout.NewClient(ts.cfg.Business, ts.cfg.CallOptions...)
}

// checkoutArguments has the arguments of all the checkout tools. Each tool's
// schema admits only its own.
type checkoutArguments struct {
	Checkout string       `json:"checkout"`
	Cart     string       `json:"cart"`
	Items    []item       `json:"items"`
	Buyer    *ucp.Buyer   `json:"buyer"`
	Address  *ucp.Address `json:"address"`
	Pickup   string       `json:"pickup"`
	Option   string       `json:"option"`
	Package  int          `json:"package"`
	Codes    []string     `json:"codes"`
}

func (ts *Toolset) startCheckout(ctx context.Context, r *reply, a checkoutArguments) error {
	if (a.Cart == "") == (len(a.Items) == 0) {
		return toolErrorf("give items or a cart, and not both")
	}
	if len(ts.purchases) >= maxOpen {
		return toolErrorf("there are too many checkouts; use one of those you have")
	}
	var req checkout.Request
	var err error
	if a.Cart != "" {
		req.CartID, err = ts.handles.id(kindCart, a.Cart)
	} else {
		req.LineItems, err = ts.edit(nil, a.Items)
	}
	if err != nil {
		return err
	}
	co, err := ts.client().Create(ctx, req)
	if err != nil {
		return err
	}
	// Converting a cart again gives the same checkout, with its history.
	name := ts.handles.of(kindCheckout, co.ID)
	if p := ts.purchases[name]; p != nil {
		if !p.state.Unsettled() { // or the copy that remembers the payment would be lost
			p.note(co)
		}
		ts.showCheckout(r, p)
		return nil
	}
	p := &purchase{name: name}
	p.note(co)
	ts.purchases[name] = p
	return ts.prepare(ctx, r, p, *p, checkout.Plan{Buyer: ts.cfg.Buyer, Address: ts.cfg.Address})
}

func (ts *Toolset) purchaseNamed(name string) (*purchase, error) {
	_, err := ts.handles.id(kindCheckout, name)
	return ts.purchases[name], err
}

// editable returns a checkout that may still be changed.
func (ts *Toolset) editable(name string) (*purchase, error) {
	p, err := ts.purchaseNamed(name)
	if err != nil {
		return nil, err
	}
	if p.state.Unsettled() || checkouts.Reading(p.checkout).Begun() {
		return nil, toolErrorf("%s has been sent for payment and cannot be changed; call get_checkout", name)
	}
	return p, nil
}

func (ts *Toolset) getCheckout(ctx context.Context, r *reply, a checkoutArguments) error {
	p, err := ts.purchaseNamed(a.Checkout)
	if err != nil {
		return err
	}
	if err := ts.refresh(ctx, p); err != nil && !errors.Is(err, ucp.ErrUnsupported) {
		return err
	}
	err = ts.undoIfOverLimit(ctx, r, p, *p)
	ts.showCheckout(r, p)
	return err
}

// refresh reads a checkout. Only Wait can say that a payment has failed.
func (ts *Toolset) refresh(ctx context.Context, p *purchase) error {
	if !p.state.Unsettled() {
		co, err := ts.client().Refresh(ctx, p.checkout)
		if err == nil {
			p.note(co)
		}
		return err
	}
	co, err := ts.client().Wait(ctx, p.checkout, checkouts.OneLook())
	if co.Response == p.checkout.Response { // it could not be read
		return &toolError{"the checkout could not be read, and it is not known yet whether the order was placed", err}
	}
	p.record(co, err)
	return nil
}

// prepare applies a plan, picks options for groups that have none, and shows
// the result. before is p as it was when the tool was called.
func (ts *Toolset) prepare(ctx context.Context, r *reply, p *purchase, before purchase, plan checkout.Plan) error {
	prepared, err := ts.client().Prepare(ctx, p.checkout, plan)
	p.note(prepared.Checkout)
	check := ts.undoIfOverLimit
	if err != nil {
		check = ts.checkLostEdit
	}
	if undone := check(ctx, r, p, before); undone != nil {
		ts.showCheckout(r, p)
		return undone
	}
	ts.showCheckout(r, p, prepared.Deviations...)
	return err
}

// change sends the full replacement that one edit makes.
func (ts *Toolset) change(ctx context.Context, r *reply, name string, edit func(*checkout.Checkout, *checkout.Request) error) error {
	p, err := ts.editable(name)
	if err != nil {
		return err
	}
	req := p.checkout.Request()
	if err := edit(p.checkout, &req); err != nil {
		return err
	}
	co, err := ts.client().Update(ctx, p.checkout.ID, req)
	if err != nil {
		return cmp.Or(ts.checkLostEdit(ctx, r, p, *p), err)
	}
	before := *p
	p.note(co)
	return ts.prepare(ctx, r, p, before, checkout.Plan{})
}

func (ts *Toolset) updateCheckout(ctx context.Context, r *reply, a checkoutArguments) error {
	return ts.change(ctx, r, a.Checkout, func(_ *checkout.Checkout, req *checkout.Request) (err error) {
		if a.Buyer == nil && len(a.Items) == 0 {
			return toolErrorf("give items or a buyer to change")
		}
		if said := a.Buyer; said != nil {
			b := cmp.Or(req.Buyer, &ucp.Buyer{})
			b.FirstName, b.LastName = cmp.Or(said.FirstName, b.FirstName), cmp.Or(said.LastName, b.LastName)
			b.Email, b.PhoneNumber = cmp.Or(said.Email, b.Email), cmp.Or(said.PhoneNumber, b.PhoneNumber)
			req.Buyer = b
		}
		req.LineItems, err = ts.edit(req.LineItems, a.Items)
		return err
	})
}

func (ts *Toolset) setDelivery(ctx context.Context, r *reply, a checkoutArguments) error {
	if (a.Address == nil) == (a.Pickup == "") {
		return toolErrorf("give an address or pickup, and not both")
	}
	if a.Address != nil {
		return ts.apply(ctx, r, a.Checkout, checkout.Plan{Address: a.Address})
	}
	return ts.change(ctx, r, a.Checkout, func(_ *checkout.Checkout, req *checkout.Request) (err error) {
		var location string
		if a.Pickup != "list" {
			location, err = ts.handles.id(kindLocation, a.Pickup)
		}
		req.Fulfillment = ucp.PickUpAt(location)
		return err
	})
}

func (ts *Toolset) setDiscountCodes(ctx context.Context, r *reply, a checkoutArguments) error {
	return ts.apply(ctx, r, a.Checkout, checkout.Plan{DiscountCodes: a.Codes})
}

func (ts *Toolset) apply(ctx context.Context, r *reply, name string, plan checkout.Plan) error {
	p, err := ts.editable(name)
	if err != nil {
		return err
	}
	return ts.prepare(ctx, r, p, *p, plan)
}

func (ts *Toolset) chooseShipping(ctx context.Context, r *reply, a checkoutArguments) error {
	return ts.change(ctx, r, a.Checkout, func(co *checkout.Checkout, req *checkout.Request) error {
		option, err := ts.handles.id(kindOption, a.Option)
		if err != nil {
			return err
		}
		found := false
		for i, g := range packages(co) {
			offered := slices.ContainsFunc(g.Options, func(o ucp.FulfillmentOption) bool { return o.ID == option })
			if offered && (a.Package == 0 || a.Package == i+1) {
				found = req.Fulfillment.SelectOption(g.ID, option) || found
			}
		}
		if !found {
			return toolErrorf("%s is not offered for that package now; get_checkout lists the options", a.Option)
		}
		return nil
	})
}

func packages(co *checkout.Checkout) (groups []ucp.FulfillmentGroup) {
	if co.Fulfillment != nil {
		for _, m := range co.Fulfillment.Methods {
			groups = append(groups, m.Groups...)
		}
	}
	return groups
}
