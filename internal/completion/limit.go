package completion

import (
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/amount"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/terms"
	"github.com/ucpkit/ucpkit/ucp"
)

// CheckLimits returns an error unless all that a checkout could charge is
// within every one of the limits. instruments, if any, are what will be sent.
func CheckLimits(s terms.Source, instruments ucp.Instruments, limits []call.Limit) error {
	if len(limits) == 0 {
		return nil
	}
	most, known := Cost(s, instruments)
	if !known {
		return overLimit("the checkout has no total, or a negative one")
	}
	for _, l := range limits {
		if err := Within(most, ucp.Money{Amount: l.Amount, Currency: l.Currency}); err != nil {
			return err
		}
	}
	return nil
}

// Cost returns the most that a checkout could charge, if it has a total.
func Cost(s terms.Source, instruments ucp.Instruments) (_ ucp.Money, known bool) {
	if total, hasTotal := terms.Total(s.Totals, s.Currency); !hasTotal || total.Amount < 0 {
		return ucp.Money{}, false
	}
	most, _ := s.Exposure()
	var shares amount.Sum
	for _, in := range instruments {
		shares.Add(max(in.Amount, 0))
	}
	most.Amount = max(most.Amount, shares.Int64())
	return most, true
}

// Within returns an error unless a charge is within a limit. One in another
// currency is not.
func Within(charge, limit ucp.Money) error {
	switch {
	case limit.Currency == "" || !strings.EqualFold(charge.Currency, limit.Currency):
		return overLimit(fmt.Sprintf("the total is in %.8q, and the limit in %q", charge.Currency, limit.Currency))
	case charge.Amount > limit.Amount:
		return overLimit(fmt.Sprintf("%v is above %v", charge, limit))
	}
	return nil
}

// Remaining returns what a limit leaves after some charges, and never less than
// nothing. A charge that cannot be compared with the limit takes all of it.
func Remaining(limit ucp.Money, charges []ucp.Money) ucp.Money {
	for _, charge := range charges {
		if Within(charge, limit) != nil {
			limit.Amount = 0
			break
		}
		limit.Amount -= max(charge.Amount, 0)
	}
	return limit
}

func overLimit(detail string) error { return withheld(ucp.PartyCaller, ErrOverLimit, detail) }
