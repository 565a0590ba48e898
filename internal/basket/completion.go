package basket

import (
	"fmt"

	"github.com/ucpkit/ucpkit/ucp"
)

// RefuseCompletionMembers returns an error if a create or an update has a
// member that belongs to a checkout's completion.
func RefuseCompletionMembers(extra ucp.Extra) error {
	for _, member := range []string{"platform_reference", "affiliate_attribution", "ap2"} {
		if extra[member] != nil {
			return fmt.Errorf("%s can be sent only with Complete", member)
		}
	}
	return nil
}
