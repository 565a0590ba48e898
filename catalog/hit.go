package catalog

import (
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/ucp"
)

// hits pairs each product with what MessagesFor returns, in one pass. Products
// with no message of their own share one list. Each of the others needs a copy of
// the page's messages, and the copies count against the limit on elements.
func (r *Result) hits(maxElements int) ([]Hit, error) {
	var general []int
	var shared []ucp.Message
	own := map[int][]int{}
	for i, m := range r.Messages {
		product, named := jsonpath.Entry(m.Path, "products")
		switch {
		case !named:
			general, shared = append(general, i), append(shared, m)
		case product < len(r.Products):
			own[product] = append(own[product], i)
		}
	}
	if copies := int64(len(own)) * int64(len(general)); copies > int64(maxElements) {
		e := failures.Unreadable(r.Response, fmt.Errorf("the page's messages come to %d for all its products, and Limits.Elements is %d", copies, maxElements))
		e.Kinds = append(e.Kinds, ucp.ErrTooLarge)
		return nil, e
	}
	hits := make([]Hit, len(r.Products))
	for i, p := range r.Products {
		hits[i] = Hit{p, slices.Clip(shared), r}
		if own[i] == nil {
			continue
		}
		positions := slices.Concat(general, own[i])
		slices.Sort(positions)
		hits[i].Messages = make([]ucp.Message, len(positions))
		for j, at := range positions {
			hits[i].Messages[j] = r.Messages[at]
		}
	}
	return hits, nil
}
