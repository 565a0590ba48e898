package transport

import (
	"strconv"
	"testing"

	"github.com/ucpkit/ucpkit/internal/call"
)

func TestConversationsAreBoundedAndNeverShared(t *testing.T) {
	var s conversations
	var none call.Conversation
	a, b, key := call.Conversation{ContextID: "a"}, call.Conversation{ContextID: "b"}, conversationKeyOf(&Call{}, "1")
	if s.record(key, none, a); s.resume(key, none) != a || s.resume(key, b) != b {
		t.Error("an id does not lead to its conversation, or outranks the caller's")
	}
	s.record(key, none, b) // an agent that numbers each conversation's checkouts from 1
	if s.record(key, a, a); s.resume(key, none) != none {
		t.Error("an id of two buyers leads to one of them")
	}
	for i := range 2 * maxConversations {
		s.record(conversationKeyOf(&Call{}, strconv.Itoa(i)), none, a)
	}
	if n := s.known.Len(); n != maxConversations {
		t.Errorf("%d are kept", n)
	}
}
