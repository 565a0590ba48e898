package shopify

import (
	"context"
	"iter"
	"slices"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// ConnectCatalog returns the Global Catalog as a business, for code that takes
// any: catalog.NewClient searches it, with the token and at the client's pace.
// It fails with ucp.ErrNotNegotiated if the platform was made without Configure.
func (c *Client) ConnectCatalog(ctx context.Context) (*negotiate.Business, error) {
	global, err := c.Connect(ctx, CatalogOrigin, c.cfg.CatalogOptions...)
	if err != nil {
		return nil, err
	}
	if !c.cfg.TrialProfile && !declares(c.cfg.Platform, global) {
		return nil, &ucp.Error{
			Business: CatalogOrigin, Operation: "discovery", Party: ucp.PartyPlatformProfile, Kinds: []error{ucp.ErrNotNegotiated},
			Detail: "the platform's profile does not declare " + CapabilityGlobalCatalog +
				", so results would name no seller: pass its Config through shopify.Configure",
		}
	}
	return global, nil
}

func declares(platform *negotiate.Platform, global *negotiate.Business) bool {
	if global.Supports(CapabilityGlobalCatalog) {
		return true
	}
	var own ucp.Profile
	_ = wire.Unmarshal(platform.ProfileJSON(global.Version()), &own) // the platform wrote it
	return own.UCP.Capabilities[CapabilityGlobalCatalog] != nil
}

// Search returns one page of products from all shops. Shopify forbids caching
// results and their pictures. OfferOf reads a variant's seller.
func (c *Client) Search(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) (*catalog.Result, error) {
	global, search, err := c.prepareSearch(ctx, req)
	if err != nil {
		return nil, err
	}
	result, err := global.Search(ctx, search, opts...)
	if err == nil {
		warnOfNoSellers(result.Response, result.Products...)
	}
	return result, err
}

// SearchAll yields each product once, as catalog.Client.SearchAll does.
func (c *Client) SearchAll(ctx context.Context, req SearchRequest, opts ...ucp.CallOption) iter.Seq2[catalog.Hit, error] {
	return func(yield func(catalog.Hit, error) bool) {
		global, search, err := c.prepareSearch(ctx, req)
		if err != nil {
			yield(catalog.Hit{}, err)
			return
		}
		var page *catalog.Result
		for hit, err := range global.SearchAll(ctx, search, opts...) {
			if err == nil && hit.Page != page {
				page = hit.Page
				warnOfNoSellers(page.Response, page.Products...)
			}
			if !yield(hit, err) {
				return
			}
		}
	}
}

func (c *Client) prepareSearch(ctx context.Context, req SearchRequest) (*catalog.Client, catalog.SearchRequest, error) {
	req.Page.Limit = min(req.Page.Limit, maxPage)
	return prepare[catalog.SearchRequest](ctx, c, "search_catalog", req)
}

// Lookup resolves ids to products. See catalog.Result.Find.
func (c *Client) Lookup(ctx context.Context, req LookupRequest, opts ...ucp.CallOption) (*catalog.Result, error) {
	global, lookup, err := prepare[catalog.LookupRequest](ctx, c, "lookup_catalog", req)
	if err != nil {
		return nil, err
	}
	result, err := global.Lookup(ctx, lookup, opts...)
	if err == nil {
		warnOfNoSellers(result.Response, result.Products...)
	}
	return result, err
}

// Product returns one product with its options. An unknown id gives an error
// that matches ucp.ErrNotFound.
func (c *Client) Product(ctx context.Context, req ProductRequest, opts ...ucp.CallOption) (*catalog.Detail, error) {
	global, product, err := prepare[catalog.ProductRequest](ctx, c, "get_product", req)
	if err != nil {
		return nil, err
	}
	detail, err := global.Product(ctx, product, opts...)
	if err == nil {
		warnOfNoSellers(detail.Response, detail.Product)
	}
	return detail, err
}

// prepare checks a request, and gives it the type of package catalog, in which
// Shopify's own members are extras.
func prepare[Neutral any, Request interface{ check() error }](
	ctx context.Context, c *Client, operation string, req Request,
) (_ *catalog.Client, neutral Neutral, err error) {
	var body []byte
	if err = req.check(); err == nil {
		body, err = wire.MarshalRequest(&req)
	}
	if err == nil {
		err = wire.Unmarshal(body, &neutral)
	}
	if err != nil {
		e := failures.Invalid("%v", err)
		e.Business, e.Operation = CatalogOrigin, operation
		return nil, neutral, e
	}
	global, err := c.ConnectCatalog(ctx)
	if err != nil {
		return nil, neutral, err
	}
	return catalog.NewClient(global), neutral, nil
}

const staleProfileAdvice = "the profile that Shopify fetched must declare " + CapabilityGlobalCatalog + ", so host a copy that does"

// warnOfNoSellers notices a hosted profile that is older than the configuration.
func warnOfNoSellers(resp *ucp.Response, products ...catalog.Product) {
	variants := 0
	for _, p := range products {
		if slices.ContainsFunc(p.Variants, func(v catalog.Variant) bool { return v.Seller != nil }) {
			return
		}
		variants += len(p.Variants)
	}
	if variants > 0 {
		resp.Warnings = append(resp.Warnings, ucp.Warning{Code: ucp.WarningIrregular, Text: "no variant names its seller; " + staleProfileAdvice})
	}
}

// ConnectSeller returns the shop that sells a variant of the Global Catalog.
// There, v.LineItem goes into a cart or a checkout as it is.
func (c *Client) ConnectSeller(ctx context.Context, v catalog.Variant, opts ...negotiate.ConnectOption) (*negotiate.Business, error) {
	domain := OfferOf(v).Seller.Domain
	if domain == "" {
		e := failures.Invalid("the variant names no seller; if it is the Global Catalog's, %s", staleProfileAdvice)
		e.Operation = "discovery"
		return nil, e
	}
	return c.Connect(ctx, domain, opts...)
}
