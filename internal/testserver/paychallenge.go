package testserver

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
)

const (
	capAuthentication = "dev.ucp.common.payment.authentication"
	payCollection     = "dev.ucp.common.payment.device_data_collection"
	payThreeDS        = "dev.ucp.common.payment.three_ds_challenge"
)

// A payChallenge is a bank's check of one payment.
type payChallenge struct {
	// kind is the outstanding action's type, "page" for continue_url, or empty once over.
	kind             string
	id, instrumentID string
	passed           bool
}

func init() {
	extend(extension{
		order: 50, // after whatever else sets continue_url
		start: func(s *Server) {
			s.mux.HandleFunc("GET /3ds/{id}", s.paySurface)
			s.mux.HandleFunc("POST /3ds/{id}", func(w http.ResponseWriter, r *http.Request) {
				if !s.FinishChallenge(s.url+r.URL.Path, r.URL.Query().Get("outcome") == "pass") {
					http.NotFound(w, r)
				}
			})
		},
		capabilities: func(s *Server, release string) []capability {
			if !stateOf[payState](s).ThreeDS || release < august {
				return nil
			}
			return []capability{{name: capAuthentication, schema: "common/payment_authentication", extends: []string{capCheckout}}}
		},
		read: func(r *request, co *session) *reply {
			delete(stateOf[payState](r.s).challenges, co.id) // an update supersedes the attempt
			return nil
		},
		price: func(r *request, co *session, q *quote) {
			switch c := stateOf[payState](r.s).challenges[co.id]; {
			case c == nil || c.kind == "":
			case c.kind == "page":
				q.messages = append(q.messages, errorMessage("requires_3ds", "requires_buyer_input", "", "Your bank wants to verify this payment."))
			default:
				q.messages = append(q.messages, errorMessage("action_required", "recoverable", "$.actions['"+c.kind+"'][0]", "Verify this payment first."))
			}
		},
		render: func(r *request, co *session, _ *quote, out obj) {
			switch c := stateOf[payState](r.s).challenges[co.id]; {
			case c == nil || c.kind == "" || co.status == "canceled":
			case c.kind == "page":
				out["continue_url"] = r.s.payChallengeURL(c)
			default:
				out["actions"] = obj{c.kind: []obj{{"id": c.id, "config": obj{"payment_instrument_id": c.instrumentID, "url": r.s.payChallengeURL(c)}}}}
			}
		},
	})
}

func (s *Server) payChallengeURL(c *payChallenge) string { return s.url + "/3ds/" + c.id }

func (r *request) payChallenge(co *session, instruments []obj, instrumentID string) *verdict {
	st := stateOf[payState](r.s)
	if c := st.challenges[co.id]; c != nil && c.passed {
		return &verdict{}
	}
	c := &payChallenge{kind: "page", id: rand.Text(), instrumentID: instrumentID}
	if st.challenges[co.id] = c; r.has(capAuthentication) {
		if c.kind = payCollection; !st.ThreeDSFirst {
			return &verdict{hold: true}
		}
		co.instruments = slices.Clone(instruments)
	}
	return &verdict{reply: ok(r.render(co))}
}

// payFindChallenge returns the outstanding challenge at a URL, or nils.
func (s *Server) payFindChallenge(url string) (*payChallenge, *session) {
	for id, c := range stateOf[payState](s).challenges {
		if co := s.sessions[id]; c.kind != "" && s.payChallengeURL(c) == url && co.status != "canceled" {
			return c, co
		}
	}
	return nil, nil
}

// FinishChallenge does what the surface at url would. It reports whether that
// challenge was outstanding.
func (s *Server) FinishChallenge(url string, pass bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, co := s.payFindChallenge(url)
	switch {
	case c == nil:
		return false
	case c.kind == payCollection:
		c.kind, c.id = payThreeDS, rand.Text()
		return true
	}
	if c.kind, c.passed = "", pass; !pass {
		co.reopen("The bank could not verify the payment.")
	} else if co.status == "complete_in_progress" {
		co.last.place(co)
	}
	return true
}

const paySurfacePage = `<!doctype html><title>Test bank</title>
<button id="pass" onclick="finish('pass')">Approve</button> <button id="fail" onclick="finish('fail')">Refuse</button>
<script>
const id = %q, kind = %q, send = m => parent.postMessage({jsonrpc: "2.0", ...m}, "*");
async function finish(outcome) {
  await fetch("?outcome=" + outcome, {method: "POST"});
  if (kind != "page") send({method: "action.done", params: {id}});
}
addEventListener("message", e => {
  const m = typeof e.data == "string" ? JSON.parse(e.data) : e.data;
  if (e.source == parent && m.id == "ready" && m.result && !m.result.messages && kind.endsWith("collection")) finish("pass");
});
if (kind != "page") send({id: "ready", method: "action.ready", params: {id, version: %q}});
</script>`

func (s *Server) paySurface(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, _ := s.payFindChallenge(s.url + r.URL.Path)
	if c == nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = fmt.Fprintf(w, paySurfacePage, c.id, c.kind, august) //nolint:gosec // the server's own values
}
