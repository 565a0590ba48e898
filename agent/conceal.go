package agent

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"sync"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/ucp"
)

// secrets were sent to a business, and are not for the model. They are never stored.
type secrets struct {
	mu  sync.Mutex
	all []ucp.Secret // the longest first, since one can hold another
}

func (h *secrets) add(s string) {
	i, _ := slices.BinarySearchFunc(h.all, len(s), func(held ucp.Secret, length int) int { return length - len(held.Reveal()) })
	h.all = slices.Insert(h.all, i, ucp.NewSecret(s))
}

// addBuyer notes the details that identify a buyer. A first name or a town
// alone is left, since hiding it would garble products' titles.
func (h *secrets) addBuyer(buyer *ucp.Buyer, address *ucp.Address) {
	b, a := cmp.Or(buyer, &ucp.Buyer{}), cmp.Or(address, &ucp.Address{})
	for _, s := range []string{
		b.Email, b.PhoneNumber, b.FirstName + " " + b.LastName, a.FirstName + " " + a.LastName,
		a.StreetAddress, a.ExtendedAddress, a.PostalCode, a.PhoneNumber,
	} {
		if len(s) >= 4 && s == strings.TrimSpace(s) {
			h.add(s)
		}
	}
}

// addPayments is the call option that notes the credentials of each completion,
// which a business might quote back.
func (h *secrets) addPayments(o *call.Options) {
	o.OnSend = func(request any) { h.addPayment(request.(checkout.CompleteRequest)) }
}

func (h *secrets) addPayment(request checkout.CompleteRequest) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var walk func(value any)
	walk = func(value any) {
		switch v := value.(type) {
		case string:
			if len(v) >= 3 {
				for _, spelling := range failures.Spellings(v) {
					h.add(spelling)
				}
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
func (r *reply) hide(text string) string {
	if s := r.secrets; s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, secret := range s.all {
			text = strings.ReplaceAll(text, secret.Reveal(), "[redacted]")
		}
	}
	for _, e := range slices.Concat(r.handles.ByKind[kindCheckout], r.handles.ByKind[kindCart]) {
		if len(e.ID) >= 8 {
			text = strings.ReplaceAll(text, e.ID, e.Name)
		}
	}
	return text
}
