package shopify

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrNoBuyerIP is matched by a call that would carry a token without
// ucp.WithBuyerIP. Nothing was sent. It comes with ucp.ErrInvalidRequest.
var ErrNoBuyerIP = errors.New("the buyer's IP address is missing")

// An interceptor applies Shopify's rules to the calls to one business.
type interceptor struct {
	client   *Client
	business string            // its origin
	given    *peer.Credentials // those of the options of Connect
}

func (i interceptor) intercept(ctx context.Context, c *transport.Call, to peer.Destination, send peer.Send) (*ucp.Response, error) {
	origin := toolsOrigin(to.Transport, to.URL)
	if origin == "" {
		if c.Token != nil && isShopifys(i.business) {
			return nil, &ucp.Error{
				Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrBlocked},
				Detail: "the profile names an endpoint that is not Shopify's, and a token for Shopify goes to no other",
			}
		}
		return send()
	}
	ownToken := c.Token != nil || i.sets(c, "Authorization")
	clientToken := !ownToken && i.client.tokens != nil
	// The catalog wants the address only beside a buyer's token.
	needsIP := c.Buyer != nil || origin != CatalogOrigin && (ownToken || clientToken)
	if needsIP && !c.BuyerIP.IsValid() && !i.sets(c, "Shopify-Buyer-Ip") {
		return nil, &ucp.Error{
			Party: ucp.PartyCaller, Kinds: []error{ErrNoBuyerIP, ucp.ErrInvalidRequest},
			Detail: "pass ucp.WithBuyerIP: Shopify refuses a token without the buyer's IP address, so this call sent nothing",
		}
	}
	c.Body = mendArguments(c.Op, c.Body)

	if origin == CatalogOrigin {
		c.Pace = i.client.awaitTurn
	}
	switch {
	case clientToken:
		send = i.client.authorized(ctx, c, send)
	case c.Buyer != nil:
		send = renewing(ctx, c, send)
	}
	if c.Op.Name == "get_order" {
		return i.client.awaitOrder(ctx, send)
	}
	return send()
}

// sets reports whether the caller has given a header, to the call or to Connect.
func (i interceptor) sets(c *transport.Call, header string) bool {
	return c.Header.Get(header) != "" || i.given.Sets(header)
}

// awaitTurn waits until the catalog's rate allows another request.
func (c *Client) awaitTurn(ctx context.Context) error {
	if c.pace.Wait(ctx) == nil {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return &ucp.Error{
		Party: ucp.PartyCaller, Kinds: []error{ucp.ErrRateLimited},
		Detail: "at the rate of Config.CatalogRate, the call's turn would come after its deadline",
	}
}

// authorized sends with the client's token, and after a 401 once more with a new
// one. A completion is not repeated: only its caller decides to send it again.
func (c *Client) authorized(ctx context.Context, call *transport.Call, send peer.Send) peer.Send {
	attempt := func() (*ucp.Response, error) {
		token, err := c.tokens.get(ctx)
		if err != nil {
			return nil, err
		}
		call.Bearer = token.Reveal()
		call.AddSecret(call.Bearer)
		return send()
	}
	return func() (*ucp.Response, error) {
		resp, err := attempt()
		if rejection(err) == nil {
			return resp, err
		}
		c.tokens.discard(ucp.NewSecret(call.Bearer))
		if call.Once {
			return nil, err
		}
		return attempt()
	}
}

// renewing replaces a buyer's token after a 401 without the challenge that
// would have made the transport do so.
func renewing(ctx context.Context, call *transport.Call, send peer.Send) peer.Send {
	return func() (*ucp.Response, error) {
		resp, err := send()
		e := rejection(err)
		if e == nil || e.Challenge != nil && e.Challenge.Code == "invalid_token" {
			return resp, err
		}
		token, failed := call.Buyer.Renew(ctx, call.Bearer)
		if failed != nil || call.Once {
			e.RetryAfter = max(e.RetryAfter, failures.RetryAfter(failed))
			return nil, err
		}
		call.Bearer = token
		call.AddSecret(token)
		return send()
	}
}

// rejection returns err if it is a 401, and otherwise nil.
func rejection(err error) *ucp.Error {
	if e, ok := errors.AsType[*ucp.Error](err); ok && e.Status == http.StatusUnauthorized {
		return e
	}
	return nil
}

// awaitOrder reads an order until it appears, or has had its time to.
func (c *Client) awaitOrder(ctx context.Context, send peer.Send) (*ucp.Response, error) {
	end := time.Now().Add(c.cfg.OrderDelay)
	for wait := 500 * time.Millisecond; ; wait *= 2 {
		last := !time.Now().Before(end)
		resp, err := send()
		if last || !errors.Is(err, ucp.ErrNotFound) {
			return resp, err
		}
		if err := httpx.Sleep(ctx, min(wait, time.Until(end))); err != nil {
			return nil, &ucp.Error{
				Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrUnavailable}, Err: err, RetryAfter: max(time.Until(end), time.Second),
				Detail: "the order cannot be read yet, which is usual for a new one",
			}
		}
	}
}
