package testserver

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// An A2AStyle makes the agent behave as some real ones do.
type A2AStyle struct {
	Tasks       bool // replies are tasks
	Working     bool // and each is still working when first returned
	ProseErrors bool
	Actions     map[string]string // the agent's name for an operation, or "" if it has none
}

// WithA2AStyle sets the style.
func WithA2AStyle(style A2AStyle) Option {
	return func(s *Server) { stateOf[a2aState](s).style = style }
}

type a2aState struct {
	style    A2AStyle
	contexts map[string]string // to the checkout that words are about
	tasks    map[string]obj
	answered map[string]obj // by sender and messageId
}

const a2aKey = "a2a.ucp.checkout"

func a2aExtension(release string) string {
	if date(release) == jan11 {
		return "https://ucp.dev/specification/reference?v=" + jan11
	}
	return site(release, "specification/reference")
}

func init() {
	transports["a2a"] = func(s *Server, release string) {
		state := stateOf[a2aState](s)
		state.contexts, state.tasks, state.answered = map[string]string{}, map[string]obj{}, map[string]obj{}
		s.mux.HandleFunc("GET /"+release+"/a2a", func(w http.ResponseWriter, hr *http.Request) {
			s.exchange(w, hr, "", nil, func() output { return jsonOutput(http.StatusOK, s.a2aCard(release)) })
		})
		s.mux.HandleFunc("POST /"+release+"/a2a/rpc", func(w http.ResponseWriter, hr *http.Request) {
			t := &a2aTurn{state: state, request: &request{
				s: s, http: hr, raw: readBody(w, hr), release: release, transport: "a2a", profileURL: agentProfile(hr.Header),
			}}
			t.rpc, _ = parse(t.raw)
			if out, isTurn := t.read(); !isTurn {
				s.exchange(w, hr, "", t.raw, func() output { return t.finish(&reply{}, out) })
				return
			}
			s.exchange(w, hr, t.op.name, t.raw, t.serve)
		})
	}
}

func (s *Server) a2aCard(release string) obj {
	s.mu.Lock()
	defer s.mu.Unlock()
	return obj{
		"name": "ucptest", "description": "A test business", "version": "1", "protocolVersion": "0.3.0", "skills": []obj{},
		"url": s.endpoint(release, "a2a") + "/rpc", "preferredTransport": "JSONRPC",
		"defaultInputModes": []string{"text/plain", "application/json"}, "defaultOutputModes": []string{"text/plain", "application/json"},
		"capabilities": obj{"extensions": []obj{{
			"uri": a2aExtension(release), "required": true, "params": obj{"capabilities": renderCapabilities(release, s.capabilities(release))},
		}}},
	}
}

// An a2aTurn is one message.
type a2aTurn struct {
	*request
	state             *a2aState
	rpc               obj
	contextID, taskID string
	memo              string // its key in answered
	words             string // to answer with
}

func (t *a2aTurn) result(result obj) output {
	return t.rpcOutput(http.StatusOK, obj{"id": t.rpc["id"], "result": result})
}

// read fills the request from a message, or answers whatever else was sent.
func (t *a2aTurn) read() (out output, isTurn bool) {
	t.s.mu.Lock()
	defer t.s.mu.Unlock()
	refuse := func(code int, text string) (output, bool) {
		return t.rpcError(t.rpc, http.StatusOK, code, text, nil), false
	}
	params := t.rpc.obj("params")
	m := params.obj("message")
	t.key, t.contextID, t.taskID = m.str("messageId"), m.str("contextId"), m.str("taskId")
	t.memo = t.profileURL + " " + t.http.Header.Get("Authorization") + " " + t.key
	_, knownContext := t.state.contexts[t.contextID]
	task := t.state.tasks[t.taskID]
	switch method := t.rpc.str("method"); {
	case t.http.Header.Get("X-A2A-Extensions") != a2aExtension(t.release):
		return refuse(-32600, "the UCP extension is not activated")
	case method == "tasks/get" && t.state.tasks[params.str("id")] != nil:
		return t.result(t.state.tasks[params.str("id")]), false
	case method == "tasks/get":
		return refuse(-32001, "Task not found")
	case method != "message/send":
		return refuse(-32601, "Method not found")
	case m.str("kind") != "message" || m.str("role") != "user" || t.key == "" || m.objs("parts") == nil:
		return refuse(-32602, "a message needs kind, role, messageId and parts")
	case t.state.answered[t.memo] != nil: // a duplicate, whatever has happened to its task
	case t.contextID != "" && !knownContext:
		return refuse(-32602, "this agent did not make that contextId")
	case t.taskID != "" && (task == nil || task.str("contextId") != t.contextID):
		return refuse(-32001, "Task not found")
	case t.taskID != "" && task.obj("status").str("state") != "input-required":
		return refuse(-32602, "the task is in a terminal state")
	}

	data, text := obj{}, ""
	for _, part := range m.objs("parts") {
		maps.Copy(data, part.obj("data"))
		text += part.str("text")
	}
	if len(data) == 0 {
		t.readWords(text)
	} else {
		t.readAction(data)
	}
	return output{}, true
}

