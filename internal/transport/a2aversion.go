package transport

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// This file has all that differs on the wire between A2A 0.3 and 1.0.

// post returns a reply in the shape of 0.3, whichever version the agent speaks.
func (a *agent) post(ctx context.Context, c *Call, request rpcRequest[ucp.Extra]) (*a2aReply, *httpx.Response, error) {
	header := withKey(c, http.Header{}, request.ID)
	if !a.v1 {
		header["X-A2a-Extensions"] = []string{a.extension}
		return rpc[a2aReply](ctx, &a.Endpoint, c, request, header)
	}
	header["A2a-Version"], header["A2a-Extensions"] = []string{"1.0"}, []string{a.extension}
	result, resp, err := rpc[v1Result](ctx, &a.Endpoint, c, request, header)
	if err != nil {
		return nil, resp, err
	}
	return result.reply(), resp, nil
}

// sendRequest frames a message. Both versions are asked to wait for the answer.
func (a *agent) sendRequest(m a2aMessage) (rpcRequest[ucp.Extra], error) {
	method, configuration := "SendMessage", `{"returnImmediately":false}`
	m.Role = "ROLE_USER"
	if !a.v1 {
		method, configuration = "message/send", `{"blocking":true}`
		m.Kind, m.Role, m.Parts = "message", "user", tagged(m.Parts)
	}
	message, err := wire.Marshal(&m)
	request := a.request(method, ucp.Extra{"message": message, "configuration": []byte(configuration)})
	request.ID = m.MessageID
	return request, err
}

func tagged(parts []a2aPart) []a2aPart {
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].Kind = "data"
		if parts[i].Data == nil {
			parts[i].Kind = "text"
		}
	}
	return parts
}

func (a *agent) taskRequest(id string) rpcRequest[ucp.Extra] {
	var params ucp.Extra
	wire.Put(&params, "id", id)
	if a.v1 {
		return a.request("GetTask", params)
	}
	return a.request("tasks/get", params)
}

func (a *agent) request(method string, params ucp.Extra) rpcRequest[ucp.Extra] {
	if a.tenant != "" {
		wire.Put(&params, "tenant", a.tenant)
	}
	return rpcRequest[ucp.Extra]{Method: method, Params: params}
}

// v1Result is a message or a task, which SendMessage wraps and GetTask does not.
type v1Result struct {
	Bare    a2aReply  `json:",inline"`
	Message *a2aReply `json:"message"`
	Task    *a2aReply `json:"task"`
}

// reply gives a state its name in 0.3, which is the one that users see.
func (r *v1Result) reply() *a2aReply {
	reply := cmp.Or(r.Task, r.Message, &r.Bare)
	name := strings.TrimPrefix(reply.Status.State, "TASK_STATE_")
	reply.Status.State = strings.ReplaceAll(strings.ToLower(name), "_", "-")
	return reply
}
