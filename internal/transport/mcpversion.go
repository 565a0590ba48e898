package transport

import (
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// The codes of MCP 2026-07-28.
const (
	rpcHeaderMismatch     = -32020
	rpcCapabilityRequired = -32021
	rpcMCPVersion         = -32022
)

// turnedAway reports whether f is MCP's own refusal, made before any tool ran.
// MCP gives those HTTP 400, and a call that is sent once accepts nothing less.
func turnedAway(f *ucp.Error, once bool) bool {
	if f.Code != "" || f.Messages != nil {
		return false
	}
	return f.Status == http.StatusBadRequest || !once && f.Status/100 == 2
}

// supportedVersions returns the versions that a refusal of ours lists, or nil.
func supportedVersions(f *ucp.Error) []string {
	if f.RPCCode == rpcMCPVersion {
		var reply struct {
			Error struct {
				Data struct {
					Supported []string `json:"supported"`
				} `json:"data"`
			} `json:"error"`
		}
		_ = wire.Unmarshal(rpcMessage(f.Header, f.Body), &reply) // what cannot be read lists none
		return reply.Error.Data.Supported
	}
	// The official SDKs refuse the version in a header with words alone.
	if !strings.HasPrefix(f.Detail, "Bad Request: Unsupported protocol version") {
		return nil
	}
	_, list, _ := strings.Cut(f.Detail, "supported versions:")
	return strings.FieldsFunc(list, func(r rune) bool { return r == ' ' || r == ',' || r == ')' })
}

func demandsSessionless(f *ucp.Error, once bool) bool {
	return turnedAway(f, once) && slices.Contains(supportedVersions(f), mcpSessionless)
}

// demandsEarlier recognises a server that has gone back to an earlier version.
func demandsEarlier(f *ucp.Error, once bool) bool {
	isEarlier := func(version string) bool { return version < mcpSessionless }
	if turnedAway(f, once) && slices.ContainsFunc(supportedVersions(f), isEarlier) {
		return true
	}
	return demandsHandshake(f, nil, true) // strictly, since 2026-07-28 gives a tool's own errors HTTP 400
}

// classifyMCP corrects the errors whose HTTP 400 is no fault of the caller's input.
func classifyMCP(c *Call, f *ucp.Error) {
	if !turnedAway(f, false) {
		return
	}
	switch f.RPCCode {
	case rpcMCPVersion:
		f.Party, f.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnsupported}
		if versions := supportedVersions(f); len(versions) > 0 {
			f.Detail += "; the server speaks MCP " + c.Scrub(strings.Join(versions[:min(len(versions), 8)], ", "))
		}
	case rpcHeaderMismatch, rpcCapabilityRequired:
		f.Party, f.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnsupported}
	case failures.RPCInvalidRequest:
		// The request with that id is still running, so this is no refusal of it.
		if strings.HasPrefix(f.Detail, "duplicate in-flight request ID") {
			f.Party, f.Kinds = ucp.PartyBusiness, []error{ucp.ErrUnavailable}
		}
	}
}
