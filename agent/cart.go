package agent

import (
	"context"
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/ucp"
)

type item struct {
	ID       string `json:"id"`
	Quantity int64  `json:"quantity"`
}

// editLines applies a model's changes to lines, keeping the ids of those that stay.
// shown are the resource's own lines, which unlike a request's include sold-out ones.
func (s *session) editLines(lines, shown []ucp.LineItem, changes []item) ([]ucp.LineItem, error) {
	req, seen := cart.Request{LineItems: lines}, cart.Request{LineItems: slices.Clone(shown)}
	for _, change := range changes {
		switch id := s.Handles.itemID(change.ID); {
		case req.SetQuantity(id, change.Quantity):
		case change.Quantity > 0:
			req.Add(ucp.NewLineItem(id, change.Quantity))
		case seen.Remove(id):
		default:
			return nil, toolErrorf("item %.80q is not there to remove", change.ID)
		}
	}
	return req.LineItems, nil
}

type cartArguments struct {
	Shop  string `json:"shop"`
	Cart  string `json:"cart"`
	Items []item `json:"items"`
}

// A keptCart is the conversation's copy of a cart.
type keptCart struct {
	handle
	client *cart.Client
	at     *slot
	cart   *cart.Cart
}

func (s *session) cartNamed(ctx context.Context, name string) (*keptCart, error) {
	h, err := s.Handles.named(kindCart, name)
	if err != nil {
		return nil, err
	}
	shop, err := s.reach(ctx, h.Shop)
	if err != nil {
		return nil, err
	}
	k := &keptCart{handle: h, client: cart.NewClient(shop, s.cfg.options(h.Shop.Origin)...), at: s.slot(kindCart, h)}
	if err = s.vault.read(ctx, k.at, &k.cart); err == nil && k.cart == nil {
		k.cart, err = k.client.Get(ctx, h.ID)
	}
	return k, err
}

func (s *session) updateCart(ctx context.Context, a cartArguments) error {
	if a.Cart == "" {
		return s.createCart(ctx, a)
	}
	return s.onCart(ctx, editing, a.Cart, func(ctx context.Context) error { return s.editCart(ctx, a) })
}

func (s *session) editCart(ctx context.Context, a cartArguments) error {
	k, err := s.cartNamed(ctx, a.Cart)
	if err == nil {
		err = s.sameShop(a.Shop, k.handle)
	}
	if err != nil {
		return err
	}
	req := k.cart.Request()
	if req.LineItems, err = s.editLines(req.LineItems, k.cart.LineItems, a.Items); err != nil {
		return err
	}
	if err := s.allowForCartEdit(ctx, a.Cart); err != nil {
		return err
	}
	if k.cart, err = k.client.Update(ctx, k.ID, req); err != nil {
		if mayHaveApplied(err) { // without a copy, the next edit reads the cart first
			_ = s.keepWritten(ctx, k.at, nil)
		}
		if mayHaveApplied(err) && mayApplyLater(err) {
			return lostEdit{err}
		}
		return err
	}
	if err := s.keepWritten(ctx, k.at, k.cart); err != nil {
		return err
	}
	return s.showCart(ctx, k)
}

// allowForCartEdit allows for a business that keeps a checkout in step with its cart.
func (s *session) allowForCartEdit(ctx context.Context, cart string) error {
	name := s.Converted[cart]
	if name == "" {
		return nil
	}
	d, err := s.dealNamed(ctx, name)
	switch {
	case errors.Is(err, errElsewhere), errors.Is(err, ucp.ErrNotFound):
		return nil
	case err != nil:
		return err
	case isPaying(d.purchase):
		return work{Kind: paying, Handle: name}.busy()
	case !checkouts.CanRead(d.shop) && d.editable() == nil: // so the payment's own read would not see the change
		return s.update(ctx, func() error {
			e := s.entry(name)
			e.Question, e.CartEdited = question{}, true
			return nil
		})
	}
	return nil
}

func (s *session) createCart(ctx context.Context, a cartArguments) error {
	if err := s.Handles.room(kindCart); err != nil {
		return err
	}
	lines, err := s.editLines(nil, nil, a.Items)
	if err != nil {
		return err
	}
	shop, err := s.shopNamed(ctx, a.Shop)
	if err != nil {
		return err
	}
	k := &keptCart{}
	if k.cart, err = cart.NewClient(shop, s.cfg.options(shop.Origin())...).Create(ctx, cart.Request{LineItems: lines}); err != nil {
		return err
	}
	if k.handle, err = s.remember(ctx, routeOf(shop), kindCart, k.cart.ID); err != nil {
		return err
	}
	k.at = s.slot(kindCart, k.handle)
	if err := s.vault.read(ctx, k.at, new(*cart.Cart)); err != nil { // a business may have one cart for each buyer
		return err
	}
	if err := s.keepRead(ctx, k.at, k.cart); err != nil {
		return err
	}
	if err := s.allowForCartEdit(ctx, k.Name); err != nil && !errors.Is(err, errBusy) { // if it is the old one, this was an edit
		return err
	}
	return s.showCart(ctx, k)
}

func (s *session) getCart(ctx context.Context, a cartArguments) error {
	k, err := s.cartNamed(ctx, a.Cart)
	if err != nil {
		return err
	}
	if k.cart, err = k.client.Refresh(ctx, k.cart); err != nil {
		return err
	}
	if err := s.keepRead(ctx, k.at, k.cart); err != nil {
		return err
	}
	return s.showCart(ctx, k)
}

func (s *session) showCart(ctx context.Context, k *keptCart) error {
	s.r.result.Business, s.r.result.Cart = k.Shop.Origin, k.cart
	return s.show(ctx, func() { s.r.cart(k.handle, k.cart) })
}

func (r *reply) cart(h handle, c *cart.Cart) {
	r.linef("%s (totals are estimates)", r.title(h))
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
