package basket

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// ApplyChoices lays a buyer's stated choices over what a business advertises,
// in b. It warns of those that the business has no purpose or segment for.
func ApplyChoices(b *ucp.Buyer, stated ucp.Consent) (changed bool, warnings []ucp.Warning) {
	for _, name := range slices.Sorted(maps.Keys(stated)) {
		choice := stated[name]
		switch {
		case choice.Source != ucp.ConsentFromPlatform:
		case b != nil && lists(b.Consent, name):
			b.Consent.Choose(name, choice.Granted)
			changed = true
		default:
			warnings = append(warnings, ucp.Warning{
				Code: ucp.WarningNotSent, Path: "$.buyer.consent", Text: fmt.Sprintf("the business does not ask about %q", name),
			})
		}
		c, w := ApplyChoices(b, choice.Segments)
		changed, warnings = changed || c, append(warnings, w...)
	}
	return changed, warnings
}

func lists(consent ucp.Consent, name string) bool {
	for purpose, choice := range consent {
		if _, ok := choice.Segments[name]; ok || purpose == name {
			return true
		}
	}
	return false
}
