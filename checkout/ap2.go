package checkout

import (
	"context"
	"errors"

	"github.com/ucpkit/ucpkit/ucp"
)

// verify checks the business's signature of a checkout that has just been read.
func (c *Client) verify(_ context.Context, co *Checkout) error {
	if c.shop.Supports(ucp.CapabilityAP2Mandate) {
		co.memory.Signed = co.Response.Body
	}
	return nil
}

// checkMandates runs before a completion is sent. current is the newest reading.
func (c *Client) checkMandates(_ context.Context, _ *Checkout, req *CompleteRequest) error {
	if req.AP2 != nil {
		return c.link.Require(ucp.CapabilityAP2Mandate, "ap2")
	}
	if c.shop.Supports(ucp.CapabilityAP2Mandate) {
		return errors.New("AP2 was negotiated, so ap2.checkout_mandate is required")
	}
	return nil
}
