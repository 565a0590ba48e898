package cart

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Request is the whole of what the platform wants a cart to be. An update
// replaces everything, so begin one with [Cart.Request].
type Request struct {
	LineItems   []ucp.LineItem  `json:"line_items"`
	Buyer       *ucp.Buyer      `json:"buyer,omitzero"`
	Context     *ucp.Context    `json:"context,omitzero"`
	Signals     *ucp.Signals    `json:"signals,omitzero"`
	Attribution ucp.Attribution `json:"attribution,omitzero"`
	Discounts   *ucp.Discounts  `json:"discounts,omitzero"`
	// Fulfillment, such as ucp.ShipTo(address), asks for shipping estimates. The
	// business's fulfillment capability must extend carts.
	Fulfillment *ucp.Fulfillment `json:"fulfillment,omitzero"`
	Extra       ucp.Extra        `json:"-"`
}

func (r Request) draft() draft.Draft {
	if r.Extra["fulfillment"] != nil { // from a program written before there was a field
		r.Fulfillment = nil
	}
	return draft.Draft{
		LineItems: r.LineItems, Buyer: r.Buyer, Context: r.Context, Signals: r.Signals,
		Attribution: r.Attribution, Discounts: r.Discounts, Fulfillment: r.Fulfillment, Extra: r.Extra,
	}
}

// Add adds lines. One for an item that is there already raises that line's
// quantity, unless the two differ in unit, parent or unknown members. In a
// request from [Cart.Request], members that the business added do not count, and
// an item is also known by the id that it was asked for under. After
// [Client.Get], a member is taken for the business's unless it has a
// reverse-domain name.
func (r *Request) Add(lines ...ucp.LineItem) {
	r.LineItems = slices.Clone(r.LineItems)
	for _, add := range lines {
		i := slices.IndexFunc(r.LineItems, func(l ucp.LineItem) bool { return merges(l, add) })
		if i < 0 || add.Quantity < 1 { // a bad quantity is left for the call to report
			r.LineItems = append(r.LineItems, add)
		} else {
			r.LineItems[i].Quantity += add.Quantity
		}
	}
}

func merges(l, add ucp.LineItem) bool {
	have, want := l.Item.QuantityUnit, add.Item.QuantityUnit
	sameUnit := want == nil || have != nil && have.Unit == want.Unit && have.Scale == want.Scale
	return draft.IsItem(l, add.Item.ID) && l.ParentID == add.ParentID && sameUnit && draft.SameMembers(l, add)
}

// SetQuantity changes one line, and reports whether it is there. id is the
// line's, or else that of an item, meaning its first line. Zero removes it.
func (r *Request) SetQuantity(id string, quantity int64) bool {
	if quantity == 0 {
		return r.Remove(id)
	}
	i := r.index(id)
	if i >= 0 {
		r.LineItems = slices.Clone(r.LineItems)
		r.LineItems[i].Quantity = quantity
	}
	return i >= 0
}

// Remove takes out one line and those that belong to it, and reports whether
// it was there. id is as for SetQuantity.
func (r *Request) Remove(id string) bool {
	i := r.index(id)
	if i < 0 {
		return false
	}
	gone := []string{r.LineItems[i].ID}
	r.LineItems = slices.Delete(slices.Clone(r.LineItems), i, i+1)
	for n := 0; n < len(gone); n++ {
		r.LineItems = slices.DeleteFunc(r.LineItems, func(l ucp.LineItem) bool {
			orphan := l.ParentID != "" && l.ParentID == gone[n]
			if orphan {
				gone = append(gone, l.ID)
			}
			return orphan
		})
	}
	return true
}

func (r *Request) index(id string) int {
	if i := slices.IndexFunc(r.LineItems, func(l ucp.LineItem) bool { return l.ID == id }); i >= 0 && id != "" {
		return i
	}
	return slices.IndexFunc(r.LineItems, func(l ucp.LineItem) bool { return draft.IsItem(l, id) })
}
