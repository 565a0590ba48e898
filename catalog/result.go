package catalog

import (
	"errors"
	"slices"

	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Result is a page of a search, or the products of a lookup.
type Result struct {
	UCP        ucp.Metadata   `json:"ucp,omitzero"`
	Products   []Product      `json:"products"`
	Pagination ucp.Pagination `json:"pagination,omitzero"`
	// Messages can hold disclosures, which must be shown beside their products.
	Messages []ucp.Message `json:"messages,omitzero"`
	Actions  ucp.Actions   `json:"actions,omitzero"`
	Policies []ucp.Policy  `json:"policies,omitzero"`
	Loyalty  ucp.Loyalty   `json:"loyalty,omitzero"`
	Extra    ucp.Extra     `json:"-"`

	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`
}

// Find returns what an id of a lookup led to. A lookup's products come in any
// order, and an unknown id is simply left out.
func (r *Result) Find(id string) (Product, Variant, bool) {
	for _, p := range r.Products {
		for _, v := range p.Variants {
			if slices.ContainsFunc(v.Inputs, func(in Input) bool { return in.ID == id }) {
				return p, v, true
			}
		}
	}
	for _, p := range r.Products { // for businesses that send no inputs
		for _, v := range p.Variants {
			if v.ID == id || p.ID == id {
				return p, v, true
			}
		}
	}
	return Product{}, Variant{}, false
}

// MessagesFor returns the messages that concern Products[i]: all but those
// whose path names another product.
func (r *Result) MessagesFor(i int) (list []ucp.Message) {
	for _, m := range r.Messages {
		if named, ok := jsonpath.Entry(m.Path, "products"); !ok || named == i {
			list = append(list, m)
		}
	}
	return list
}

// A Detail is one product, narrowed by the buyer's selections.
type Detail struct {
	UCP     ucp.Metadata `json:"ucp,omitzero"`
	Product Product      `json:"product"`
	// Messages can hold disclosures, which must be shown beside the product.
	Messages []ucp.Message `json:"messages,omitzero"`
	Actions  ucp.Actions   `json:"actions,omitzero"`
	Policies []ucp.Policy  `json:"policies,omitzero"`
	Loyalty  ucp.Loyalty   `json:"loyalty,omitzero"`
	Extra    ucp.Extra     `json:"-"`

	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`
}

// Relaxed returns those of a request's selections that the business gave up.
// Unless it is empty, the featured variant is not what the buyer asked for.
func (d *Detail) Relaxed(asked []Selection) []Selection {
	if v, ok := d.Product.Featured(); ok && d.Product.Selected == nil {
		return unmet(asked, v.Options)
	}
	return unmet(asked, d.Product.Selected)
}

func (r *Result) finish(resp *ucp.Response) error {
	r.Response = resp
	return mend(resp, r.Products, r.Messages, r.Actions, r.Loyalty)
}

func (d *Detail) finish(resp *ucp.Response) error {
	products := []Product{d.Product}
	err := mend(resp, products, d.Messages, d.Actions, d.Loyalty)
	d.Product, d.Response = products[0], resp
	return err
}

func mend(resp *ucp.Response, products []Product, messages []ucp.Message, actions ucp.Actions, loyalty ucp.Loyalty) error {
	release.ReadMessages(messages)
	release.ReadActions(actions)
	release.ReadLoyalty(loyalty)
	renamed := false
	describe := func(d *ucp.Description) {
		renamed = d.Plain == "" && wire.Take(&d.Extra, "text", &d.Plain) || renamed
	}
	for i := range products {
		p := &products[i]
		if p.ID == "" || slices.ContainsFunc(p.Variants, func(v Variant) bool { return v.ID == "" }) {
			return errors.New("a product or a variant has no id")
		}
		describe(&p.Description)
		for j := range p.Variants {
			describe(&p.Variants[j].Description)
		}
	}
	if renamed {
		resp.Warnings = append(resp.Warnings, release.Irregular("$..description", `"text" read as "plain"`))
	}
	return nil
}
