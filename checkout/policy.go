package checkout

import (
	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/ucp"
)

// PoliciesFor returns the policies that govern one part, such as
// "$.line_items[0]". See [ucp.Policy].
func (co *Checkout) PoliciesFor(path string) ([]ucp.Policy, error) {
	return jsonpath.Governing(co, co.Policies, path)
}