func (t *a2aTurn) readAction(data obj) {
	action := data.str("action")
	for _, op := range operations() {
		if name, renamed := t.state.style.Actions[op.name]; renamed && name == action && name != "" || !renamed && op.name == action {
			t.op = op
		}
	}
	if t.op.run == nil {
		t.talk("Error: unknown action: " + action)
		return
	}
	if t.id, t.body = data.str("id"), data.obj(t.op.argument); t.op.argument == "" {
		t.body = data.without("action", "id")
	}
	if t.op.name != "complete_checkout" {
		return
	}
	payment, signals := "payment", "signals"
	if t.release == jan11 {
		payment = "payment_data"
	}
	if t.release < april {
		signals = "risk_signals"
	}
	t.body = t.body.without("payment", "payment_data", "ap2")
	for member, key := range map[string]string{payment: a2aKey + "." + payment, signals: a2aKey + "." + signals, "ap2": "ap2"} {
		if data.has(key) {
			t.body[member] = data[key]
		}
	}
}

// readWords understands a product's id, which it adds to the conversation's checkout.
func (t *a2aTurn) readWords(text string) {
	i := slices.IndexFunc(t.s.Products, func(p Product) bool { return strings.Contains(strings.ToLower(text), p.ID) })
	if i < 0 {
		t.talk("Tell me which product you would like.")
		return
	}
	product := t.s.Products[i]
	t.words = fmt.Sprintf("I have added one %s to your checkout.", product.Title)
	t.op = operation{capability: capCheckout, name: "say", writes: true, run: func(r *request) *reply {
		if co := r.s.sessions[t.state.contexts[t.contextID]]; co != nil && co.status == "" && co.last.user == r.user {
			co.lines = append(slices.Clone(co.lines), line{id: r.s.newID("line"), itemID: product.ID, quantity: 1})
			return ok(r.render(co))
		}
		r.body = obj{"currency": r.s.Currency, "payment": obj{}, "line_items": []any{obj{"item": obj{"id": product.ID}, "quantity": json.Number("1")}}}
		return createCheckout(r)
	}}
}

func (t *a2aTurn) talk(words string) {
	t.words = words
	t.op = operation{capability: capCheckout, name: "say", run: func(*request) *reply { return ok(nil) }}
}

func (t *a2aTurn) serve() output {
	t.s.mu.Lock()
	earlier := t.state.answered[t.memo]
	t.s.mu.Unlock()
	if earlier != nil {
		return t.finish(&reply{}, t.result(earlier))
	}
	rep := t.run()
	prose := t.state.style.ProseErrors && rep.status != http.StatusUnauthorized && rep.status != http.StatusForbidden
	if rep.resource == nil && rep.status != http.StatusOK && !prose {
		return t.finish(rep, t.rpcError(t.rpc, rep.status, -32000, rep.content, obj{"code": rep.code, "content": rep.content}))
	}
	var parts []obj
	if t.words != "" && rep.code == "" {
		parts = append(parts, obj{"kind": "text", "text": t.words})
	}
	switch {
	case rep.resource != nil && t.op.capability == capCheckout:
		parts = append(parts, obj{"kind": "data", "data": obj{a2aKey: rep.resource}})
	case rep.resource != nil:
		parts = append(parts, obj{"kind": "data", "data": rep.resource})
	case rep.code != "" && prose:
		parts = append(parts, obj{"kind": "text", "text": "Error: " + rep.content})
	case rep.code != "":
		parts = append(parts, obj{"kind": "data", "data": rep.envelope(t.request)})
	}
	return t.finish(rep, t.result(t.wrap(rep, parts)))
}

// wrap puts parts into a message or a task, and keeps the conversation.
func (t *a2aTurn) wrap(rep *reply, parts []obj) obj {
	t.s.mu.Lock()
	defer t.s.mu.Unlock()
	t.contextID = cmp.Or(t.contextID, rand.Text())
	t.state.contexts[t.contextID] = cmp.Or(rep.resource.str("id"), t.state.contexts[t.contextID])
	result := obj{"kind": "message", "role": "agent", "messageId": rand.Text(), "contextId": t.contextID, "parts": parts}
	if style := t.state.style; style.Tasks || style.Working {
		status := obj{"state": "input-required", "message": result}
		result = obj{"kind": "task", "id": cmp.Or(t.taskID, rand.Text()), "contextId": t.contextID, "status": status}
		if rep.code != "" {
			status["state"] = "failed"
		} else if phase := rep.resource.str("status"); phase == "completed" || phase == "canceled" {
			result["status"], result["artifacts"] = obj{"state": "completed"}, []obj{{"artifactId": rand.Text(), "parts": parts}}
		}
		if t.state.tasks[result.str("id")] = result; style.Working {
			result = result.without("artifacts")
			result["status"] = obj{"state": "working"}
		}
	}
	if t.op.writes && !t.s.IgnoreIdempotency {
		t.state.answered[t.memo] = result
	}
	return result
}
