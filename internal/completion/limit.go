package completion

import (
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/ucp"
)

// CheckLimit returns an error unless a checkout's total is within a limit,
// which may be nil.
func CheckLimit(s terms.Source, l *call.Limit) error {
	if l == nil {
		return nil
	}
	limit := ucp.Money{Amount: l.Amount, Currency: l.Currency}
	total, hasTotal := terms.Total(s.Totals, s.Currency)
	switch {
	case !hasTotal:
		return withheld(ucp.PartyCaller, ErrOverLimit, "the checkout has no total")
	case limit.Currency == "" || !strings.EqualFold(total.Currency, limit.Currency):
		return withheld(ucp.PartyCaller, ErrOverLimit, fmt.Sprintf("the total is in %.8q, and the limit in %q", total.Currency, limit.Currency))
	case total.Amount > limit.Amount:
		return withheld(ucp.PartyCaller, ErrOverLimit, fmt.Sprintf("%v is above %v", total, limit))
	}
	return nil
}
