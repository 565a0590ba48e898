package link

import (
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// Under returns b with a Require that also demands that the business's
// extension extends parent: many take discounts on checkouts and not on carts.
// entry is negotiate.Business.Capability.
func Under(b Business, parent string, entry func(name string) (ucp.Capability, bool)) Business {
	return under{b, parent, entry}
}

type under struct {
	Business
	parent string
	entry  func(string) (ucp.Capability, bool)
}

func (u under) Require(capability, what string) error {
	if c, ok := u.entry(capability); ok && len(c.Extends) > 0 && !slices.Contains(c.Extends, u.parent) {
		return &ucp.Error{
			Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrNotNegotiated},
			Detail: fmt.Sprintf("%s needs %s, which the business does not offer for %s", what, capability, u.parent),
		}
	}
	return u.Business.Require(capability, what)
}
