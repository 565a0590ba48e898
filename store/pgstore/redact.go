package pgstore

//go:generate go run ../../internal/generate

// String returns a form that is safe to log: the database holds a password.
func (s *Store) String() string { return "Store" }
