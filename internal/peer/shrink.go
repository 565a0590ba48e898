package peer

import (
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A sharedEntry is a capability entry that many businesses have in common.
type sharedEntry struct {
	name       string
	capability *ucp.Capability
}

// Shrink readies an agreement to be kept. Nearly all businesses list the same
// capability entries, so equal ones become one value. Other strings are cloned,
// since each would otherwise keep a whole block of the decoder's alive.
func (p *Platform) Shrink(a *Agreement) {
	entries := make(map[string]*ucp.Capability, len(a.capabilities))
	for name, c := range a.capabilities {
		e := sharedEntry{strings.Clone(name), c}
		if text, err := wire.Marshal(c); err == nil && len(text) <= 2048 {
			key := name + string(text)
			if shared, ok := p.entries.Get(key); ok {
				e = shared
			} else {
				p.entries.Add(key, e)
			}
		}
		entries[e.name] = e.capability
	}
	a.capabilities = entries
	var last string
	cloneName := func(name string) string { // a name is repeated for each of its entries
		if name != last {
			last = strings.Clone(name)
		}
		return last
	}
	for i, e := range a.endpoints {
		a.endpoints[i] = endpoint{cloneName(e.service), ucp.Transport(strings.Clone(string(e.transport))), strings.Clone(e.url), e.origin}
	}
	for i := range a.drops {
		a.drops[i].Name = cloneName(a.drops[i].Name)
	}
}
