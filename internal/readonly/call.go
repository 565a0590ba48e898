// Package readonly is what the capabilities that only read have in common:
// catalog, location and ask.
package readonly

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Caller is a business and a client's options.
type Caller struct {
	Business *peer.Business
	Options  []ucp.CallOption
}

// Hints points at the members that every request has.
type Hints struct {
	Context **ucp.Context
	Signals **ucp.Signals
	Extra   *ucp.Extra
}

// Do sends request. prepare checks and mends a private copy of it, and finish
// does the same for the decoded reply.
func Do[Request, Result any](ctx context.Context, c Caller, op ucp.Operation, request Request, opts []ucp.CallOption,
	prepare func(*Request) (Hints, error), finish func(*Result, *ucp.Response) error,
) (*Result, error) {
	out := &transport.Call{Op: op, Options: call.Collect(c.Options, opts)}
	req, err := wire.CloneRequest(request)
	if err != nil {
		return nil, c.Business.Error(op, err)
	}
	h, err := prepare(&req)
	if err != nil {
		return nil, c.Business.Error(op, err)
	}
	*h.Context = c.Business.Release.WriteContext(c.Business.Context(*h.Context), c.Business.Supports(ucp.CapabilityLoyalty))
	*h.Signals = draft.WithBuyerIP(*h.Signals, out.BuyerIP)
	wire.Drop(h.Extra, "loyalty")
	if out.Body, err = wire.MarshalRequest(&req); err != nil {
		return nil, c.Business.Error(op, err)
	}
	result := new(Result)
	_, err = c.Business.Call(ctx, out, func(resp *ucp.Response) error {
		if err := c.Business.Platform.Decode(resp, result); err != nil {
			return err
		}
		if err := finish(result, resp); err != nil {
			return failures.Unreadable(resp, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Distinct returns ids without repeats. name is the member that holds them.
func Distinct(name string, ids []string) (distinct []string, _ error) {
	if i := slices.Index(ids, ""); i >= 0 {
		return nil, fmt.Errorf("%s[%d] is empty", name, i)
	}
	seen := map[string]bool{}
	for _, id := range ids {
		if !seen[id] {
			seen[id], distinct = true, append(distinct, id)
		}
	}
	return distinct, nil
}

// CheckPage checks a request for a page.
func CheckPage(p ucp.PageRequest) error {
	if p.Limit < 0 {
		return errors.New("pagination.limit is negative")
	}
	return nil
}
