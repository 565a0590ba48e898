// Package cart collects items before the buyer decides to buy. A cart has no
// payment and no status: it exists, or it is not found. Its totals are
// estimates. Package checkout converts one with Client.CreateFromCart.
//
// Carts exist from the February 2026 draft on.
package cart

//go:generate go run ../internal/generate
