package agent

import (
	"context"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/ucp"
)

// maxOpen bounds the carts and the checkouts of one conversation.
const maxOpen = 50

type item struct {
	ID       string `json:"id"`
	Quantity int64  `json:"quantity"`
}

// edit applies a model's changes to lines, keeping the ids of those that stay.
func (ts *Toolset) edit(lines []ucp.LineItem, changes []item) ([]ucp.LineItem, error) {
	req := cart.Request{LineItems: lines}
	for _, change := range changes {
		switch id := ts.handles.itemID(change.ID); {
		case req.SetQuantity(id, change.Quantity):
		case change.Quantity == 0:
			return nil, toolErrorf("item %.80q is not there to remove", change.ID)
		default:
			req.Add(ucp.NewLineItem(id, change.Quantity))
		}
	}
	return req.LineItems, nil
}

type cartArguments struct {
	Cart  string `json:"cart"`
	Items []item `json:"items"`
}

func (ts *Toolset) cartNamed(name string) (*cart.Cart, error) {
	_, err := ts.handles.id(kindCart, name)
	return ts.carts[name], err
}

func (ts *Toolset) updateCart(ctx context.Context, r *reply, a cartArguments) (err error) {
	var c *cart.Cart
	var req cart.Request
	if a.Cart != "" {
		if c, err = ts.cartNamed(a.Cart); err != nil {
			return err
		}
		req = c.Request()
	} else if len(ts.carts) >= maxOpen {
		return toolErrorf("there are too many carts; use one of those you have")
	}
	if req.LineItems, err = ts.edit(req.LineItems, a.Items); err != nil {
		return err
	}
	if client := cart.NewClient(ts.cfg.Business, ts.cfg.CallOptions...); c == nil {
		c, err = client.Create(ctx, req)
	} else {
		c, err = client.Update(ctx, c.ID, req)
	}
	if err == nil {
		ts.showCart(r, c)
	}
	return err
}

func (ts *Toolset) getCart(ctx context.Context, r *reply, a cartArguments) error {
	c, err := ts.cartNamed(a.Cart)
	if err != nil {
		return err
	}
	if c, err = cart.NewClient(ts.cfg.Business, ts.cfg.CallOptions...).Refresh(ctx, c); err == nil {
		ts.showCart(r, c)
	}
	return err
}

func (ts *Toolset) showCart(r *reply, c *cart.Cart) {
	name := ts.handles.of(kindCart, c.ID)
	ts.carts[name] = c
	r.linef("%s (totals are estimates)", name)
	v := r.view(c, c.Messages, c.Currency)
	r.basket(v, c.LineItems, c.Totals)
	r.benefits(v, c.Discounts, c.Loyalty)
	each(r, c.Shortfall(), func(l ucp.LineItem) {
		r.linef("Not as asked: %d of %s could not be added.", l.Quantity, r.handles.item(l.Item.ID))
	})
	each(r, c.RejectedCodes(), func(rejected cart.RejectedCode) {
		r.linef("Not as asked: the discount code %.80q took nothing off.", rejected.Code)
	})
	r.warnings(v.Notes.Rest(), nil)
	r.problems(c.Messages)
	r.links(c.Links)
}
