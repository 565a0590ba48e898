// Package location finds a business's shops, lockers and other places. It needs
// release 2026-08-25 of the protocol.
//
// Make a [Client] for a business from package negotiate:
//
//	found, err := location.NewClient(shop).Search(ctx, location.SearchRequest{
//		Distance: &location.Distance{Center: point, Max: 10_000},
//	})
//
// [Client.Search] returns one page, [Client.SearchAll] goes through them all, and
// [Client.Lookup] finds locations by id. A query only ranks the results, so use
// [Distance] or [Filters] to narrow them. Send the buyer's exact coordinates only
// with their consent.
//
// [Location.OpenAt] says whether a place is open. Hours and stock are as of the
// request, and only a checkout commits the business to them. To collect an order
// at a location, pass its id to ucp.PickUpAt in the checkout's request.
package location
