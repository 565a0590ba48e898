package embedded

import (
	"errors"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestMessageWithTooManyElementsIsRefused(t *testing.T) {
	platform := peer.NewPlatform(peer.Settings{MaxDepth: 8, MaxElements: 100})
	m, err := parseMessage([]byte(`{"jsonrpc":"2.0","id":7,"method":"ec.error","params":{"messages":[`+strings.Repeat(`{},`, 100)+`{}]}}`), platform)
	if !errors.Is(err, ucp.ErrTooLarge) {
		t.Errorf("got error %v, want ErrTooLarge", err)
	}
	if string(m.id) != "7" {
		t.Errorf("got id %s to answer, want 7", m.id)
	}
}
