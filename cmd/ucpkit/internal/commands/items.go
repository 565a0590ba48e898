package commands

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/ucp"
)

const itemsHelp = `An ITEM is an id that "ucpkit search" prints, with =QUANTITY if not one: mug=2.`

const codeUsage = "a discount `CODE`; these replace earlier ones, and \"\" clears them"

// withQuantity leaves alone an id that has "=" of its own, as base64 does.
var withQuantity = regexp.MustCompile(`^(.*)=([-+]?[\d.,]+)$`)

// setItems returns lines with the quantities that args give. Zero removes one.
func setItems(lines []ucp.LineItem, args []string) ([]ucp.LineItem, error) {
	req := cart.Request{LineItems: lines}
	var seen []string
	for _, arg := range args {
		id, quantity := arg, int64(1)
		if m := withQuantity.FindStringSubmatch(arg); m != nil {
			var err error
			if quantity, err = strconv.ParseInt(m[2], 10, 64); err != nil || quantity < 0 {
				return nil, exit.BadInput("the quantity in %q is not a whole number from 0 up", arg)
			}
			id = m[1]
		}
		switch {
		case id == "":
			return nil, exit.BadInput("the item %q has no id", arg)
		case slices.Contains(seen, id):
			return nil, exit.BadInput("%s is given twice; for two, write %[1]s=2", id)
		case req.SetQuantity(id, quantity):
		case quantity == 0:
			return nil, exit.BadInput("there is no %s to remove", id)
		default:
			req.Add(ucp.NewLineItem(id, quantity))
		}
		seen = append(seen, id)
	}
	if len(req.LineItems) == 0 {
		return nil, exit.WithHint(exit.BadInput("there must be at least one item"), itemsHelp)
	}
	return req.LineItems, nil
}

// discountCodes returns nil if the flag was not given, and none for --code "".
func discountCodes(flag []string) []string {
	return slices.DeleteFunc(slices.Clone(flag), func(code string) bool { return code == "" })
}
