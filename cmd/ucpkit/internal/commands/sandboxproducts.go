package commands

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/ucptest"
)

const productsHint = `The file is a list such as [{"id": "mug", "title": "Mug", "price": 1250, "stock": 10}].
A price is in the currency's minor units: 1250 is 12.50 USD.`

// readProducts reads the file of --products.
func (a *app) readProducts(name string) ([]ucptest.Listing, error) {
	data, err := a.readJSON(name)
	if err != nil {
		return nil, err
	}
	refuse := func(format string, args ...any) error {
		return exit.WithHint(exit.BadInput("%s: "+format, append([]any{name}, args...)...), productsHint)
	}
	var entries []json.RawMessage
	if err := decodeStrictly(data, &entries); err != nil {
		return nil, refuse("%w", err)
	}
	if len(entries) == 0 {
		return nil, refuse("it lists no product")
	}
	products, seen := make([]ucptest.Listing, len(entries)), map[string]bool{}
	for i, entry := range entries {
		p := &products[i]
		err := decodeStrictly(entry, p)
		switch {
		case err != nil:
			err = errors.New(strings.TrimPrefix(err.Error(), "product.")) // an embedded struct, which the file does not have
		case p.ID == "":
			err = errors.New("it has no id")
		case seen[p.ID]:
			err = errors.New("an earlier product has its id")
		case p.Price < 0, p.Stock < 0:
			err = errors.New("its price or its stock is negative")
		}
		if err != nil {
			return nil, refuse("product %d: %w", i+1, err)
		}
		seen[p.ID] = true
	}
	return products, nil
}

// firstInStock returns the id of something that can be bought, or "".
func firstInStock(listings []ucptest.Listing) string {
	for _, l := range listings {
		if len(l.Variants) == 0 && l.Stock > 0 {
			return l.ID
		}
		for _, v := range l.Variants {
			if v.Stock > 0 {
				return v.ID
			}
		}
	}
	return ""
}
