package transport

import (
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ucpkit/ucpkit/internal/call"
)

const maxConversations = 4096

// conversations remembers which conversation each resource belongs to, for
// calls that have only its id. No conversation is ever a default: a call
// without an id begins a new one.
type conversations struct {
	mu    sync.Mutex
	known *simplelru.LRU[conversationKey, knownConversation]
}

// A conversationKey is one resource as one buyer sees it. The zero key is none.
type conversationKey [sha256.Size]byte

type knownConversation struct {
	call.Conversation
	// ambiguous: the id has been seen in two conversations, which may be two
	// buyers', so it leads to neither.
	ambiguous bool
}

func conversationKeyOf(c *Call, id string) conversationKey {
	if id == "" {
		return conversationKey{}
	}
	return sha256.Sum256(fmt.Appendf(nil, "%x %q", c.buyer(), id))
}

// resume returns the conversation to send. The caller's comes first, but what
// is remembered of the same one has the newer task.
func (s *conversations) resume(key conversationKey, given call.Conversation) call.Conversation {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		return given
	}
	if k, ok := s.known.Get(key); ok && !k.ambiguous && (given.ContextID == "" || given.ContextID == k.ContextID) {
		return k.Conversation
	}
	return given
}

func (s *conversations) record(key conversationKey, sent, next call.Conversation) {
	if key == (conversationKey{}) || next.ContextID == "" {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		s.known, _ = simplelru.NewLRU[conversationKey, knownConversation](maxConversations, nil) // the size is positive
	}
	k, ok := s.known.Get(key)
	if ok && (k.ambiguous || k.ContextID != sent.ContextID && k.ContextID != next.ContextID) {
		s.known.Add(key, knownConversation{ambiguous: true})
		return
	}
	s.known.Add(key, knownConversation{Conversation: next})
}
