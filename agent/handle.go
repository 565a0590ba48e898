package agent

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/checkout"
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
	secrets []ucp.Secret // that were sent to the business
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

// id returns what a handle stands for, or a mistake that lists those there are.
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
	return "", mistakef("there is no %s %.60q; known: %s", kind, name, cmp.Or(strings.Join(known[max(0, len(known)-10):], ", "), "none yet"))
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

// conceal notes a completion's credentials, which a business might quote back.
func (h *handles) conceal(request checkout.CompleteRequest) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var walk func(value any)
	walk = func(value any) {
		switch v := value.(type) {
		case string:
			if len(v) >= 3 {
				h.secrets = append(h.secrets, ucp.NewSecret(v))
			}
		case []any:
			for _, element := range v {
				walk(element)
			}
		case map[string]any:
			delete(v, "type")
			for _, member := range v {
				walk(member)
			}
		}
	}
	private := []any{request.AP2}
	for _, in := range request.Payment.Instruments {
		private = append(private, in.Credential)
	}
	// Through JSON, to reach a handler's own members. What cannot be encoded is not sent.
	var tree any
	if data, err := json.Marshal(private); err == nil && json.Unmarshal(data, &tree) == nil {
		walk(tree)
	}
}

// hide replaces credentials, and the ids that hold secrets, where a business quotes them.
func (h *handles) hide(text string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, s := range h.secrets {
		text = strings.ReplaceAll(text, s.Reveal(), "[redacted]")
	}
	for _, e := range slices.Concat(h.byKind[kindCheckout], h.byKind[kindCart]) {
		if len(e.id) >= 8 {
			text = strings.ReplaceAll(text, e.id, e.name)
		}
	}
	return text
}
