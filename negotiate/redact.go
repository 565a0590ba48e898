package negotiate

import "fmt"

//go:generate go run ../internal/generate

// These types can hold keys, passwords or stored records, so they print a summary.

// String returns a form that is safe to log.
func (cfg Config) String() string { return "Config(" + cfg.ProfileURL + " [redacted])" }

// String returns a form that is safe to log.
func (n Network) String() string { return "Network([redacted])" }

// String returns a form that is safe to log.
func (s Signing) String() string { return fmt.Sprintf("Signing(%v)", s.Keys) }

// String returns a form that is safe to log.
func (p *Platform) String() string { return "Platform" }

// String returns a form that is safe to log.
func (s *Schemas) String() string { return "Schemas" }

// String returns a form that is safe to log.
func (s *Schema) String() string { return "Schema" }
