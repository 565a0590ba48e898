package negotiate

import "maps"

// A2A settles what the A2A binding leaves open. The zero value suits an agent
// that names its actions as the MCP binding names its tools.
type A2A struct {
	// Actions renames operations, such as "create_checkout", for this agent.
	// An empty name says that it has no such action, and the operation then
	// fails with ucp.ErrUnsupported before anything is sent.
	Actions map[string]string
	// PaymentKey is the data part's key for the payment. The default is
	// "a2a.ucp.checkout.payment_data" if both the profile and the agent card
	// have the shape of release 2026-01-11, and else "a2a.ucp.checkout.payment".
	PaymentKey string
	// BareInstrument sends the selected instrument alone, and not in
	// {"instruments": […]}. Under "….payment_data" it always goes alone.
	BareInstrument bool
}

// WithA2A adjusts calls over A2A. It does not choose the transport; see WithTransport.
func WithA2A(a A2A) ConnectOption {
	a.Actions = maps.Clone(a.Actions)
	return func(o *connectOptions) { o.a2a = a }
}
