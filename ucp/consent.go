package ucp

import (
	"slices"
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

// Choice returns the state of a purpose or of a segment, and whether c lists it.
func (c Consent) Choice(name string) (ConsentChoice, bool) {
	choice, ok := c.holder(name)[name]
	return choice, ok
}

// Choose records a choice that the buyer stated, for a purpose or a segment.
// Call it for nothing else. A segment's setting overrides its purpose's. So
// when the buyer refuses a purpose, Choose also turns off its segments that the
// business turned on by default. Granting a purpose changes no segment.
//
// What a business has not asked about must not be sent to it. So if c came from
// a business and does not list name, Choose leaves it as it is and
// returns false.
func (c *Consent) Choose(name string, granted bool) bool {
	if *c == nil {
		*c = Consent{}
	}
	holder := c.holder(name)
	choice, listed := holder[name]
	if !listed && c.advertised() {
		return false
	}
	choice.Granted, choice.Source = granted, ConsentFromPlatform
	holder[name] = choice
	for name, segment := range choice.Segments {
		if !granted && segment.Granted && segment.Source == ConsentFromBusiness {
			segment.Granted, segment.Source = false, ConsentFromPlatform
			choice.Segments[name] = segment
		}
	}
	return true
}

// holder returns the map that lists name, or else c.
func (c Consent) holder(name string) Consent {
	holder := c
	if _, isPurpose := c[name]; isPurpose {
		return c
	}
	var purposes []string
	for purpose, choice := range c {
		if _, ok := choice.Segments[name]; ok {
			purposes = append(purposes, purpose)
		}
	}
	slices.Sort(purposes)
	for i, purpose := range purposes {
		// Two purposes could list one segment: prefer the one that it is named after.
		if i == 0 || strings.HasPrefix(name, purpose+".") {
			holder = c[purpose].Segments
		}
	}
	return holder
}

func (c Consent) advertised() bool {
	for _, choice := range c {
		// The reserved member marks a choice in a resource's Request.
		fromBusiness := choice.Source == ConsentFromBusiness || choice.Description != "" || choice.Extra[wire.Reserved] != nil
		if fromBusiness || choice.Segments.advertised() {
			return true
		}
	}
	return false
}

func init() {
	wire.Alternative(func(raw []byte, c *ConsentChoice) error { return wire.Unmarshal(raw, &c.Granted) })
}
