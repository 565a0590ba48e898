// Package catalog finds a business's products. Catalogs exist from release
// 2026-04-08 of the protocol.
//
// Make a [Client] for a business from package negotiate:
//
//	found, err := catalog.NewClient(shop).Search(ctx, catalog.SearchRequest{Query: "teapot"})
//
// [Client.Search] returns one page, and [Client.SearchAll] goes through them all.
// [Client.Lookup] finds products by id. [Client.Product] narrows one product by
// the buyer's choices, such as a size. [SearchMany] asks several businesses at once.
//
// What is bought is a [Variant] of a [Product]. [Variant.LineItem] makes the line
// for package cart or checkout.
//
// Prices and availability hold only for the request that got them, and only a
// checkout commits the business to them. So do not reuse results for another
// buyer. Show a result's messages with its products: they can hold disclosures,
// such as allergens.
package catalog
