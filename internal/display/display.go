// Package display words values for people, in the command and on the host page.
package display

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// Join joins the parts that are not empty.
func Join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), separator)
}

// Address returns an address on one line.
func Address(a ucp.Address) string {
	return Join(", ", Join(" ", a.FirstName, a.LastName), a.StreetAddress, a.ExtendedAddress, a.Locality, Join(" ", a.Region, a.PostalCode), a.Country)
}
