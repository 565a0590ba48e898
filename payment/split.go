package payment

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrInvalidSplit marks instruments that a business does not take together, or
// amounts that do not fit the total.
var ErrInvalidSplit = errors.New("invalid split payment")

// A Combination is one way in which a business lets a payment be split.
type Combination []Group

// A Group takes from Min to Max instruments of any of its types.
type Group struct {
	Types []string `json:"types"`
	Min   int      `json:"min"`
	Max   int      `json:"max"`
}

// Combinations returns the splits that a business allows. The error matches
// ucp.ErrNotNegotiated if it has no split payments.
func Combinations(shop *negotiate.Business) ([]Combination, error) {
	if shop == nil {
		return nil, failure(shop, errNoCheckout)
	}
	if err := requireSplit(shop); err != nil {
		return nil, err
	}
	capability, _ := shop.Capability(ucp.CapabilitySplitPayments)
	combinations, err := readCombinations(capability.Config)
	if err != nil {
		return nil, failure(shop, &ucp.Error{
			Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrInvalidProfile}, Detail: "the config of split payments", Err: err,
		})
	}
	return combinations, nil
}

func requireSplit(shop *negotiate.Business) error {
	if err := peer.Of(shop).Require(ucp.CapabilitySplitPayments, "a split payment"); err != nil {
		return failure(shop, err)
	}
	return nil
}

func readCombinations(config []byte) ([]Combination, error) {
	var c struct {
		Allowed []Combination `json:"allowed_combinations"`
	}
	if config != nil {
		if err := wire.Unmarshal(config, &c); err != nil {
			return nil, err
		}
	}
	for _, groups := range c.Allowed {
		for i := range groups {
			groups[i].Max = cmp.Or(groups[i].Max, 1)
		}
	}
	return c.Allowed, nil
}

// Allows reports whether instruments of these types, one for each entry, can
// be shared out among the groups.
func (c Combination) Allows(types ...string) bool {
	// Bipartite matching. An augmenting path never takes a member from a group,
	// so filling every minimum first and then growing finds a solution if any exists.
	groupOf := slices.Repeat([]int{-1}, len(types))
	var grow func(g int, seen []bool) bool
	grow = func(g int, seen []bool) bool {
		for i, typ := range types {
			if !seen[i] && groupOf[i] != g && slices.Contains(c[g].Types, typ) {
				if seen[i] = true; groupOf[i] < 0 || grow(groupOf[i], seen) {
					groupOf[i] = g
					return true
				}
			}
		}
		return false
	}
	for g, group := range c {
		for range group.Min {
			if group.Min > group.Max || !grow(g, make([]bool, len(types))) {
				return false
			}
		}
	}
	for g, group := range c {
		for n := max(group.Min, 0); n < group.Max && grow(g, make([]bool, len(types))); {
			n++
		}
	}
	return !slices.Contains(groupOf, -1)
}

// CheckSplit returns an error unless the business takes these instruments
// together and their amounts fit the checkout. One instrument with no amount is
// no split, and passes. [Wallet.Pay] calls it before sending.
func CheckSplit(shop *negotiate.Business, co *checkout.Checkout, instruments ucp.Instruments) error {
	if shop == nil || co == nil {
		return failure(shop, errNoCheckout)
	}
	if err := checkAmounts(shop, co, instruments); err != nil || !isSplit(instruments) {
		return err
	}
	combinations, err := Combinations(shop)
	if err != nil {
		return err
	}
	var types []string
	for i, in := range instruments {
		if slices.ContainsFunc(instruments[:i], func(other ucp.Instrument) bool { return other.ID == in.ID }) {
			return invalidSplit(shop, "instrument %d has the id of an earlier one", i)
		}
		types = append(types, in.Type)
	}
	// A business that publishes no combinations is left to judge.
	if len(combinations) > 0 && !slices.ContainsFunc(combinations, func(c Combination) bool { return c.Allows(types...) }) {
		return invalidSplit(shop, "%.32q fits none of the business's %d combinations", types, len(combinations))
	}
	return nil
}

func isSplit(instruments ucp.Instruments) bool {
	return len(instruments) > 1 || len(instruments) == 1 && instruments[0].Amount != 0
}

func checkAmounts(shop *negotiate.Business, co *checkout.Checkout, instruments ucp.Instruments) error {
	if !isSplit(instruments) {
		return nil
	}
	if err := requireSplit(shop); err != nil {
		return err
	}
	if term := co.Terms().PaymentTerm; term != nil && len(term.Schedules) > 1 && len(instruments) > 1 {
		return invalidSplit(shop, "a term with several payments must be funded by one instrument")
	}
	total, ok := co.Total()
	if !ok {
		return invalidSplit(shop, "the checkout has no total")
	}
	sum, open := ucp.Money{Currency: total.Currency}, false
	for i, in := range instruments {
		if in.Amount < 0 || in.Amount > total.Amount-sum.Amount {
			return invalidSplit(shop, "the amount of instrument %d is negative, or takes the sum above the total of %v", i, total)
		}
		sum.Amount, open = sum.Amount+in.Amount, open || in.Amount == 0
	}
	if due, _ := DueNow(co); !open && sum.Amount < due.Amount {
		return invalidSplit(shop, "the amounts come to %v, and %v is due", sum, due)
	}
	return nil
}

func invalidSplit(shop *negotiate.Business, format string, args ...any) error {
	return failure(shop, fmt.Errorf("%w: %s", ErrInvalidSplit, fmt.Sprintf(format, args...)))
}
