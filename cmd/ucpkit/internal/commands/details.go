package commands

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/ucp"
)

// details are what the flags say about a checkout.
type details struct {
	app             *app
	buyer           ucp.Buyer
	address         ucp.Address
	codes, shipping []string
	pickup, file    string
}

func (d *details) buyerFlags(c *cobra.Command) {
	f := c.Flags()
	f.StringVar(&d.buyer.Email, "email", "", "the buyer's email address")
	f.StringVar(&d.buyer.FirstName, "first-name", "", "the buyer's first name")
	f.StringVar(&d.buyer.LastName, "last-name", "", "the buyer's last name")
	f.StringVar(&d.buyer.PhoneNumber, "phone", "", "the buyer's phone number, such as +12025550100")
	f.StringVar(&d.address.StreetAddress, "street", "", "ship to this street address; give the whole address with it")
	f.StringVar(&d.address.ExtendedAddress, "unit", "", "the address's apartment or suite")
	f.StringVar(&d.address.Locality, "city", "", "the address's city")
	d.app.contextFlags(c)
}

func (d *details) flags(c *cobra.Command) {
	d.buyerFlags(c)
	f := c.Flags()
	f.StringArrayVar(&d.shipping, "shipping", nil, "the `ID` of a delivery option (default: the cheapest)")
	f.StringVar(&d.pickup, "pickup", "", "collect from the location with this `ID`")
	f.StringArrayVar(&d.codes, "code", nil, codeUsage)
	f.StringVar(&d.file, "file", "", "begin from the request in this JSON `FILE`, or - for standard input")
	c.MarkFlagsMutuallyExclusive("street", "pickup")
}

// edit applies the flags to a request, and returns what Prepare is to do afterwards.
func (d *details) edit(req checkout.Request, shown []ucp.LineItem, items []string) (_ checkout.Request, plan checkout.Plan, err error) {
	if d.file != "" {
		req = checkout.Request{}
		if err := d.app.decodeFile(d.file, &req); err != nil {
			return req, plan, err
		}
	}
	if req.CartID == "" || len(items) > 0 {
		if req.LineItems, err = setItems(req.LineItems, shown, items); err != nil {
			return req, plan, err
		}
	}
	if req.Context, err = d.app.settings.buyerContext(req.Context); err != nil {
		return req, plan, err
	}
	if d.pickup != "" {
		req.Fulfillment = ucp.PickUpAt(d.pickup)
	}
	plan, err = d.plan(req.Buyer)
	req.Buyer = cmp.Or(plan.Buyer, req.Buyer)
	return req, plan, err
}

// plan turns the flags into a plan. Those about the buyer amend known.
func (d *details) plan(known *ucp.Buyer) (plan checkout.Plan, err error) {
	buyer, given := *cmp.Or(known, &ucp.Buyer{}), d.buyer
	buyer.Email, buyer.PhoneNumber = cmp.Or(given.Email, buyer.Email), cmp.Or(given.PhoneNumber, buyer.PhoneNumber)
	buyer.FirstName, buyer.LastName = cmp.Or(given.FirstName, buyer.FirstName), cmp.Or(given.LastName, buyer.LastName)
	if cmp.Or(given.Email, given.PhoneNumber, given.FirstName, given.LastName) != "" {
		plan.Buyer = &buyer
	}
	where, err := d.app.settings.buyerContext(&ucp.Context{})
	if err != nil {
		return plan, err
	}
	if to := d.address; cmp.Or(to.StreetAddress, to.ExtendedAddress, to.Locality) != "" {
		if to.StreetAddress == "" || where.Country == "" {
			return plan, exit.BadInput("an address replaces the old one whole, and needs at least --street and --country")
		}
		to.Region, to.PostalCode, to.Country = where.Region, where.PostalCode, where.Country
		to.FirstName, to.LastName, to.PhoneNumber = buyer.FirstName, buyer.LastName, buyer.PhoneNumber
		plan.Address = &to
	}
	plan.DiscountCodes = discountCodes(d.codes)
	if d.shipping != nil {
		plan.Choose = d.choose
	}
	return plan, nil
}

func (d *details) choose(g ucp.FulfillmentGroup) string {
	for _, o := range g.Options {
		if slices.Contains(d.shipping, o.ID) {
			return o.ID
		}
	}
	return cmp.Or(g.SelectedOptionID, checkout.Cheapest(g))
}

// checkShipping fails if an option or a location that was asked for is not the one in use.
func (d *details) checkShipping(co *checkout.Checkout) error {
	if d.pickup != "" && lacksStore(co) {
		return exit.BadInput("the pickup location %q could not be selected; the checkout lists those on offer", d.pickup)
	}
	for _, id := range d.shipping {
		if !slices.ContainsFunc(co.Terms().Deliveries, func(v ucp.Delivery) bool { return v.Option != nil && v.Option.ID == id }) {
			return exit.BadInput("the delivery option %q could not be selected; the checkout lists those on offer once it has an address", id)
		}
	}
	return nil
}
