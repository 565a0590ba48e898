package release

import "github.com/ucpkit/ucpkit/ucp"

// ReadLoyalty gives memberships the released shape.
func ReadLoyalty(ucp.Loyalty) {}
