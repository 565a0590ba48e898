package peer

import (
	"cmp"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Context fills c, which it may change, from the platform's default.
func (b *Business) Context(c *ucp.Context) *ucp.Context {
	if b.Platform.Context == nil {
		return c
	}
	d, _ := wire.CloneRequest(b.Platform.Context) // NewPlatform has done this once
	if c == nil {
		return d
	}
	// A place is taken whole: one country's postal code means nothing in another.
	if c.Country == "" && c.Region == "" && c.PostalCode == "" {
		c.Country, c.Region, c.PostalCode = d.Country, d.Region, d.PostalCode
	} else if c.Country == "" {
		c.Country = d.Country
	}
	c.Location, c.Intent = cmp.Or(c.Location, d.Location), cmp.Or(c.Intent, d.Intent)
	c.Language, c.Currency = cmp.Or(c.Language, d.Language), cmp.Or(c.Currency, d.Currency)
	if c.Eligibility == nil {
		c.Eligibility = d.Eligibility
	}
	if c.Payment == nil {
		c.Payment = d.Payment
	}
	for name, value := range d.Extra {
		if c.Extra[name] == nil {
			wire.Put(&c.Extra, name, value)
		}
	}
	return c
}
