package redisstore

//go:generate go run ../../internal/generate

// These types can hold keys, passwords or stored records, so they print a summary.

// String returns a form that is safe to log.
func (c Config) String() string { return "Config([redacted])" }

// String returns a form that is safe to log.
func (s *Store) String() string { return "Store" }
