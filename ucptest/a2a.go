package ucptest

import (
	"maps"

	"github.com/ucpkit/ucpkit/internal/testserver"
)

// An A2AStyle makes the business's agent behave as some real ones do. The
// agent runs if WithTransports lists ucp.TransportA2A. In words it understands
// only a product's id, and adds that product to the conversation's checkout.
type A2AStyle struct {
	Tasks       bool // replies are tasks, which end with the checkout or with a failure
	Working     bool // replies are tasks that must be read again for their result
	ProseErrors bool // a failure is only words
	// Actions gives the agent's own name for an operation, or "" if it lacks it.
	Actions map[string]string
}

// WithA2AStyle sets the style.
func WithA2AStyle(style A2AStyle) Option {
	style.Actions = maps.Clone(style.Actions)
	return set(testserver.WithA2AStyle(testserver.A2AStyle(style)))
}
