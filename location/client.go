package location

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"net/http"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/readonly"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func operation(capability, verb string) ucp.Operation {
	return ucp.Operation{
		Capability: capability, Service: ucp.ServiceCommon, Name: verb + "_locations", Argument: "location",
		Method: http.MethodPost, Path: "/locations/" + verb, Result: "locations",
	}
}

var (
	opSearch = operation(ucp.CapabilityLocationSearch, "search")
	opLookup = operation(ucp.CapabilityLocationLookup, "lookup")
)

// A Client finds one business's locations. It is cheap to make and safe for
// concurrent use. Every error is a *ucp.Error.
type Client struct{ caller readonly.Caller }

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{readonly.Caller{Business: peer.Of(shop), Options: opts}}
}

// Search returns one page. For the next, put the result's cursor in req.Page.
func (c *Client) Search(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) (*Result, error) {
	return readonly.Do(ctx, c.caller, opSearch, req, opts, func(r *SearchRequest) (readonly.Hints, error) {
		err := cmp.Or(checkConstraints(r.Distance, r.Serves, &r.Filters), readonly.CheckPage(r.Page))
		return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, err
	}, req.Filters.finish)
}

// SearchAll yields each location once, fetching pages as they are needed. An
// error ends it. If the business repeats a cursor or pages without end, that
// error matches ucp.ErrInvalidResponse, and what came before it is good.
func (c *Client) SearchAll(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) iter.Seq2[Location, error] {
	id := func(l Location) string { return l.ID }
	return readonly.Walk(c.caller.Business, opSearch, req.Page.Cursor, id, func(cursor string) ([]Location, ucp.Pagination, error) {
		next := req
		next.Page.Cursor = cursor
		page, err := c.Search(ctx, next, opts...)
		if err != nil {
			return nil, ucp.Pagination{}, err
		}
		return page.Locations, page.Pagination, nil
	})
}

// Lookup resolves ids to locations. An unknown id is left out, and so are
// those beyond the business's batch limit; see [Result.Find].
func (c *Client) Lookup(ctx context.Context, req LookupRequest, opts ...ucp.CallOption) (*Result, error) {
	return readonly.Do(ctx, c.caller, opLookup, req, opts, func(r *LookupRequest) (_ readonly.Hints, err error) {
		if r.IDs, err = readonly.Distinct("ids", r.IDs); err == nil && len(r.IDs) == 0 {
			err = errors.New("ids is empty")
		}
		err = cmp.Or(err, checkConstraints(r.Distance, r.Serves, &r.Filters))
		return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, err
	}, req.Filters.finish)
}
