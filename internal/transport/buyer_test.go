package transport

import (
	"net/netip"
	"testing"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/ucp"
)

func callWith(bearer string, opts ...ucp.CallOption) *Call {
	return &Call{Bearer: bearer, Options: call.Collect(nil, opts)}
}

func linked(user string) ucp.CallOption {
	return func(o *call.Options) { o.Buyer = &call.Buyer{User: user} }
}

func TestBuyersShareNothing(t *testing.T) {
	buyers := map[string]*Call{
		"a guest":                  callWith(""),
		"a token":                  callWith("a"),
		"another token":            callWith("b"),
		"a token and a cookie":     callWith("a", ucp.WithHeader("Cookie", "a")),
		"Authorization":            callWith("", ucp.WithHeader("Authorization", "Basic a")),
		"another Authorization":    callWith("", ucp.WithHeader("Authorization", "Basic b")),
		"a cookie":                 callWith("", ucp.WithHeader("Cookie", "a")),
		"another cookie":           callWith("", ucp.WithHeader("cookie", "b")),
		"an API key":               callWith("", ucp.WithHeader("X-API-Key", "a")),
		"a shop's own header":      callWith("", ucp.WithHeader("X-Customer", "a")),
		"an account":               callWith("a", linked("a")),
		"another account":          callWith("a", linked("b")),
		"an account with a cookie": callWith("a", linked("a"), ucp.WithHeader("Cookie", "a")),
	}
	var open sessions
	var known conversations
	for name, c := range buyers {
		open.put(c, &session{id: name})
		known.record(conversationKeyOf(c, "1"), call.Conversation{}, call.Conversation{ContextID: name})
	}
	for name, c := range buyers {
		if got := open.get(c).id; got != name {
			t.Errorf("got the session of %q, want that of %q", got, name)
		}
		if got := known.resume(conversationKeyOf(c, "1"), call.Conversation{}).ContextID; got != name {
			t.Errorf("got the conversation of %q, want that of %q", got, name)
		}
	}
	if got := open.get(callWith("", ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7")))); got != nil {
		t.Errorf("a guest with an address got the session of %q, want none", got.id)
	}
}

func TestOneBuyerStaysTheSame(t *testing.T) {
	want := callWith("old", linked("a")).buyer()
	for name, c := range map[string]*Call{
		"a renewed token": callWith("new", linked("a")),
		"a trace":         callWith("old", linked("a"), ucp.WithHeader("traceparent", "00-1-2-01")),
		"a new address":   callWith("old", linked("a"), ucp.WithBuyerIP(netip.MustParseAddr("203.0.113.7"))),
	} {
		if got := c.buyer(); got != want {
			t.Errorf("%s: got buyer %x, want %x", name, got, want)
		}
	}
}
