package draft

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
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

func consentNotSent(why string) ucp.Warning {
	return ucp.Warning{Code: ucp.WarningNotSent, Path: "$.buyer.consent", Text: why}
}

// echoConsent makes a private copy of a reply's consent fit to send back.
func echoConsent(consent ucp.Consent, r *release.Release) {
	for name, choice := range consent {
		if r.ConsentByPurpose {
			choice.Source = cmp.Or(choice.Source, ucp.ConsentFromBusiness)
			wire.Put(&choice.Extra, wire.Reserved, true) // it was advertised
			echoConsent(choice.Segments, r)
		} else {
			choice.Segments = nil
			if choice.Source != ucp.ConsentFromBusiness && !release.IsWellKnownPurpose(name) {
				choice.Source = "" // the business's own addition
			}
		}
		consent[name] = choice
	}
}

// HasUncheckedConsent reports whether a buyer, which may be nil, has consent
// that is not known to answer what the business asked.
func HasUncheckedConsent(b *peer.Business, buyer *ucp.Buyer) bool {
	return buyer != nil && b.Release.ConsentByPurpose && b.Supports(ucp.CapabilityBuyerConsent) && unchecked(buyer.Consent)
}

func unchecked(consent ucp.Consent) bool {
	for _, choice := range consent {
		if choice.Extra[wire.Reserved] == nil || unchecked(choice.Segments) {
			return true
		}
	}
	return false
}

// AnswerConsent returns a copy of buyer whose consent is its choices, laid over
// what the business asks. asked is from the resource's Request, and may be nil.
func AnswerConsent(buyer, asked *ucp.Buyer) (*ucp.Buyer, []ucp.Warning) {
	answered := *buyer
	answered.Consent = cmp.Or(asked, &ucp.Buyer{}).Consent
	_, warnings := ApplyChoices(&answered, buyer.Consent)
	return &answered, warnings
}
