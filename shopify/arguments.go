package shopify

import (
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// updateParts are the members of an update on which Shopify has rules of its own.
type updateParts struct {
	Buyer   ucp.Extra `json:"buyer,omitzero"`
	Payment *struct {
		Instruments []ucp.Extra `json:"instruments,omitzero"`
		Extra       ucp.Extra   `json:"-"`
	} `json:"payment,omitzero"`
	Extra ucp.Extra `json:"-"`
}

// mendArguments leaves out of an update what Shopify sends and does not take
// back. A body that it cannot read is left for Shopify to judge.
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
	mended, err := wire.Marshal(&u)
	if err != nil {
		return body
	}
	return mended
}
