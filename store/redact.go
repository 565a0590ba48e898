package store

//go:generate go run ../internal/generate

// These types can hold keys, passwords or stored records, so they print a summary.

// String returns a form that is safe to log.
func (k *Keyring) String() string { return "Keyring" }

// String returns a form that is safe to log.
func (m *Memory) String() string { return "Memory" }
