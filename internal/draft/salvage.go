package draft

import (
	"encoding/json"
	"maps"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Salvage returns d with the sound members of each writable object that was
// malformed, and so is among the resource's unknown members. Without them an
// update would erase the whole object.
func (d Draft) Salvage(unknown ucp.Extra) Draft {
	if d.Buyer == nil {
		d.Buyer = sound[*ucp.Buyer](unknown["buyer"])
		Memory{}.release().ReadBuyer(d.Buyer)
	}
	if d.Context == nil {
		d.Context = sound[*ucp.Context](unknown["context"])
	}
	if d.Signals == nil {
		d.Signals = sound[*ucp.Signals](unknown["signals"])
	}
	if d.Attribution == nil {
		d.Attribution = sound[ucp.Attribution](unknown["attribution"])
	}
	return d
}

// sound reads an object without the members that do not fit T.
func sound[T any](object json.RawMessage) (v T) {
	var members ucp.Extra
	if object == nil || wire.Unmarshal(object, &members) != nil {
		return v
	}
	read := func(members ucp.Extra, into *T) error {
		data, _ := wire.Marshal(members) // they have just been decoded
		return wire.Unmarshal(data, into)
	}
	maps.DeleteFunc(members, func(name string, value json.RawMessage) bool { return read(ucp.Extra{name: value}, new(T)) != nil })
	if len(members) > 0 {
		_ = read(members, &v) // each of them fits
	}
	return v
}
