package shopify

import (
	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Offer is what the Global Catalog adds to a variant: who sells it, and how
// it can be bought. What the catalog does not say is zero. Its text is untrusted.
type Offer struct {
	Seller Seller `json:"seller"`
	// CheckoutURL lets the buyer buy one on the shop's own page. Use it whole,
	// since its query carries attribution. It is empty if the link is not safe.
	CheckoutURL string `json:"checkout_url,omitzero"`
	// NativeCheckout is false if a checkout will end in a hand-off, whatever
	// the token permits.
	NativeCheckout bool `json:"native_checkout"`

	// Paid says that the seller pays for this placement. Label it as such
	// wherever a buyer sees it.
	Paid bool `json:"paid"`
	// CommissionPercent is what the seller adds to your commission, if it says.
	CommissionPercent float64 `json:"commission_percent,omitzero"`

	Conditions []Condition `json:"conditions,omitzero"`
	RunningLow bool        `json:"running_low,omitzero"`
	// NeedsShipping is set for physical goods, NeedsSellingPlan for what is sold
	// only by subscription, and NeedsComponents for a bundle.
	NeedsShipping    bool `json:"needs_shipping,omitzero"`
	NeedsSellingPlan bool `json:"needs_selling_plan,omitzero"`
	NeedsComponents  bool `json:"needs_components,omitzero"`
}

// A Seller is a shop, as the Global Catalog names it.
type Seller struct {
	ID   string `json:"id,omitzero"`
	Name string `json:"name,omitzero"`
	// Domain is the host to connect to.
	Domain string `json:"domain,omitzero"`
	// URL is the storefront, which may serve no API. It is empty if it is not safe.
	URL   string     `json:"url,omitzero"`
	Links []ucp.Link `json:"links,omitzero"`
}

// OfferOf reads Shopify's members of a variant. One that has another form than
// is documented is left zero.
func OfferOf(v catalog.Variant) Offer {
	placement := v.Extra["placement"]
	o := Offer{
		CheckoutURL:       safeLink(member[string](v.Extra, "checkout_url")),
		NativeCheckout:    member[bool](v.Extra, "eligible", "native_checkout"),
		Paid:              placement != nil && string(placement) != "null", // whatever its form: the label is a duty
		CommissionPercent: member[float64](v.Extra, "placement", "commission", "percentage", "value"),
		Conditions:        oneOrMany[Condition](v.Extra, "condition"),
		NeedsShipping:     member[bool](v.Extra, "requires", "shipping"),
		NeedsSellingPlan:  member[bool](v.Extra, "requires", "selling_plan"),
		NeedsComponents:   member[bool](v.Extra, "requires", "components"),
	}
	if s := v.Seller; s != nil {
		o.Seller = Seller{
			ID: member[string](s.Extra, "id"), Name: s.Name, Domain: member[string](s.Extra, "domain"),
			URL: safeLink(member[string](s.Extra, "url")), Links: s.Links,
		}
	}
	if a := v.Availability; a != nil {
		o.RunningLow = member[bool](a.Extra, "running_low")
	}
	return o
}

// Highlights are what Shopify's models have inferred about a product. They are
// not the seller's word, and may be wrong.
type Highlights struct {
	Attributes    []Attribute `json:"attributes,omitzero"`
	TechSpecs     []string    `json:"tech_specs,omitzero"`
	TopFeatures   []string    `json:"top_features,omitzero"`
	SellingPoints []string    `json:"selling_points,omitzero"`
}

// An Attribute is a property of a product, such as its material.
type Attribute struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// HighlightsOf reads the metadata of a product of the Global Catalog.
func HighlightsOf(p catalog.Product) Highlights {
	return Highlights{
		Attributes:    member[[]Attribute](p.Metadata, "attributes"),
		TechSpecs:     oneOrMany[string](p.Metadata, "tech_specs"),
		TopFeatures:   oneOrMany[string](p.Metadata, "top_features"),
		SellingPoints: oneOrMany[string](p.Metadata, "unique_selling_points"),
	}
}

// member returns the value at a path, or zero if it is absent or is no T.
func member[T any](object ucp.Extra, path ...string) (value T) {
	if len(path) > 1 {
		return member[T](member[ucp.Extra](object, path[0]), path[1:]...)
	}
	var read T
	if raw := object[path[0]]; raw == nil || wire.Unmarshal(raw, &read) != nil {
		return value
	}
	return read
}

// oneOrMany reads a list that some views give as one string.
func oneOrMany[T ~string](object ucp.Extra, name string) []T {
	if one := member[T](object, name); one != "" {
		return []T{one}
	}
	return member[[]T](object, name)
}

// safeLink allows this machine, where the sandbox serves its pages.
func safeLink(link string) string {
	if !httpx.SafeLink(link, true) {
		return ""
	}
	return link
}
