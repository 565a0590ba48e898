package commands

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
)

// A variantTable has a row for each thing that can be bought.
type variantTable struct {
	output.Table
	sellers bool
}

type variantRow struct{ id, title, price, seller, note string }

func newVariantTable(sellers bool) *variantTable {
	t := &variantTable{sellers: sellers}
	t.add(nil, variantRow{id: "ITEM", title: "TITLE", price: "PRICE", seller: "SELLER"})
	return t
}

func (t *variantTable) add(notes []ucp.Message, r variantRow) {
	if t.sellers {
		t.Add(notes, r.id, r.title, r.price, r.seller, r.note)
	} else {
		t.Add(notes, r.id, r.title, r.price, r.note)
	}
}

func (t *variantTable) addProduct(view display.View, part display.Part, product catalog.Product) {
	notes := view.Notes.Take(part)
	// A product's messages are about all its variants, so they head the list.
	if notes != nil && len(product.Variants) > 1 {
		t.add(notes, variantRow{title: product.Title})
		notes = nil
	}
	for j, v := range product.Variants {
		t.add(slices.Concat(notes, view.Notes.Take(part.Variant(j))), rowOf(output.Short(product.Title), v))
	}
	if len(product.Variants) == 0 {
		t.add(notes, variantRow{title: product.Title, note: "for its variants: --id " + output.Quote(product.ID)})
	}
}

func rowOf(product string, v catalog.Variant) variantRow {
	offer := shopify.OfferOf(v)
	r := variantRow{id: v.ID, title: v.Title, price: v.Price.String(), seller: offer.Seller.Name}
	if !strings.Contains(r.title, product) {
		r.title = display.Join(", ", product, r.title)
	}
	if domain := offer.Seller.Domain; domain != "" {
		r.seller = display.Join(" ", r.seller, "("+domain+")")
	}
	if u := v.QuantityUnit; u != nil {
		r.price, r.note = r.price+" per "+u.DisplayText, "a quantity of 1 is "+u.Text(1)
	}
	if !v.Available() {
		r.note = "unavailable"
	}
	if slices.Contains(offer.Conditions, shopify.ConditionSecondhand) {
		r.note = display.Join(", ", "secondhand", r.note)
	}
	if offer.Paid {
		r.note = display.Join(", ", "paid placement", r.note)
	}
	return r
}
