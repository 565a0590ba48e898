package order

import (
	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/ucp"
)

// PoliciesFor returns the policies that govern one part, such as
// "$.line_items[0]". See [ucp.Policy].
func (o *Order) PoliciesFor(path string) ([]ucp.Policy, error) {
	return jsonpath.Governing(o, o.Policies, path)
}
