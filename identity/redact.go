package identity

import (
	"fmt"
)

// String returns a form that is safe to log.
func (l Link) String() string { return fmt.Sprintf("Link(%s %q)", l.Business, l.Scopes) }

// String returns a form that is safe to log.
func (c Registration) String() string { return fmt.Sprintf("Registration(%s [redacted])", c.ID) }

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(%q)", r.Scopes) }

// String returns a form that is safe to log.
func (cfg Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (p Provider) String() string { return "Provider(" + p.Issuer + " [redacted])" }

// String returns a form that is safe to log.
func (l *Linker) String() string { return "Linker" }
