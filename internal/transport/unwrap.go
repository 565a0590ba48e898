package transport

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// unwrap returns a resource that a reply has put under its own name, such as
// {"cart": {…}}, or nil. What stands beside it, such as messages, moves in.
func unwrap(op ucp.Operation, payload []byte) (resource []byte, _ []ucp.Warning) {
	_, noun, _ := strings.Cut(op.Name, "_")
	names := []string{op.Argument, noun}
	i := slices.IndexFunc(names, func(name string) bool { return name != "" && wire.Has(payload, name) })
	if i < 0 || op.Result == "" {
		return nil, nil
	}
	name := names[i]
	var outer, inner ucp.Extra
	if wire.Unmarshal(payload, &outer) != nil || wire.Unmarshal(outer[name], &inner) != nil || inner == nil {
		return nil, nil
	}
	resource = outer[name]
	delete(outer, name)
	warnings := []ucp.Warning{release.Irregular("$."+name, "the resource is wrapped under its name")}
	isSigned := inner["ap2"] != nil // and the signature is of the inner bytes alone
	if isSigned && outer["messages"] != nil {
		warnings = append(warnings, release.Irregular("$.messages", "dropped, since they stand outside the signed checkout"))
	}
	if len(outer) == 0 || isSigned {
		return resource, warnings
	}
	if beside, within := outer["messages"], inner["messages"]; beside != nil && within != nil {
		inner["messages"] = joinMessages(within, beside)
	}
	for member, value := range outer {
		if inner[member] == nil {
			inner[member] = value
		}
	}
	resource, _ = wire.Marshal(inner) // all of it has just been decoded
	return resource, warnings
}

// joinMessages returns one list, or else what is no list, for the decoder to refuse.
func joinMessages(lists ...json.RawMessage) json.RawMessage {
	var all []json.RawMessage
	for _, list := range lists {
		var messages []json.RawMessage
		if wire.Unmarshal(list, &messages) != nil {
			return list
		}
		all = append(all, messages...)
	}
	joined, _ := wire.Marshal(all) // all of it has just been decoded
	return joined
}
