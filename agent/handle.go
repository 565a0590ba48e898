package agent

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The kinds of handle, which are also their prefixes.
const (
	kindShop     = "shop"
	kindCart     = "cart"
	kindCheckout = "checkout"
	kindOrder    = "order"
	kindOption   = "option"
	kindLocation = "location"
	kindTerm     = "term"
	kindPage     = "page"
	kindItem     = "item"
)

const (
	// maxOpen bounds the carts and the checkouts, which are never forgotten.
	maxOpen = 50
	// Beyond maxHandles or maxKindBytes, the oldest of a kind are forgotten.
	maxHandles   = 1000
	maxKindBytes = 128 << 10
	// An id that is longer than maxID gets no handle.
	maxID = 8 << 10
)

// handles are the short names that a model uses in place of a business's ids.
type handles struct {
	ByKind map[string][]handle `json:"by_kind,omitzero"`
	Counts map[string]int      `json:"counts,omitzero"`
}

type handle struct {
	Name string `json:"name"`
	ID   string `json:"id"`
	// Shop is set for what must be asked for at the business that it came from.
	Shop route `json:"shop,omitzero"`
}

func (h *handles) of(kind, id string) string { return h.at(route{}, kind, id) }

// at returns the handle of an id at one business, and makes one if there is none.
func (h *handles) at(shop route, kind, id string) string {
	if known, ok := h.find(shop.Origin, kind, id); ok {
		return known.Name
	}
	if len(id) > maxID {
		return "(an id that is too long to use)"
	}
	if h.ByKind == nil {
		h.ByKind, h.Counts = map[string][]handle{}, map[string]int{}
	}
	h.Counts[kind]++
	name := fmt.Sprintf("%s_%d", kind, h.Counts[kind])
	h.ByKind[kind] = append(h.ByKind[kind], handle{name, id, shop})
	list, size := h.ByKind[kind], 0
	for _, e := range list {
		size += len(e.ID)
	}
	for len(list) > maxHandles || size > maxKindBytes && len(list) > maxOpen {
		size, list = size-len(list[0].ID), list[1:]
	}
	h.ByKind[kind] = list
	return name
}

// lasting is at for a cart or a checkout.
func (h *handles) lasting(shop route, kind, id string) (string, error) {
	if known, ok := h.find(shop.Origin, kind, id); ok {
		return known.Name, nil
	}
	if len(id) > maxID {
		return "", toolErrorf("the business gave the %s an id that is too long to use", kind)
	}
	if err := h.room(kind); err != nil {
		return "", err
	}
	return h.at(shop, kind, id), nil
}

// room returns a toolError if there may be no more carts, or no more checkouts.
func (h *handles) room(kind string) error {
	if len(h.ByKind[kind]) >= maxOpen {
		return toolErrorf("there are too many %ss; use one of those you have", kind)
	}
	return nil
}

func (h *handles) find(origin, kind, id string) (handle, bool) {
	i := slices.IndexFunc(h.ByKind[kind], func(e handle) bool { return e.ID == id && e.Shop.Origin == origin })
	if i < 0 {
		return handle{}, false
	}
	return h.ByKind[kind][i], true
}

// named returns a handle, or a toolError that lists those there are.
func (h *handles) named(kind, name string) (handle, error) {
	var known []string
	for _, e := range h.ByKind[kind] {
		if e.Name == name {
			return e, nil
		}
		known = append(known, e.Name)
	}
	return handle{}, toolErrorf("there is no %s %.60q; known: %s", kind, name, cmp.Or(strings.Join(known[max(0, len(known)-10):], ", "), "none yet"))
}

// plainID is an id that can hold neither a query with a secret nor a sentence.
var plainID = regexp.MustCompile(`^[\w:/.-]{1,64}$`)

// item returns how to name a product or variant: by its own id if that is plain.
func (h *handles) item(id string) string {
	if plainID.MatchString(id) {
		return id
	}
	return "#" + h.of(kindItem, id)
}

// itemID undoes item. Any other text is taken as the business's own id.
func (h *handles) itemID(name string) string {
	if short, ok := strings.CutPrefix(name, "#"); ok {
		if e, err := h.named(kindItem, short); err == nil {
			return e.ID
		}
	}
	return name
}
