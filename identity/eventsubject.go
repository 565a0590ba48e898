package identity

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
)

const (
	maxAliases = 16
	// maxSubjectDepth allows for an event, its subject, that subject's user, and the user's aliases.
	maxSubjectDepth = 4
)

// An eventSubject is a subject identifier (RFC 9493), its earlier forms, or a
// complex subject of the Shared Signals Framework.
type eventSubject struct {
	Issuer    string `json:"iss"`
	Sub       string `json:"sub"`
	ID        string `json:"id"`
	Email     string `json:"email"`
	Token     string `json:"token"`
	Algorithm string `json:"token_identifier_alg"`

	Subject     json.RawMessage   `json:"subject"`     // in an event
	User        json.RawMessage   `json:"user"`        // beside a session, a device or a tenant
	Identifiers []json.RawMessage `json:"identifiers"` // aliases
}

// subjectNames returns the names that the index may have for an event or a subject.
func subjectNames(raw json.RawMessage, issuer string, depth int) (names []string) {
	if raw == nil || depth == 0 {
		return nil
	}
	var s eventSubject
	_ = wire.Unmarshal(raw, &s) // judged by what it yields
	for _, inner := range append([]json.RawMessage{s.Subject, s.User}, s.Identifiers...) {
		if len(names) < maxAliases {
			names = append(names, subjectNames(inner, issuer, depth-1)...)
		}
	}
	if own := s.name(issuer); names == nil && own != "" {
		return []string{own}
	}
	return names
}

// name returns the subject as the index has it, or "".
func (s eventSubject) name(issuer string) string {
	switch {
	case s.Token != "" && s.Algorithm == "plain":
		return tokenSubject(s.Token)
	case s.Token != "" && (s.Algorithm == "hash_base64_sha512_sha512" || s.Algorithm == "hash_SHA512_double"):
		return "token " + strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(s.Token)
	case s.Issuer != "" && s.Issuer != issuer:
		return ""
	case s.Sub != "" || s.ID != "":
		return "sub " + cmp.Or(s.Sub, s.ID)
	case s.Email != "":
		return "email " + strings.ToLower(s.Email)
	}
	return ""
}
