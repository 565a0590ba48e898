package catalog

import (
	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/ucp"
)

// PoliciesFor returns the policies that govern one part, such as
// "$.products[0].variants[1]". See [ucp.Policy].
func (r *Result) PoliciesFor(path string) ([]ucp.Policy, error) {
	return jsonpath.Governing(r, r.Policies, path)
}

// PoliciesFor returns the policies that govern one part, such as
// "$.product". See [ucp.Policy].
func (d *Detail) PoliciesFor(path string) ([]ucp.Policy, error) {
	return jsonpath.Governing(d, d.Policies, path)
}
