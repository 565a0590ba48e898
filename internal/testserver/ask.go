package testserver

import (
	"fmt"
	"net/http"
	"strings"
)

const capAsk = "dev.ucp.common.ask"

type askState struct{ turns map[string]int }

func init() {
	extend(extension{
		start: func(s *Server) { stateOf[askState](s).turns = map[string]int{} },
		capabilities: func(_ *Server, release string) []capability {
			return capabilitiesSince(release, august, capability{name: capAsk, schema: "common/ask"})
		},
		operations: []operation{{capAsk, "ask_business", "ask", http.MethodPost, "/ask", true, answerQuestion}},
	})
}

// answerQuestion knows the return policy and the products' descriptions. It
// numbers its answers, so that a repeated turn shows.
func answerQuestion(r *request) *reply {
	if r.body.str("query") == "" {
		return invalid("query is missing")
	}
	out, turns, id := obj{"ucp": r.meta(capAsk)}, stateOf[askState](r.s).turns, r.body.obj("conversation").str("id")
	if turns[id] == 0 {
		if id != "" {
			out["messages"] = []obj{{"type": "info", "code": "not_found", "content": "The conversation was not found, so this is a new one."}}
		}
		id = r.s.newID("conversation")
	}
	turns[id]++
	text := "I do not know."
	if strings.Contains(strings.ToLower(r.body.str("query")), "return") {
		text, out["links"] = "Returns are free for 30 days.", []obj{{"type": "refund_policy", "url": "https://example.com/returns"}}
	} else if ids := r.body.strs("ids"); len(ids) > 0 && r.s.product(ids[0]) != nil {
		p := r.s.product(ids[0])
		text, out["links"] = p.Description, []obj{{"type": "product", "id": p.ID, "title": p.Title, "url": "https://example.com/products"}}
	}
	out["answer"], out["conversation"] = obj{"plain": fmt.Sprintf("%d. %s", turns[id], text)}, obj{"id": id}
	return ok(out)
}
