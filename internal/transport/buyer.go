package transport

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
)

// impersonal lists the headers that are known to be no credential. Any other
// may be one. The tracing headers change with each call of the same buyer.
var impersonal = map[string]bool{
	"Accept-Language": true, "User-Agent": true,
	"Traceparent": true, "Tracestate": true, "X-Request-Id": true, "X-Correlation-Id": true,
}

// A buyerKey is a digest of the credentials that a call was given.
type buyerKey [sha256.Size]byte

// buyer tells apart the buyers who call through one Business. A linked account
// stays the same buyer when its token is renewed.
func (c *Call) buyer() buyerKey {
	var who []byte
	if c.Buyer != nil {
		who = fmt.Appendf(who, "user %q", c.Buyer.User)
	} else {
		who = fmt.Appendf(who, "token %q", c.Bearer)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Header)) {
		if !impersonal[name] {
			who = fmt.Appendf(who, " %q %q", name, c.Header[name])
		}
	}
	return sha256.Sum256(who)
}
