package completion

import (
	"crypto/sha256"
	"fmt"
)

// A Name identifies a checkout within a platform. A business can be known by
// several origins and have several endpoints, so either one identifies it.
type Name struct {
	Origin, Endpoint, ID string
	// Conversation is an A2A agent's contextId. One checkout can be reached in
	// several, so it counts only where the agent was seen to use the id twice.
	Conversation string
}

type key [sha256.Size]byte

func (n Name) keys() [2]key {
	return [2]key{sha256.Sum256([]byte("origin " + n.Origin + " " + n.ID)), sha256.Sum256([]byte("endpoint " + n.Endpoint + " " + n.ID))}
}

// apart returns the name of a checkout that shares its id with another conversation's.
func (n Name) apart() Name {
	n.ID = fmt.Sprintf("%q in %q", n.ID, n.Conversation)
	return n
}

func (g *Guard) keysOf(n Name) [2]key {
	if n.Conversation != "" {
		keys := n.apart().keys()
		if _, isApart := g.births.Get(keys[1]); isApart {
			return keys
		}
	}
	return n.keys()
}

// Created notes a new checkout, whose id the business may have used before. An
// order under that id is forgotten, unless it is another conversation's.
func (g *Guard) Created(n Name) {
	if n.Conversation != "" {
		own := n.apart().keys()[1]
		if first, wasUsed, _ := g.births.PeekOrAdd(n.keys()[1], own); wasUsed && first != own {
			g.births.Add(own, own)
		}
	}
	keys := g.keysOf(n)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ended.Remove(keys[0])
	g.ended.Remove(keys[1])
}
