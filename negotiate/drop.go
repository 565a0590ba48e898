package negotiate

import "github.com/ucpkit/ucpkit/internal/peer"

// A Drop says why something that a business lists is not in use.
type Drop struct {
	// Name is that of a capability, a service or a payment handler.
	Name   string     `json:"name"`
	Reason DropReason `json:"reason"`
	Detail string     `json:"detail"`
}

// String returns the name and the detail.
func (d Drop) String() string { return d.Name + ": " + d.Detail }

// A DropReason is a kind of Drop.
type DropReason string

// The reasons for a drop.
const (
	DropNotOffered DropReason = "not_offered" // the business does not list it
	DropNotOurs    DropReason = "not_ours"    // the platform does not list it
	DropVersion    DropReason = "version"     // no version in common
	DropAuthority  DropReason = "authority"   // a URL is on a host that does not own the name
	DropNoParent   DropReason = "no_parent"   // nothing that it extends is active
	DropRequires   DropReason = "requires"    // it needs other versions than those negotiated
	DropUnusable   DropReason = "unusable"    // a binding has no endpoint that may be reached
	DropMalformed  DropReason = "malformed"   // the entry is there, and cannot be read
)

func dropOf(d peer.Drop) Drop { return Drop{d.Name, DropReason(d.Reason), d.Detail} }
