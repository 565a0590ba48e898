package embedded

import (
	"fmt"
)

// These types hold ids, personal details or credentials, so they print a summary.

// String returns a form that is safe to log.
func (e Event) String() string { return "Event(" + string(e.Type) + ")" }

// String returns a form that is safe to log.
func (p Payment) String() string { return fmt.Sprintf("Payment(%v, %v)", p.Checkout, p.Instrument) }

// String returns a form that is safe to log.
func (s *Session) String() string {
	if s == nil {
		return "<nil>"
	}
	return "Session(" + string(s.frame.Kind) + " at " + s.frame.Origin + ")"
}

// String returns a form that is safe to log.
func (c Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (p PageConfig) String() string { return "PageConfig([redacted])" }

// String returns a form that is safe to log.
func (h HandlerConfig) String() string { return "HandlerConfig([redacted])" }

// String returns a form that is safe to log.
func (h *Handler) String() string { return "Handler" }
