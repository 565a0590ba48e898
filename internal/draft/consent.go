package draft

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// ApplyChoices lays a buyer's stated choices over what a business advertises,
// in b. It warns of those that the business has no purpose or segment for.
func ApplyChoices(b *ucp.Buyer, stated ucp.Consent) (changed bool, warnings []ucp.Warning) {
	for _, name := range slices.Sorted(maps.Keys(stated)) {
		choice := stated[name]
		switch current, listed := find(b, name); {
		case choice.Source != ucp.ConsentFromPlatform:
		case !listed:
			warnings = append(warnings, consentNotSent(fmt.Sprintf("the business does not ask about %q", name)))
		case current.Source != choice.Source || current.Granted != choice.Granted:
			b.Consent.Choose(name, choice.Granted)
			changed = true
		}
		c, w := ApplyChoices(b, choice.Segments)
		changed, warnings = changed || c, append(warnings, w...)
	}
	return changed, warnings
}

func find(b *ucp.Buyer, name string) (ucp.ConsentChoice, bool) {
	if b == nil {
		return ucp.ConsentChoice{}, false
	}
	return b.Consent.Choice(name)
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
