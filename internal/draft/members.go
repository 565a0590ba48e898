package draft

import (
	"bytes"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// notIn returns the members of sent that echoed lacks, or nil.
func notIn(sent, echoed ucp.Extra) ucp.Extra {
	return without(sent, slices.Collect(maps.Keys(echoed)))
}

// withMissing returns echoed with the members of sent that it lacks. It changes neither.
func withMissing(echoed, sent ucp.Extra) ucp.Extra {
	if len(sent) == 0 {
		return echoed
	}
	all := maps.Clone(sent)
	maps.Copy(all, echoed)
	return all
}

// withCopyOfMissing is withMissing for a result that must share nothing with sent.
func withCopyOfMissing(echoed, sent ucp.Extra) ucp.Extra {
	if len(sent) > 0 {
		sent, _ = wire.CloneRequest(sent) // it has been encoded before
	}
	return withMissing(echoed, sent)
}

func hasAll(members, wanted ucp.Extra) bool {
	for name, value := range wanted {
		if !bytes.Equal(members[name], value) {
			return false
		}
	}
	return true
}

func without(members ucp.Extra, theirs []string) ucp.Extra {
	ours := maps.Clone(members)
	wire.Drop(&ours, theirs...)
	wire.Drop(&ours, wire.Reserved)
	return ours
}
