package testkit

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// Scripted connects to a business that has the test business's profile and
// answers every operation with reply. A JSON-RPC reply gets the request's id.
func Scripted(tb testing.TB, v ucp.Version, transport ucp.Transport, reply func(request []byte) (status int, body string)) *negotiate.Business {
	tb.Helper()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	tb.Cleanup(server.Close)
	profile := Must(testserver.New(server.URL, func(s *testserver.Server) {
		s.Releases, s.Transports = []string{string(v)}, []string{string(transport)}
	}))(tb)
	tb.Cleanup(profile.Close)
	mux.Handle("/.well-known/", profile)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		request, _ := io.ReadAll(r.Body)
		status, text := reply(request)
		body := []byte(text)
		var in, out ucp.Extra
		if json.Unmarshal(request, &in) == nil && json.Unmarshal(body, &out) == nil && out["jsonrpc"] != nil {
			out["id"] = in["id"]
			body, _ = json.Marshal(out)
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = io.Copy(w, bytes.NewReader(body))
	})
	return Must(Platform(tb, negotiate.Config{Validation: negotiate.ValidateOff}).Connect(tb.Context(), server.URL))(tb)
}

// Answering is Scripted for one reply over REST in the newest release.
func Answering(tb testing.TB, status int, body string) *negotiate.Business {
	tb.Helper()
	return Scripted(tb, ucp.Version20260825, ucp.TransportREST, func([]byte) (int, string) { return status, body })
}

// A PeerReply is what a public server or a live shop answered.
type PeerReply struct {
	Name      string
	Version   ucp.Version
	Transport ucp.Transport
	// Operation is the MCP tool, or the REST method and path. A capture has none.
	Operation string
	Status    int
	Body      string
	// Payload is Body without MCP's envelope. It need not be JSON.
	Payload []byte
}

// Shop connects to a business that gives this reply, in release first or later.
func (r PeerReply) Shop(tb testing.TB, first ucp.Version) *negotiate.Business {
	tb.Helper()
	return Scripted(tb, max(r.Version, first), r.Transport, func([]byte) (int, string) { return r.Status, r.Body })
}

// PeerReplies returns every recorded REST and MCP reply, and every captured MCP reply.
func PeerReplies(tb testing.TB) (all []PeerReply) {
	tb.Helper()
	for _, rec := range fixtures.Recordings(tb) {
		for _, e := range rec.Exchanges {
			r := PeerReply{Name: rec.Name, Version: ucp.Version(rec.Version), Transport: ucp.TransportREST, Status: e.Response.Status, Body: e.Response.Body}
			var call struct {
				Method string
				Params struct{ Name string }
			}
			_, path, _ := strings.Cut(strings.TrimPrefix(e.Request.URL, "http://"), "/")
			r.Operation, r.Payload = e.Request.Method+" /"+path, []byte(r.Body)
			if json.Unmarshal([]byte(e.Request.Body), &call) == nil && call.Method == "tools/call" {
				r.Transport, r.Operation, r.Payload = ucp.TransportMCP, call.Params.Name, toolPayload(r.Payload)
			}
			all = append(all, r)
		}
	}
	for _, name := range fixtures.Glob(tb, "data/captures/*.json") {
		data := fixtures.Read(tb, name)
		if payload := toolPayload(data); payload != nil {
			all = append(all, PeerReply{name, ucp.Version20260825, ucp.TransportMCP, "", http.StatusOK, string(data), payload})
		}
	}
	return all
}

func toolPayload(body []byte) []byte {
	var message struct {
		Result struct {
			StructuredContent json.RawMessage
			Content           []struct{ Text string }
		}
	}
	_ = json.Unmarshal(body, &message) // anything else has no payload
	if r := message.Result; r.StructuredContent == nil && len(r.Content) > 0 {
		return []byte(r.Content[0].Text)
	}
	return message.Result.StructuredContent
}
