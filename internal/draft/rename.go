package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// renamedItems maps our id for an item to the business's. Some drop a suffix,
// and some answer a product's number with its SKU.
func renamedItems(asked, reply []ucp.LineItem, messages []ucp.Message) map[string]string {
	missing, unasked := onlyIn(asked, reply), onlyIn(reply, asked)
	if missing == nil || unasked == nil {
		return nil
	}
	renamed, byStem := map[string]string{}, map[string]string{}
	for _, l := range unasked {
		byStem[stem(l.Item.ID)] = l.Item.ID
	}
	explained := map[string]bool{}
	missing = slices.DeleteFunc(missing, func(l ucp.LineItem) bool {
		theirs, ok := byStem[stem(l.Item.ID)]
		if ok {
			renamed[l.Item.ID], explained[theirs] = theirs, true
		}
		return ok
	})

	// With nothing in common, only the order of the lines is left to go by. A gift
	// or an add-on is no new name, nor is anything once an item is said to be out.
	isBonus := func(l ucp.LineItem) bool { return !explained[l.Item.ID] && (l.Item.Price == 0 || l.ParentID != "") }
	bonuses := slices.DeleteFunc(slices.Clone(unasked), func(l ucp.LineItem) bool { return !isBonus(l) })
	unasked = slices.DeleteFunc(unasked, func(l ucp.LineItem) bool { return explained[l.Item.ID] || isBonus(l) })
	if len(missing) != len(unasked) || slices.ContainsFunc(messages, saysItemIsOut) {
		return renamed
	}
	was, is := places(onlyIn(asked, nil)), places(onlyIn(reply, bonuses))
	for i, l := range missing {
		theirs := unasked[i]
		standsThere := was[l.Item.ID] == is[theirs.Item.ID]
		if l.ID == "" && standsThere && theirs.Quantity <= l.Quantity { // a line with an id has the business's name already
			renamed[l.Item.ID] = theirs.Item.ID
		}
	}
	return renamed
}

// places returns where each item stands.
func places(lines []ucp.LineItem) map[string]int {
	at := make(map[string]int, len(lines))
	for i, l := range lines {
		at[l.Item.ID] = i
	}
	return at
}

// onlyIn returns the first line for each item that is in lines and not in others.
func onlyIn(lines, others []ucp.LineItem) (only []ucp.LineItem) {
	seen := make(map[string]bool, len(others))
	for _, l := range others {
		seen[l.Item.ID] = true
	}
	for _, l := range lines {
		if !seen[l.Item.ID] {
			seen[l.Item.ID], only = true, append(only, l)
		}
	}
	return only
}

func stem(itemID string) string {
	if i := strings.IndexAny(itemID, "?#"); i > 0 {
		itemID = itemID[:i]
	}
	return strings.ToLower(itemID)
}

var itemIsOut = regexp.MustCompile(`stock|availab|sold_out|not_found|removed|substitut|replaced`)

func saysItemIsOut(m ucp.Message) bool { return itemIsOut.MatchString(m.Code) }
