package checkout

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// A RejectedCode is a discount code that took nothing off.
type RejectedCode struct {
	Code string
	// Message is the business's reason, or nil if it gave none.
	Message *ucp.Message
}

// RejectedCodes returns the codes that the checkout lists but did not apply.
func (co *Checkout) RejectedCodes() []RejectedCode {
	if co.Discounts == nil {
		return nil
	}
	return co.rejected(co.Discounts.Codes)
}

// maxSearched is for how many rejected codes the messages' text is searched.
// Each search reads all of it, and no buyer enters more.
const maxSearched = 64

func (co *Checkout) rejected(codes []string) (rejected []RejectedCode) {
	d := cmp.Or(co.Discounts, &ucp.Discounts{})
	applied := map[string]bool{}
	for _, a := range d.Applied {
		applied[foldCase(a.Code)] = true
	}
	for _, code := range codes {
		if !applied[foldCase(code)] {
			rejected = append(rejected, RejectedCode{Code: code})
		}
	}
	if rejected == nil || len(co.Messages) == 0 {
		return rejected
	}
	paths, byPath := map[string]string{}, map[string]int{} // of duplicates, the first
	for i, code := range slices.Backward(d.Codes) {
		paths[foldCase(code)] = "$.discounts.codes[" + strconv.Itoa(i) + "]"
	}
	for i, m := range slices.Backward(co.Messages) {
		byPath[m.Path] = i
	}
	for i := range rejected {
		r := &rejected[i]
		path, listed := paths[foldCase(r.Code)]
		earlier := co.Messages
		if at, ok := byPath[path]; listed && ok {
			r.Message, earlier = &co.Messages[at], co.Messages[:at]
		}
		if i >= maxSearched {
			continue
		}
		at := slices.IndexFunc(earlier, func(m ucp.Message) bool {
			aboutAnother := listed && strings.HasSuffix(m.Path, "]")
			return strings.HasPrefix(m.Code, "discount_code") && !aboutAnother && (len(rejected) == 1 || strings.Contains(m.Content, r.Code))
		})
		if at >= 0 {
			r.Message = &co.Messages[at]
		}
	}
	return rejected
}

// foldCase goes through upper case because some letters have two lower ones.
func foldCase(code string) string { return strings.ToLower(strings.ToUpper(code)) }
