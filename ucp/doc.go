// Package ucp is the vocabulary of the Universal Commerce Protocol: the types that
// the SDK's other packages share, and money, errors and call options. It does no
// I/O. To connect to a business, begin with package negotiate.
//
// # Requests and replies
//
// Types have the shape of release 2026-08-25, whichever release a business speaks,
// so your code need not tell releases apart. Requests and replies use the same
// types, and a field marked "response only" is never sent. [NewLineItem], [ShipTo],
// [PickUpAt], [DiscountCodes] and [PayWith] build the usual parts of a request.
//
// A business may send values and members that the SDK does not know. So give every
// switch on an enum a default, and look for unknown members in a type's [Extra]
// field. They survive a round trip through encoding/json.
//
// Amounts are whole numbers of a currency's minor units: [Money] of 1250 in USD is
// 12.50 dollars. [Terms] are what a buyer agrees to by paying.
//
// # Errors and options
//
// A call that fails returns an [*Error]. Match its cause with errors.Is, against
// sentinels such as [ErrNotFound], on any transport. Its [Party] says who has to
// act. An irregular reply that could still be read is no error, and has a
// [Warning] in its [Response].
//
// A [CallOption], such as [WithBuyerIP] or [WithIdempotencyKey], adjusts one call.
//
// # Logging
//
// Types that can hold credentials or personal details print only a summary with
// fmt and log/slog. Their JSON is for storage and the wire, and holds everything.
// So slog's JSON handler shows them whole inside a struct, slice or map of yours.
// Log each value as an attribute of its own.
package ucp
