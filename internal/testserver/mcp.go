package testserver

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// An MCPStyle makes the MCP side behave as some real servers do.
type MCPStyle struct {
	EventStream bool // replies are server-sent events
	TextOnly    bool // no structuredContent
	Handshake   bool // tools need initialize and its session id
}

const mcpSession = "ucptest-session"

// mcpVersions are the versions of MCP that the business speaks, newest first.
var mcpVersions = []string{"2025-11-25", "2025-06-18", "2025-03-26"}

func init() {
	transports["mcp"] = func(s *Server, release string) {
		s.mux.HandleFunc("POST /"+release+"/mcp", func(w http.ResponseWriter, hr *http.Request) {
			r := &request{s: s, http: hr, raw: readBody(w, hr), release: release, transport: "mcp"}
			message, _ := parse(r.raw)
			if out, isCall := r.readMCP(message); !isCall {
				s.exchange(w, hr, "", r.raw, func() output { return r.finish(&reply{}, out) })
				return
			}
			s.exchange(w, hr, r.op.name, r.raw, func() output {
				rep := r.checkMCP()
				if rep == nil {
					rep = r.run()
				}
				return r.finish(rep, r.mcpOutput(message, rep))
			})
		})
	}
}

// readMCP fills the request from a call, or answers whatever else the message is.
func (r *request) readMCP(message obj) (out output, isCall bool) {
	method, params := message.str("method"), message.obj("params")
	switch {
	case message.str("jsonrpc") != "2.0":
		return r.rpcError(message, http.StatusBadRequest, -32700, "not JSON-RPC 2.0", nil), false
	case method == "initialize":
		version := params.str("protocolVersion")
		if !slices.Contains(mcpVersions, version) {
			version = mcpVersions[0]
		}
		out = r.rpcResult(message, obj{"protocolVersion": version, "capabilities": obj{"tools": obj{}}, "serverInfo": obj{"name": "ucptest", "version": "1"}})
		out.header.Set("Mcp-Session-Id", mcpSession)
		return out, false
	case !message.has("id"):
		return output{status: http.StatusAccepted, header: http.Header{}}, false
	case method == "ping":
		return r.rpcResult(message, obj{}), false
	case r.s.MCP.Handshake && r.http.Header.Get("Mcp-Session-Id") != mcpSession:
		return r.rpcError(message, http.StatusBadRequest, -32000, "Bad Request: Server not initialized", nil), false
	case method == "tools/list" && params.str("cursor") != "":
		return r.rpcError(message, http.StatusOK, -32602, "Invalid cursor: the list has one page", nil), false
	case method == "tools/list":
		return r.rpcResult(message, obj{"tools": r.s.tools(r.release)}), false
	}

	name, args := method, params
	isTool := method == "tools/call" && r.release != jan11
	if isTool {
		name, args = params.str("name"), params.obj("arguments")
	} else if r.release >= april {
		name = ""
	}
	var known bool
	r.op, known = operationNamed(name)
	switch {
	case !known && isTool:
		return r.rpcError(message, http.StatusOK, -32602, "Unknown tool: "+name, nil), false
	case !known:
		return r.rpcError(message, http.StatusOK, -32601, "Method not found", nil), false
	}
	if r.op.earlyMeta(r.release) {
		r.profileURL, r.key = params.obj("_meta").obj("ucp").str("profile"), args.str("idempotency_key")
	} else {
		r.profileURL, r.key = args.obj("meta").obj("ucp-agent").str("profile"), args.obj("meta").str("idempotency-key")
	}
	r.id, r.body = args.str("id"), args.obj(r.op.argument)
	if r.op.argument == "" || r.release == jan11 && name == "complete_checkout" {
		r.body = args.without("id", "meta", "_meta", "idempotency_key")
	}
	return output{}, true
}

func (r *request) checkMCP() *reply {
	switch {
	case r.id != "" && r.body.has("id"):
		return invalid("the id belongs beside %q, not inside it", r.op.argument)
	case r.key == "" && r.op.needsKey():
		return invalid("the idempotency key is missing")
	}
	return nil
}

func (r *request) mcpOutput(message obj, rep *reply) output {
	result := rep.resource
	switch {
	case result != nil:
	case rep.status != http.StatusOK:
		code, status := -32000, rep.status
		if strings.Contains(rep.code, "profile_") || rep.code == "version_unsupported" {
			code = -32001
		} else if status == http.StatusBadRequest {
			code = -32602
		}
		return r.rpcError(message, status, code, rep.content, obj{"code": rep.code, "content": rep.content})
	case r.release < february:
		return r.rpcError(message, http.StatusOK, -32603, "Internal error", obj{"status": "error", "errors": []obj{
			{"code": strings.ToUpper(rep.code), "message": rep.content, "severity": "recoverable"},
		}})
	default:
		result = rep.envelope(r)
	}
	if message.str("method") == "tools/call" {
		wrapped := obj{"content": []obj{{"type": "text", "text": string(encode(result))}}, "isError": rep.resource == nil}
		if !r.s.MCP.TextOnly {
			wrapped["structuredContent"] = result
		}
		result = wrapped
	}
	return r.rpcResult(message, result)
}

func (r *request) rpcResult(message, result obj) output {
	return r.rpcOutput(http.StatusOK, obj{"id": message["id"], "result": result})
}

func (r *request) rpcError(message obj, status, code int, text string, data obj) output {
	failure := obj{"code": code, "message": text}
	if data != nil {
		failure["data"] = data
	}
	return r.rpcOutput(status, obj{"id": message["id"], "error": failure})
}

func (r *request) rpcOutput(status int, message obj) output {
	message["jsonrpc"] = "2.0"
	out := jsonOutput(status, message)
	if r.s.MCP.EventStream && r.transport == "mcp" && status == http.StatusOK {
		const progress = `{"jsonrpc":"2.0","method":"notifications/message","params":{"level":"info","data":"working"}}`
		out.header.Set("Content-Type", "text/event-stream")
		out.body = fmt.Appendf(nil, ": hello\r\n\r\ndata: %s\r\n\r\nevent: message\r\ndata: %s\r\n\r\n", progress, out.body)
	}
	return out
}
