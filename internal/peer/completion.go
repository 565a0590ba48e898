package peer

import (
	"cmp"

	"github.com/ucpkit/ucpkit/internal/completion"
)

// Checkout returns the name by which the platform's guard knows a checkout.
func (b *Business) Checkout(id string) completion.Name {
	_, endpoint := b.Shopping()
	return completion.Name{Origin: b.Origin, Endpoint: cmp.Or(endpoint, b.Origin), ID: id}
}
