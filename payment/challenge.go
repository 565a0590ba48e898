package payment

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A ChallengeKind says how to present a challenge.
type ChallengeKind string

// The kinds of challenge.
const (
	// ChallengeCollection is loaded in a hidden frame.
	ChallengeCollection ChallengeKind = ucp.ActionDeviceDataCollection
	// ChallengeThreeDS is loaded in a visible frame that blocks the checkout.
	ChallengeThreeDS ChallengeKind = ucp.ActionThreeDSChallenge
	// ChallengePage is a continue_url, opened in a window or a web view. It
	// sends no messages, and is over when the buyer comes back.
	ChallengePage ChallengeKind = "continue_url"
)

// A Challenge is a 3-D Secure surface to load in a fresh, isolated browsing
// context. Its URL is a secret of the session: keep it from logs and referrers.
type Challenge struct {
	Kind ChallengeKind
	URL  string

	// The rest are empty for ChallengePage.

	// Origins are all that the frame may load. Use them as its frame-src.
	Origins                []string
	ActionID, InstrumentID string
	// Version is that of the payment authentication extension.
	Version ucp.Version

	ready, over bool
}

func (c *Challenge) outstanding(co *checkout.Checkout) bool {
	if c.Kind == ChallengePage {
		r := checkouts.Reading(co)
		return r.Open() && r.NeedsBuyer() && !r.Actions.Outstanding()
	}
	return slices.ContainsFunc(co.Actions[string(c.Kind)], func(a ucp.Action) bool { return a.ID == c.ActionID })
}

// Receive plays the platform's side of the frame's protocol. Pass it each
// message whose source is the frame, one at a time, with the event's origin, and
// post any reply back. When done is true, close the frame and return err from
// Config.Present. Messages that are untrusted, unknown or late are ignored.
func (c *Challenge) Receive(origin string, message []byte) (reply []byte, done bool, err error) {
	var m struct {
		JSONRPC string          `json:"jsonrpc"`
		ID      json.RawMessage `json:"id"`
		Method  string          `json:"method"`
		Params  struct {
			ID      string      `json:"id"`
			Version ucp.Version `json:"version"`
		} `json:"params"`
	}
	if c.over || !slices.Contains(c.Origins, origin) || len(message) > 64<<10 || wire.Unmarshal(message, &m) != nil || m.JSONRPC != "2.0" {
		return nil, false, nil
	}
	ours := m.Params.ID == c.ActionID
	switch {
	case m.Method == "action.ready" && m.ID != nil:
		result := []byte("{}")
		if c.ready = ours && m.Params.Version == c.Version; !c.ready {
			c.over, err = true, errors.New("the surface names another action or version")
			version, _ := json.Marshal(c.Version) // a string
			result = fmt.Appendf(nil, `{"ucp":{"version":%s,"status":"error"},"messages":[{"type":"error",`+
				`"code":"not_supported_error","severity":"unrecoverable","content":"Unknown action or version."}]}`, version)
		}
		return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"result":%s}`, m.ID, result), c.over, err
	case m.Method == "action.done" && c.ready && ours:
		c.over = true
	case m.Method == "action.error" && c.ready && ours:
		c.over, err = true, errors.New("the surface reported an error")
	}
	return nil, c.over, err
}
