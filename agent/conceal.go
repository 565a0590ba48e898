package agent

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// concealBuyer notes the details that identify a buyer. A first name or a town
// alone is left, since hiding it would garble products' titles.
func (h *handles) concealBuyer(buyer *ucp.Buyer, address *ucp.Address) {
	b, a := cmp.Or(buyer, &ucp.Buyer{}), cmp.Or(address, &ucp.Address{})
	for _, s := range []string{
		b.Email, b.PhoneNumber, b.FirstName + " " + b.LastName, a.FirstName + " " + a.LastName,
		a.StreetAddress, a.ExtendedAddress, a.PostalCode, a.PhoneNumber,
	} {
		if len(s) >= 4 && s == strings.TrimSpace(s) {
			h.secrets = append(h.secrets, ucp.NewSecret(s))
		}
	}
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
