package readonly

import (
	"crypto/sha256"
	"iter"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/ucp"
)

// A business could page for ever, with results or without.
const (
	maxResults   = 100_000
	maxIdlePages = 20
)

// Walk yields each result of every page once. A business whose paging leads
// nowhere ends it with an error, so that a cut list is not taken for the whole.
func Walk[T any](b *peer.Business, op ucp.Operation, start string, id func(T) string,
	fetch func(cursor string) ([]T, ucp.Pagination, error),
) iter.Seq2[T, error] {
	digest := func(s string) [sha256.Size]byte { return sha256.Sum256([]byte(s)) } // a peer's strings can be long
	return func(yield func(T, error) bool) {
		var none T
		cursors, seen := map[[sha256.Size]byte]bool{}, map[[sha256.Size]byte]bool{}
		for cursor, idle := start, 0; ; {
			cursors[digest(cursor)] = true
			results, page, err := fetch(cursor)
			if err != nil {
				yield(none, err)
				return
			}
			idle++
			for _, r := range results {
				if key := digest(id(r)); !seen[key] {
					if seen[key], idle = true, 0; !yield(r, nil) {
						return
					}
				}
			}
			stuck := &ucp.Error{Party: ucp.PartyBusiness, Kinds: []error{ucp.ErrInvalidResponse}}
			switch cursor = page.Cursor; {
			case !page.HasNextPage:
				return
			case cursor == "":
				stuck.Detail = "the business has another page and gives no cursor"
			case cursors[digest(cursor)]:
				stuck.Detail = "the business repeated a cursor"
			case idle >= maxIdlePages:
				stuck.Detail = "the business's pages bring nothing new"
			case len(seen) >= maxResults:
				stuck.Detail, stuck.Kinds = "the search has more than 100,000 results", []error{ucp.ErrTooLarge}
			default:
				continue
			}
			yield(none, b.Error(op, stuck))
			return
		}
	}
}
