package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/readonly"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func operation(capability, name, path, result string) ucp.Operation {
	return ucp.Operation{
		Capability: capability, Service: ucp.ServiceShopping, Name: name, Argument: "catalog",
		Method: http.MethodPost, Path: "/catalog/" + path, Result: result,
	}
}

var (
	opSearch  = operation(ucp.CapabilityCatalogSearch, "search_catalog", "search", "products")
	opLookup  = operation(ucp.CapabilityCatalogLookup, "lookup_catalog", "lookup", "products")
	opProduct = operation(ucp.CapabilityCatalogLookup, "get_product", "product", "product")
)

// A Client reads one business's catalog. It is cheap to make and safe for
// concurrent use. Every error is a *ucp.Error.
type Client struct {
	shop   *negotiate.Business
	caller readonly.Caller
}

// NewClient returns a client for a business. The options apply to every call.
func NewClient(shop *negotiate.Business, opts ...ucp.CallOption) *Client {
	return &Client{shop, readonly.Caller{Business: peer.Of(shop), Options: opts}}
}

// Search returns one page. For the next, put the result's cursor in req.Page.
// No match is an empty result, not an error.
func (c *Client) Search(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) (*Result, error) {
	return readonly.Do(ctx, c.caller, opSearch, req, opts, func(r *SearchRequest) (readonly.Hints, error) {
		err := cmp.Or(c.checkFilters(opSearch, r.Filters), readonly.CheckPage(r.Page))
		if strings.TrimSpace(r.Query) == "" && r.Filters.empty() && len(r.Extra) == 0 {
			err = errors.New("a search needs a query or a filter")
		}
		return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, err
	}, (*Result).finish)
}

// A Hit is a product of a search.
type Hit struct {
	Product Product
	// Messages are those of Page that concern the product, such as disclosures.
	// Hits can share them, so copy before changing one.
	Messages []ucp.Message
	Page     *Result
}

// SearchAll yields each product once, fetching pages as they are needed. An
// error ends it. If the business repeats a cursor or pages without end, that
// error matches ucp.ErrInvalidResponse, and what came before it is good.
func (c *Client) SearchAll(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) iter.Seq2[Hit, error] {
	id := func(h Hit) string { return h.Product.ID }
	return readonly.Walk(c.caller.Business, opSearch, req.Page.Cursor, id, func(cursor string) ([]Hit, ucp.Pagination, error) {
		next := req
		next.Page.Cursor = cursor
		page, err := c.Search(ctx, next, opts...)
		if err != nil {
			return nil, ucp.Pagination{}, err
		}
		hits, err := page.hits(c.caller.Business.Platform.MaxElements)
		if err != nil {
			return nil, ucp.Pagination{}, c.caller.Business.Error(opSearch, err)
		}
		return hits, page.Pagination, nil
	})
}

// Lookup resolves ids to products. See [Result.Find].
func (c *Client) Lookup(ctx context.Context, req LookupRequest, opts ...ucp.CallOption) (*Result, error) {
	return readonly.Do(ctx, c.caller, opLookup, req, opts, func(r *LookupRequest) (_ readonly.Hints, err error) {
		if r.IDs, err = readonly.Distinct("ids", r.IDs); err == nil && len(r.IDs) == 0 {
			err = errors.New("ids is empty")
		}
		return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, cmp.Or(err, c.checkFilters(opLookup, r.Filters))
	}, (*Result).finish)
}

// Product returns one product with the variants that match req's selections.
// An unknown id gives an error that matches ucp.ErrNotFound.
func (c *Client) Product(ctx context.Context, req ProductRequest, opts ...ucp.CallOption) (*Detail, error) {
	return readonly.Do(ctx, c.caller, opProduct, req, opts, func(r *ProductRequest) (readonly.Hints, error) {
		return readonly.Hints{Context: &r.Context, Signals: &r.Signals, Extra: &r.Extra}, cmp.Or(r.check(), c.checkFilters(opProduct, r.Filters))
	}, (*Detail).finish)
}

func (r *ProductRequest) check() error {
	if r.ID == "" {
		return errors.New("the id is empty")
	}
	for i, s := range r.Selected {
		if s.Name == "" || s.Label == "" {
			return fmt.Errorf("selected[%d] needs a name and a label", i)
		}
		if slices.ContainsFunc(r.Selected[:i], func(earlier Selection) bool { return earlier.Name == s.Name }) {
			return fmt.Errorf("selected names the option %q twice", s.Name)
		}
	}
	return nil
}

func (f Filters) empty() bool {
	return len(f.Categories)+len(f.Methods)+len(f.Extra)+len(f.Price.Extra) == 0 && f.Price.Min == 0 && f.Price.Max == 0 && f.FulfillsTo == nil
}

func (c *Client) checkFilters(op ucp.Operation, f Filters) error {
	if p := f.Price; p.Min < 0 || p.Max < 0 || p.Max != 0 && p.Min > p.Max {
		return fmt.Errorf("filters.price from %d to %d is not a range of prices", p.Min, p.Max)
	}
	if f.FulfillsTo == nil && len(f.Methods) == 0 {
		return nil
	}
	return c.caller.Business.RequireParent(op.Capability, ucp.CapabilityFulfillment, "filters.fulfills_to or filters.methods")
}
