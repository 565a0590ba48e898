package testserver

import (
	"slices"
	"strings"
)

var toolDescriptions = map[string]string{
	"search_catalog":    "Find products by words or filters. Lines are bought by a variant's id.",
	"lookup_catalog":    "Fetch products or variants by their ids.",
	"get_product":       "Fetch one product, narrowed to the selected options.",
	"create_cart":       "Open a cart.",
	"get_cart":          "Read a cart.",
	"update_cart":       "Replace a cart's contents. What is left out is removed.",
	"cancel_cart":       "Drop a cart.",
	"create_checkout":   "Open a checkout. Its messages say what is still missing.",
	"get_checkout":      "Read a checkout.",
	"update_checkout":   "Replace a checkout's contents. What is left out is removed.",
	"complete_checkout": "Pay for a checkout that is ready_for_complete, and place the order.",
	"cancel_checkout":   "Drop a checkout.",
	"get_order":         "Read an order.",
	"search_locations":  "Find the business's stores.",
	"lookup_locations":  "Fetch stores by their ids.",
	"ask_business":      "Ask about products or policies.",
}

// tools lists the operations of the capabilities that a release offers.
func (s *Server) tools(release string) []obj {
	list := []obj{}
	if release == jan11 { // its operations are methods, not tools
		return list
	}
	s.mu.Lock()
	offered := s.capabilities(release)
	s.mu.Unlock()
	for _, op := range operations() {
		if !slices.ContainsFunc(offered, func(c capability) bool { return c.name == op.capability }) {
			continue
		}
		list = append(list, obj{
			"name": op.name, "description": toolDescriptions[op.name],
			"inputSchema": toolInput{op, release, offered}.schema(),
			"annotations": obj{"readOnlyHint": !op.writes},
		})
	}
	return list
}

// needsKey reports whether a call over MCP must have an idempotency key.
func (op operation) needsKey() bool {
	return strings.HasPrefix(op.name, "complete_") || strings.HasPrefix(op.name, "cancel_")
}

// earlyMeta reports whether a call has the profile in _meta, and the
// idempotency key among its arguments.
func (op operation) earlyMeta(release string) bool {
	return release == jan11 || release == february && op.argument == "cart"
}
