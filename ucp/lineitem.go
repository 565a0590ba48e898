package ucp

import (
	"cmp"
	"encoding/json"
	"strconv"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// A LineItem is a quantity of one item in a cart or checkout.
type LineItem struct {
	// ID is given by the business. Keep it on an update.
	ID   string `json:"id,omitzero"`
	Item Item   `json:"item"`
	// Quantity counts steps of Item.QuantityUnit: 150 at scale 2 is 1.50 units.
	Quantity int64  `json:"quantity" ucp:"required"`
	Totals   Totals `json:"totals,omitzero" ucp:"response"` // response only
	ParentID string `json:"parent_id,omitzero"`
	Extra    Extra  `json:"-"`
}

// NewLineItem returns a line that asks for a quantity of an item. For a
// product from a catalog, the id is its variant's.
func NewLineItem(itemID string, quantity int64) LineItem {
	return LineItem{Item: Item{ID: itemID}, Quantity: quantity}
}

// QuantityText returns the quantity for display, such as "2" or "1.50 lb".
func (l LineItem) QuantityText() string { return l.Item.QuantityUnit.Text(l.Quantity) }

// An Item is the thing that a line buys.
type Item struct {
	ID    string `json:"id"`
	Title string `json:"title,omitzero" ucp:"response"` // response only
	// Price is for one whole unit, in minor units. Response only.
	Price int64 `json:"price" ucp:"response"`
	// QuantityUnit is nil for items sold by the piece. In a request it asserts
	// the unit that Quantity is meant in.
	QuantityUnit *QuantityUnit `json:"quantity_unit,omitzero"`
	UnitPrice    *UnitPrice    `json:"unit_price,omitzero" ucp:"response"` // response only
	ImageURL     string        `json:"image_url,omitzero" ucp:"response"`  // response only
	Extra        Extra         `json:"-"`
}

// UnitEach is the unit of items sold by the piece.
const UnitEach = "C62"

// A QuantityUnit is what an item is sold in.
type QuantityUnit struct {
	Unit        string `json:"unit"` // a UN/CEFACT code, such as KGM
	Scale       int    `json:"scale,omitzero"`
	DisplayText string `json:"display_text"`
	// Increment is the number of steps that quantities should be a multiple of.
	Increment int64 `json:"increment,omitzero"`
	Extra     Extra `json:"-"`
}

// Text returns a number of steps for display. A nil unit counts pieces.
func (u *QuantityUnit) Text(steps int64) string {
	if u == nil || u.Unit == UnitEach && u.Scale == 0 {
		return strconv.FormatInt(steps, 10)
	}
	label := cmp.Or(u.DisplayText, u.Unit)
	if u.Scale < 0 || u.Scale > 18 {
		return strconv.FormatInt(steps, 10) + "e" + strconv.Itoa(-u.Scale) + " " + label
	}
	return decimal(steps, u.Scale) + " " + label
}

// A Measure is Value steps of a unit: 750 at scale 3 of LTR is 0.750 l.
type Measure struct {
	// Value is a whole number, except where a business of release 2026-04-08
	// wrote a fraction.
	Value       json.Number `json:"value"`
	Unit        string      `json:"unit"`
	Scale       int         `json:"scale,omitzero"`
	DisplayText string      `json:"display_text,omitzero"`
	Extra       Extra       `json:"-"`
}

// A UnitPrice is the price of a Reference measure of an item that holds Measure.
type UnitPrice struct {
	Amount    int64   `json:"amount" ucp:"required"`
	Currency  string  `json:"currency"`
	Measure   Measure `json:"measure,omitzero"`
	Reference Measure `json:"reference,omitzero"`
	Extra     Extra   `json:"-"`
}

// Some of the specification's examples put a line's quantity inside its item.
func init() {
	wire.Repair(func(l *LineItem) bool { return wire.Take(&l.Item.Extra, "quantity", &l.Quantity) })
}
