package permalink

import (
	"fmt"
)

// A link can hold personal details, so it prints a summary.

// String returns a form that is safe to log.
func (l Link) String() string { return fmt.Sprintf("Link(%d lines)", len(l.Request.LineItems)) }

// String returns a form that is safe to log.
func (b *Builder) String() string { return "Builder" }
