package commands

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/ucp"
)

const itemsHelp = `An ITEM is an id that "ucpkit search" prints, with =QUANTITY if not one: mug=2.`

const codeUsage = "a discount `CODE`; these replace earlier ones, and \"\" clears them"

// itemHint follows a business's word that it has no such item.
func (a *app) itemHint() string {
	hint := "An ITEM is an id, with =QUANTITY and no space if not one: mug=2."
	if a.negotiated(ucp.CapabilityCatalogSearch) {
		hint += "\nTo find ids: ucpkit search " + output.Clean(a.shop.Origin()) + " WORD"
	}
	return hint
}

var numeric = regexp.MustCompile(`^[-+]?[\d.,]+$`)

// shopifyParameter matches one of Shopify's ids up to the "=" of its "?shop=123".
var shopifyParameter = regexp.MustCompile(`^gid://shopify/.*[?&]\w+$`)

// parseItem reads ID or ID=QUANTITY. An "=" is the id's own if it pads base64,
// or if it is in a URL's query and no number follows it.
func parseItem(arg string) (id string, quantity int64, err error) {
	i := strings.LastIndexByte(arg, '=')
	if i < 0 || i == len(arg)-1 {
		return arg, 1, nil
	}
	id, text := arg[:i], arg[i+1:]
	if strings.Contains(id, "?") && !numeric.MatchString(text) || shopifyParameter.MatchString(id) {
		return arg, 1, nil
	}
	quantity, err = strconv.ParseInt(text, 10, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return "", 0, exit.BadInput("the quantity in %q is too large", arg)
	case err == nil && quantity >= 0:
		return id, quantity, nil
	}
	err = exit.BadInput("the quantity in %q is not a whole number from 0 up", arg)
	if !numeric.MatchString(text) {
		err = exit.WithHint(err, "Write it in digits, as in %s. If all of that is the id, write %s.", output.Quote(id+"=2"), output.Quote(arg+"=1"))
	}
	return "", 0, err
}

// setItems returns lines with the quantities that args give. Zero removes one.
// shown are the lines that the user has seen, which include any that have sold out.
func setItems(lines, shown []ucp.LineItem, args []string) ([]ucp.LineItem, error) {
	var present, seen []string
	for _, l := range lines {
		present = append(present, l.Item.ID)
	}
	soldOut := cart.Request{LineItems: slices.DeleteFunc(slices.Clone(shown), func(l ucp.LineItem) bool { return l.Quantity > 0 })}
	for _, l := range soldOut.LineItems {
		present = append(present, l.Item.ID)
	}
	req := cart.Request{LineItems: lines}
	for _, arg := range args {
		id, quantity, err := parseItem(arg)
		switch {
		case err != nil:
			return nil, err
		case id == "":
			return nil, exit.BadInput("the item %q has no id", arg)
		case slices.Contains(seen, id):
			return nil, exit.BadInput("%s is given twice; for two, write %[1]s=2", id)
		case quantity == 0 && soldOut.Remove(id): // lines lack it already
		case req.SetQuantity(id, quantity):
		case quantity == 0 && present == nil:
			return nil, exit.WithHint(exit.BadInput("%s asks for none: a quantity is 1 or more", arg), "A quantity of 0 is for removing an item in an update.")
		case quantity == 0:
			return nil, exit.BadInput("there is no %s to remove; the items are %s", id, join(present))
		default:
			req.Add(ucp.NewLineItem(id, quantity))
		}
		seen = append(seen, id)
	}
	switch {
	case len(req.LineItems) > 0:
		return req.LineItems, nil
	case present != nil:
		return nil, exit.WithHint(exit.BadInput("that would remove everything, and there must be at least one item"), "Add another item with it, or use \"cancel\" to drop the whole.")
	}
	return nil, exit.WithHint(exit.BadInput("there must be at least one item"), itemsHelp)
}

// discountCodes returns nil if the flag was not given, and none for --code "".
func discountCodes(flag []string) []string {
	return slices.DeleteFunc(slices.Clone(flag), func(code string) bool { return code == "" })
}
