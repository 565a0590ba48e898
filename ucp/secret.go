package ucp

import (
	"encoding/json"
	"errors"
	"unique"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// A Secret is a string that fmt and log/slog never show. Secrets compare with
// ==, and the zero value is empty.
type Secret struct {
	// A pointer, because fmt skips a value's methods for %p and inside
	// unexported fields.
	value unique.Handle[string]
}

// NewSecret wraps s.
func NewSecret(s string) Secret {
	if s == "" {
		return Secret{}
	}
	return Secret{unique.Make(s)}
}

// Reveal returns the string.
func (s Secret) Reveal() string {
	if s.IsZero() {
		return ""
	}
	return s.value.Value()
}

// IsZero reports whether the secret is empty.
func (s Secret) IsZero() bool { return s == Secret{} }

// Equal reports whether two secrets hold the same string.
func (s Secret) Equal(other Secret) bool { return s == other }

// MarshalJSON writes the string in full.
func (s Secret) MarshalJSON() ([]byte, error) { return json.Marshal(s.Reveal()) }

// UnmarshalJSON reads a string.
func (s *Secret) UnmarshalJSON(data []byte) error {
	if err := wire.CheckReceiver(s); err != nil {
		return err
	}
	var value string
	if json.Unmarshal(data, &value) != nil {
		return errors.New("ucp: a secret must be a JSON string")
	}
	*s = NewSecret(value)
	return nil
}
