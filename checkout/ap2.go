package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/ap2"
	"github.com/ucpkit/ucpkit/ucp"
)

// requiresAP2 reports whether AP2 applies. A checkout that was signed once stays
// under it, even if the business has since dropped AP2 from its profile.
func (c *Client) requiresAP2(co *Checkout) bool {
	return co.remembered().Signed != nil || c.shop.Supports(ucp.CapabilityAP2Mandate)
}

// verify checks the business's signature of a checkout that has just been read.
func (c *Client) verify(ctx context.Context, co *Checkout) error {
	if !c.requiresAP2(co) {
		return nil
	}
	resp := co.Response
	_, err := ap2.VerifyCheckout(ctx, resp.Body, c.shop.PublicKey)
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		// An invalid response leaves the outcome of a completion unknown.
		e.Kinds, e.Status, e.Header = append(e.Kinds, ucp.ErrInvalidResponse), resp.Status, resp.Header
	}
	co.memory.Signed = resp.Body
	return err
}

// placeMandates checks a completion's mandates, and puts them where they are sent.
// current is the newest reading.
func (c *Client) placeMandates(ctx context.Context, current *Checkout, req *CompleteRequest) (err error) {
	if req.AP2 == nil && !c.requiresAP2(current) {
		return nil
	}
	if err := c.business.Require(ucp.CapabilityAP2Mandate, "a completion with mandates"); err != nil {
		return err
	}
	req.Payment, req.AP2, err = ap2.Place(ctx, c.shop, current, req.Payment, req.AP2)
	return err
}
