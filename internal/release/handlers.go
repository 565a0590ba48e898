package release

import "github.com/ucpkit/ucpkit/ucp"

// Handlers returns a checkout's own handlers, which are authoritative, or the
// profile's if it has no list.
func (r *Release) Handlers(listed ucp.PaymentHandlers, profile func() ucp.PaymentHandlers) ucp.PaymentHandlers {
	if listed == nil || len(listed) == 0 && r.EmptyHandlerList {
		return profile()
	}
	return listed
}
