package embedded

import (
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// CartOffer reads a cart's offer. Its error matches [ErrNotOffered].
func CartOffer(shop *negotiate.Business, c *cart.Cart) (Offer, error) {
	switch {
	case shop == nil || c == nil:
		return Offer{}, fmt.Errorf("%w: the business or the cart is nil", ErrNotOffered)
	case !peer.Of(shop).Release.EmbeddedCarts:
		return Offer{}, fmt.Errorf("%w: a cart needs release %s, and the business speaks %s", ErrNotOffered, ucp.Version20260408, shop.Version())
	}
	return readOffer(shop, c.UCP, c.ContinueURL, true)
}

// NewCartSession prepares to embed a cart, for which the specification defines
// no delegation. The error matches [ErrNotOffered] if it cannot be embedded.
func NewCartSession(shop *negotiate.Business, c *cart.Cart, cfg Config) (*Session, error) {
	offer, err := CartOffer(shop, c)
	if err != nil {
		return nil, err
	}
	cfg.Credential = nil
	if err := cfg.check(UI{}); err != nil {
		return nil, err
	}
	return open(shop, frame{Kind: kindCart, ResourceID: c.ID, ContinueURL: c.ContinueURL}, offer, cfg, UI{})
}

func (s *Session) carts() *cart.Client { return cart.NewClient(s.shop, s.cfg.CallOptions...) }

// cartOf reads the cart in a message, which must be the session's.
func (s *Session) cartOf(m message) (*cart.Cart, error) {
	c, err := s.carts().Decode(m.params[string(kindCart)])
	if err != nil {
		return nil, refuseParams.because(err)
	}
	if c.ID != s.frame.ResourceID {
		return nil, refuseParams.because(errors.New("the message is about another cart"))
	}
	return c, nil
}
