package agent

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/ucp"
)

// The kinds of handle, which are also their prefixes.
const (
	kindCart     = "cart"
	kindCheckout = "checkout"
	kindOrder    = "order"
	kindOption   = "option"
	kindLocation = "location"
	kindPage     = "page"
	kindItem     = "item"
)

// maxHandles bounds each kind. Beyond it the oldest are forgotten.
const maxHandles = 1000

// handles are the short names that a model uses in place of a business's ids.
type handles struct {
	mu      sync.Mutex
	byKind  map[string][]handle
	counts  map[string]int
	secrets []ucp.Secret // sent to the business, and not for the model
}

type handle struct{ name, id string }

func (h *handles) of(kind, id string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	list := h.byKind[kind]
	if i := slices.IndexFunc(list, func(e handle) bool { return e.id == id }); i >= 0 {
		return list[i].name
	}
	if h.byKind == nil {
		h.byKind, h.counts = map[string][]handle{}, map[string]int{}
	}
	h.counts[kind]++
	name := fmt.Sprintf("%s_%d", kind, h.counts[kind])
	h.byKind[kind] = append(list[max(0, len(list)-maxHandles+1):], handle{name, id})
	return name
}

// id returns what a handle stands for, or a toolError that lists those there are.
func (h *handles) id(kind, name string) (string, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var known []string
	for _, e := range h.byKind[kind] {
		if e.name == name {
			return e.id, nil
		}
		known = append(known, e.name)
	}
	return "", toolErrorf("there is no %s %.60q; known: %s", kind, name, cmp.Or(strings.Join(known[max(0, len(known)-10):], ", "), "none yet"))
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
		if id, err := h.id(kindItem, short); err == nil {
			return id
		}
	}
	return name
}
