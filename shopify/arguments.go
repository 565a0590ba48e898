package shopify

import (
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// updateParts are the members of an update on which Shopify has rules of its own.
type updateParts struct {
	LineItems []struct {
		ID    string    `json:"id,omitzero"`
		Extra ucp.Extra `json:"-"`
	} `json:"line_items"`
	Buyer   ucp.Extra `json:"buyer,omitzero"`
	Payment *struct {
		Instruments []ucp.Extra `json:"instruments,omitzero"`
		Extra       ucp.Extra   `json:"-"`
	} `json:"payment,omitzero"`
	Fulfillment *struct {
		Methods []ucp.Extra `json:"methods,omitzero"`
		Extra   ucp.Extra   `json:"-"`
	} `json:"fulfillment,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// mendArguments leaves out of an update what Shopify sends and does not take
// back, and gives each fulfillment method the lines that it demands. A body that
// it cannot read is left for Shopify to judge.
func mendArguments(op ucp.Operation, body []byte) []byte {
	var u updateParts
	if op.Name != "update_cart" && op.Name != "update_checkout" || wire.Unmarshal(body, &u) != nil {
		return body
	}
	delete(u.Buyer, "country_code")
	if u.Payment != nil {
		for _, instrument := range u.Payment.Instruments {
			delete(instrument, "display")
		}
	}
	if u.Fulfillment != nil {
		for i := range u.Fulfillment.Methods {
			if method := &u.Fulfillment.Methods[i]; (*method)["line_item_ids"] == nil {
				wire.Put(method, "line_item_ids", u.lineIDs())
			}
		}
	}
	mended, err := wire.Marshal(&u)
	if err != nil {
		return body
	}
	return mended
}

func (u *updateParts) lineIDs() []string {
	ids := []string{}
	for _, line := range u.LineItems {
		if line.ID != "" {
			ids = append(ids, line.ID)
		}
	}
	return ids
}
