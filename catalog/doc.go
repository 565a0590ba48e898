// Package catalog finds products: by search, by id, and in detail with option
// selection. What is bought is a [Variant]; see [Variant.LineItem].
//
// Prices and availability are a business's current terms for this request, and
// only a checkout commits to them. Do not reuse results for another buyer.
// Catalogs exist from release 2026-04-08.
package catalog

//go:generate go run ../internal/generate
