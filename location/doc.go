// Package location finds a business's stores, lockers and other places. A
// location's id is what ucp.PickUpAt takes.
//
// Hours and stock are as of the request, and only a checkout commits to them.
// Locations exist from release 2026-08-25.
package location

//go:generate go run ../internal/generate
