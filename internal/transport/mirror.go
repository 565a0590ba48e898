package transport

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Bounds on what a server's list of tools can make us read and keep.
const (
	maxToolPages     = 32
	maxToolPageBytes = 4 << 20
	maxMirrors       = 32
	maxMirrorDepth   = 8
	maxMirrorName    = 256
)

// A mirror is an argument that a tool wants repeated in a header, by the
// "x-mcp-header" of its schema.
type mirror struct {
	path   []string
	header string
}

type toolPage struct {
	Tools []struct {
		Name   string    `json:"name"`
		Schema wire.View `json:"inputSchema"`
	} `json:"tools"`
	Next string `json:"nextCursor"`
}

type listParams struct {
	Cursor string       `json:"cursor,omitzero"`
	Meta   *requestMeta `json:"_meta"`
}

// readMirrors finds the call's tool in the server's list.
func (t *mcp) readMirrors(ctx context.Context, original *Call) ([]mirror, error) {
	request := rpcRequest[listParams]{Method: "tools/list", Params: listParams{Meta: sessionlessMeta(nil)}}
	plain, c := t.aside(original, request.Method)
	plain.MaxBytes = min(plain.MaxBytes, maxToolPageBytes)
	for range maxToolPages {
		request.ID = uuid.NewString()
		page, _, err := rpc[toolPage](ctx, plain, c, request, sessionlessHeader(request.Method))
		if err != nil {
			return nil, err
		}
		for _, tool := range page.Tools {
			if tool.Name == original.Op.Name {
				return appendMirrors(nil, tool.Schema, nil), nil
			}
		}
		if page.Next == "" {
			break
		}
		request.Params.Cursor = page.Next
	}
	return nil, fmt.Errorf("%s is not listed", original.Op.Name)
}

func appendMirrors(found []mirror, schema []byte, path []string) []mirror {
	var s struct {
		Header     string    `json:"x-mcp-header"`
		Properties ucp.Extra `json:"properties"`
	}
	if len(found) == maxMirrors || len(path) > maxMirrorDepth || wire.Unmarshal(schema, &s) != nil {
		return found // a schema may also be true or false
	}
	if len(s.Header) <= maxMirrorName && httpguts.ValidHeaderFieldName(s.Header) {
		found = append(found, mirror{path, http.CanonicalHeaderKey("Mcp-Param-" + s.Header)})
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		if len(name) <= maxMirrorName {
			found = appendMirrors(found, s.Properties[name], append(slices.Clip(path), name))
		}
	}
	return found
}

// mirrorHeader returns a header for each mirrored argument that has a value.
func mirrorHeader(mirrors []mirror, args *arguments) http.Header {
	if len(mirrors) == 0 {
		return nil
	}
	all, _ := wire.Marshal(args) // sending reports what cannot be encoded
	h := http.Header{}
	for _, m := range mirrors {
		if text, ok := primitiveAt(all, m.path); ok {
			h[m.header] = []string{headerValue(text)}
		}
	}
	return h
}

// primitiveAt returns a string, a number or a boolean as text.
func primitiveAt(value json.RawMessage, path []string) (text string, ok bool) {
	for _, name := range path {
		var members ucp.Extra
		if wire.Unmarshal(value, &members) != nil {
			return "", false
		}
		value = members[name]
	}
	if len(value) == 0 {
		return "", false
	}
	switch value[0] {
	case '{', '[', 'n':
		return "", false
	case '"':
		err := wire.Unmarshal(value, &text)
		return text, err == nil
	}
	return string(value), true
}

// headerValue puts what a header cannot carry in MCP's base64 wrapper.
func headerValue(text string) string {
	const prefix, suffix = "=?base64?", "?="
	unprintable := strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
	looksWrapped := strings.HasPrefix(text, prefix) && strings.HasSuffix(text, suffix)
	if unprintable || looksWrapped || text != strings.TrimSpace(text) {
		return prefix + base64.StdEncoding.EncodeToString([]byte(text)) + suffix
	}
	return text
}
