package draft

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// ApplyChoices lays a buyer's stated choices over what a business advertises,
// in b. It warns of those that the business has no purpose or segment for.
func ApplyChoices(b *ucp.Buyer, stated ucp.Consent) (changed bool, warnings []ucp.Warning) {
	if len(stated) == 0 {
		return false, nil
	}
	holders := holdersOf(cmp.Or(b, &ucp.Buyer{}).Consent)
	var apply func(ucp.Consent)
	apply = func(stated ucp.Consent) {
		for _, name := range slices.Sorted(maps.Keys(stated)) {
			choice, holder := stated[name], holders[name]
			switch current, listed := holder[name]; {
			case choice.Source != ucp.ConsentFromPlatform:
			case !listed:
				warnings = append(warnings, consentNotSent(fmt.Sprintf("the business does not ask about %q", name)))
			case current.Source != choice.Source || current.Granted != choice.Granted:
				holder.Choose(name, choice.Granted)
				changed = true
			}
			apply(choice.Segments)
		}
	}
	apply(stated)
	return changed, warnings
}

// holdersOf returns, for every name at once, the map in which Consent.Choice finds it.
func holdersOf(c ucp.Consent) map[string]ucp.Consent {
	holders := map[string]ucp.Consent{}
	for _, purpose := range slices.Sorted(maps.Keys(c)) {
		segments, prefix := c[purpose].Segments, purpose+"."
		for name := range segments {
			if holders[name] == nil || strings.HasPrefix(name, prefix) {
				holders[name] = segments
			}
		}
	}
	for purpose := range c {
		holders[purpose] = c
	}
	return holders
}

// SendHeld follows a create with the consent that it could not carry. update
// sends the request that b is part of. The resource exists, so a failure is
// only a warning.
func SendHeld(b *ucp.Buyer, held ucp.Consent, created *ucp.Response, update func(idempotencyKey string) error) []ucp.Warning {
	changed, warnings := ApplyChoices(b, held)
	if !changed {
		return warnings
	}
	if err := update(transport.DeriveKey(created.IdempotencyKey, "consent")); err != nil {
		warnings = append(warnings, consentNotSent(err.Error()))
	}
	return warnings
}

func consentNotSent(why string) ucp.Warning {
	return ucp.Warning{Code: ucp.WarningNotSent, Path: "$.buyer.consent", Text: why}
}
