package ucp

import (
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// The well-known purposes of consent. Releases before 2026-08-25 have only these.
const (
	ConsentAnalytics     = "dev.ucp.consent.analytics"
	ConsentPreferences   = "dev.ucp.consent.preferences"
	ConsentMarketing     = "dev.ucp.consent.marketing"
	ConsentSaleOrSharing = "dev.ucp.consent.sale_or_sharing"
)

// Consent is the state of the buyer's consent, by purpose.
type Consent map[string]ConsentChoice

// A ConsentSource says where a ConsentChoice came from. It is empty when a
// release before 2026-08-25 reported the value.
type ConsentSource string

// The sources of a choice.
const (
	ConsentFromBusiness ConsentSource = "business" // the business's default
	ConsentFromPlatform ConsentSource = "platform" // the buyer said so
)

// A ConsentChoice is the state of one purpose, or of one segment of a purpose.
type ConsentChoice struct {
	Granted     bool          `json:"granted" ucp:"required"`
	Source      ConsentSource `json:"source,omitzero"`
	Description string        `json:"description,omitzero" ucp:"response"` // response only
	Links       []Link        `json:"links,omitzero" ucp:"response"`       // response only
	Segments    Consent       `json:"segments,omitzero"`
	Extra       Extra         `json:"-"`
}

// Choose records a choice that the buyer stated, for a purpose or for a
// segment that c lists. Call it for nothing else.
func (c *Consent) Choose(name string, granted bool) {
	if *c == nil {
		*c = Consent{}
	}
	target := *c
	if _, isPurpose := target[name]; !isPurpose {
		owner := ""
		for purpose, choice := range *c {
			// Two purposes could list one segment: prefer the one that it is named after.
			if _, ok := choice.Segments[name]; ok && (owner == "" || strings.HasPrefix(name, purpose+".")) {
				owner, target = purpose, choice.Segments
			}
		}
	}
	choice := target[name]
	choice.Granted, choice.Source = granted, ConsentFromPlatform
	target[name] = choice
}

func init() {
	wire.Alternative(func(raw []byte, c *ConsentChoice) error { return wire.Unmarshal(raw, &c.Granted) })
}
