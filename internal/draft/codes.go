package draft

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// discounts returns a reply's discounts, which may be nil, with its codes. If it
// does not echo them, they are those that were sent and those that it applied.
func (m Memory) discounts(echoed *ucp.Discounts) *ucp.Discounts {
	d := *cmp.Or(echoed, &ucp.Discounts{})
	d.Extra = withMissing(d.Extra, m.DiscountMembers)
	if d.Codes == nil {
		d.Codes = distinctCodes(appliedCodes(d), m.Codes)
	}
	return &d
}

func appliedCodes(d ucp.Discounts) (codes []string) {
	for _, a := range d.Applied {
		codes = append(codes, a.Code)
	}
	return codes
}

// forgetEchoedCodes leaves it to the business to keep what it shows. If a later
// reply lacks that, the buyer has removed it.
func (m *Memory) forgetEchoedCodes(echoed *ucp.Discounts) {
	if echoed == nil {
		return
	}
	shown := distinctCodes(echoed.Codes, appliedCodes(*echoed))
	m.Codes = distinctCodes(distinctCodes(shown, m.Codes)[len(shown):], nil)
	m.DiscountMembers = notIn(m.DiscountMembers, echoed.Extra)
}

// EnteredCodes returns the codes that a resource lists, and those sent that it does not.
func (m Memory) EnteredCodes(echoed *ucp.Discounts) []string {
	return distinctCodes(cmp.Or(echoed, &ucp.Discounts{}).Codes, m.Codes)
}

func distinctCodes(first, second []string) (codes []string) {
	seen := map[string]bool{"": true}
	for _, code := range slices.Concat(first, second) {
		if folded := foldCase(code); !seen[folded] {
			seen[folded], codes = true, append(codes, code)
		}
	}
	return codes
}

// Discounted is the members of a cart or a checkout that say what its codes did.
type Discounted struct {
	Discounts *ucp.Discounts
	Lines     []ucp.LineItem
	Totals    ucp.Totals
	Messages  []ucp.Message
}

// A RejectedCode has the fields of checkout.RejectedCode and cart.RejectedCode.
type RejectedCode struct {
	Code    string
	Message *ucp.Message
}

// maxSearched is for how many rejected codes the messages' text is searched.
// Each search reads all of it, and no buyer enters more.
const maxSearched = 64

// Rejected returns those of codes that took nothing off.
func (s Discounted) Rejected(codes []string) (rejected []RejectedCode) {
	d := cmp.Or(s.Discounts, &ucp.Discounts{})
	applied := map[string]bool{}
	for _, a := range d.Applied {
		applied[foldCase(a.Code)] = true
	}
	for _, code := range codes {
		if !applied[foldCase(code)] {
			rejected = append(rejected, RejectedCode{Code: code})
		}
	}
	if rejected != nil && len(s.Messages) > 0 {
		s.explain(rejected, d)
	}
	if len(d.Applied) == 0 && s.showsDiscount() {
		// The business does not say what it applied, so only a message tells.
		rejected = slices.DeleteFunc(rejected, func(r RejectedCode) bool { return r.Message == nil })
	}
	if len(rejected) == 0 {
		return nil
	}
	return rejected
}

func (s Discounted) showsDiscount() bool {
	isDiscount := func(t ucp.Total) bool {
		return t.Amount != 0 && (t.Type == ucp.TotalDiscount || t.Type == ucp.TotalItemsDiscount)
	}
	return slices.ContainsFunc(s.Totals, isDiscount) ||
		slices.ContainsFunc(s.Lines, func(l ucp.LineItem) bool { return slices.ContainsFunc(l.Totals, isDiscount) })
}

// explain finds the message about each rejected code.
func (s Discounted) explain(rejected []RejectedCode, d *ucp.Discounts) {
	paths, byPath := map[string]string{}, map[string]int{} // of duplicates, the first
	for i, code := range slices.Backward(d.Codes) {
		paths[foldCase(code)] = "$.discounts.codes[" + strconv.Itoa(i) + "]"
	}
	for i, m := range slices.Backward(s.Messages) {
		byPath[m.Path] = i
	}
	for i := range rejected {
		r := &rejected[i]
		path, listed := paths[foldCase(r.Code)]
		earlier := s.Messages
		if at, ok := byPath[path]; listed && ok {
			r.Message, earlier = &s.Messages[at], s.Messages[:at]
		}
		if i >= maxSearched {
			continue
		}
		at := slices.IndexFunc(earlier, func(m ucp.Message) bool {
			aboutAnother := listed && strings.HasSuffix(m.Path, "]")
			return strings.HasPrefix(m.Code, "discount_code") && !aboutAnother && (len(rejected) == 1 || strings.Contains(m.Content, r.Code))
		})
		if at >= 0 {
			r.Message = &s.Messages[at]
		}
	}
}

// foldCase goes through upper case because some letters have two lower ones.
func foldCase(code string) string { return strings.ToLower(strings.ToUpper(code)) }
