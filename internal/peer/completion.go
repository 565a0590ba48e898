package peer

import (
	"cmp"

	"github.com/ucpkit/ucpkit/internal/completion"
)

// Checkout returns the name by which the platform's guard knows a checkout.
// conversation is its A2A contextId, if it has one.
func (b *Business) Checkout(id, conversation string) completion.Name {
	_, endpoint := b.Shopping()
	return completion.Name{Origin: b.Origin, Endpoint: cmp.Or(endpoint, b.Origin), ID: id, Conversation: conversation}
}
