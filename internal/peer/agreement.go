package peer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// An Agreement is what the platform and one profile have in common. It is
// shared by every Business made from that profile, and never changed.
type Agreement struct {
	capabilities map[string]*ucp.Capability
	endpoints    []endpoint // usable ones, the release's own version first
	drops        []Drop
	warnings     []ucp.Warning
	// unnamed is a fault in the profile that may hide any capability.
	unnamed string
}

type endpoint struct {
	service     string
	transport   ucp.Transport
	url, origin string
}

// A Drop is a negotiate.Drop.
type Drop struct{ Name, Reason, Detail string }

// The values of negotiate.DropReason.
const (
	dropNotOffered = "not_offered"
	dropNotOurs    = "not_ours"
	dropVersion    = "version"
	dropAuthority  = "authority"
	dropNoParent   = "no_parent"
	dropRequires   = "requires"
	dropUnusable   = "unusable"
	dropMalformed  = "malformed"
)

func (a *Agreement) drop(name, reason string, format string, args ...any) {
	a.drops = append(a.drops, Drop{name, reason, fmt.Sprintf(format, args...)})
}

// Agree intersects a business's profile with the capabilities of ours.
func (p *Platform) Agree(profile *release.Profile, ours ucp.Capabilities, r *release.Release) *Agreement {
	a := &Agreement{capabilities: map[string]*ucp.Capability{}, warnings: profile.Warnings}
	for _, name := range slices.Sorted(maps.Keys(profile.UCP.Capabilities)) {
		a.match(name, profile.UCP.Capabilities[name], ours[name], r)
	}
	a.dropMalformed(profile)
	a.prune(r)
	for _, name := range slices.Sorted(maps.Keys(profile.UCP.Services)) {
		a.addEndpoints(name, profile.UCP.Services[name], r, p.HTTP)
	}
	for _, h := range r.DropUnboundHandlers(profile.UCP.PaymentHandlers) {
		a.drop(h.Name, dropAuthority, "%s", h.Reason)
	}
	a.sortDrops()
	return a
}

// dropMalformed accounts for the entries that could not be read. A capability
// has one drop at most, and none if another of its entries is in use.
func (a *Agreement) dropMalformed(profile *release.Profile) {
	a.unnamed = profile.MalformedAt("capabilities", "")
	for _, m := range profile.Malformed {
		if m.Name == "" || a.capabilities[m.Name] != nil {
			continue
		}
		if m.Member == "capabilities" {
			a.drops = slices.DeleteFunc(a.drops, func(d Drop) bool { return d.Name == m.Name })
		}
		a.drop(m.Name, dropMalformed, "its entry in the business's profile is malformed: %s", m.Problem)
	}
}

// unlisted says why a capability is neither active nor among the drops.
func (a *Agreement) unlisted(capability string) Drop {
	if a.unnamed != "" {
		return Drop{capability, dropMalformed, "the business's list of capabilities is malformed: " + a.unnamed}
	}
	return Drop{capability, dropNotOffered, "the business's profile does not list it"}
}

// match activates the newest entry of theirs that is bound and that we list.
func (a *Agreement) match(name string, theirs, ours []ucp.Capability, r *release.Release) {
	if len(ours) == 0 {
		a.drop(name, dropNotOurs, "the platform's profile for %s does not list it", r.Version)
		return
	}
	theirs = slices.Clone(theirs)
	slices.SortStableFunc(theirs, func(x, y ucp.Capability) int {
		return cmp.Or(cmp.Compare(y.Version, x.Version), cmp.Compare(x.Schema, y.Schema))
	})
	refusal := Drop{name, dropNotOffered, "the business lists no version of it"}
	for _, c := range theirs {
		mine := slices.IndexFunc(ours, func(o ucp.Capability) bool { return o.Version == c.Version })
		if mine < 0 && !r.MatchByName || r.UniformVersions && release.IsStandard(name) && c.Version != r.Date {
			if refusal.Reason != dropAuthority {
				refusal = Drop{name, dropVersion, fmt.Sprintf("the business has version %.20q, and the platform %s", c.Version, ours[0].Version)}
			}
			continue
		}
		own := ours[max(mine, 0)]
		switch problem := unbound(name, c.Spec, c.Schema, r); {
		case problem != "" && (r.StrictBinding || !release.IsStandard(name)):
			refusal = Drop{name, dropAuthority, problem}
			continue
		case problem != "": // rejecting is only advised here, and we know the real schema
			a.warnings = append(a.warnings, release.Irregular("$.ucp.capabilities", name+": "+problem+"; ucp.dev's own schema is used"))
			c.Spec, c.Schema = own.Spec, own.Schema
		}
		// Some businesses leave out what their entry extends.
		if c.Schema = cmp.Or(c.Schema, own.Schema); len(c.Extends) == 0 {
			c.Extends = own.Extends
		}
		a.capabilities[name] = &c
		return
	}
	a.drops = append(a.drops, refusal)
}

// unbound says which of the URLs that are present fails authority binding.
func unbound(name, spec, schema string, r *release.Release) string {
	if schema != "" {
		if err := release.CheckBinding(name, schema); err != nil {
			return "its schema URL " + err.Error()
		}
	}
	if spec != "" && r.BindsSpecURL {
		if err := release.CheckBinding(name, spec); err != nil {
			return "its spec URL " + err.Error()
		}
	}
	return ""
}

// prune drops extensions whose requirements fail or that have no active
// parent, until nothing changes.
func (a *Agreement) prune(r *release.Release) {
	for changed := true; changed; {
		changed = false
		rooted := a.rooted()
		for _, name := range slices.Sorted(maps.Keys(a.capabilities)) {
			c := a.capabilities[name]
			if !rooted[name] {
				a.drop(name, dropNoParent, "none of what it extends is active: %.200q", []string(c.Extends))
			} else if problem := a.unmet(c.Requires, r); problem != "" {
				a.drop(name, dropRequires, "%s", problem)
			} else {
				continue
			}
			delete(a.capabilities, name)
			changed = true
		}
	}
}

// honoring returns the agreement without the extensions whose schemas require
// other versions. That is a itself if there is none.
func (a *Agreement) honoring(requires map[string]*ucp.Requirements, r *release.Release) *Agreement {
	next := a
	for _, name := range slices.Sorted(maps.Keys(requires)) {
		problem := a.unmet(requires[name], r)
		if problem == "" || a.capabilities[name] == nil {
			continue
		}
		if next == a {
			next = new(*a)
			next.capabilities, next.drops = maps.Clone(a.capabilities), slices.Clone(a.drops)
		}
		delete(next.capabilities, name)
		next.drop(name, dropRequires, "%s", problem)
	}
	if next != a {
		next.prune(r)
		next.sortDrops()
	}
	return next
}

func (a *Agreement) sortDrops() {
	slices.SortStableFunc(a.drops, func(x, y Drop) int { return strings.Compare(x.Name, y.Name) })
}

// family returns the extensions of a capability, and theirs in turn, sorted.
func (a *Agreement) family(root string) []string {
	members := []string{root}
	for i := 0; i < len(members); i++ {
		for name, c := range a.capabilities {
			if slices.Contains(c.Extends, members[i]) && !slices.Contains(members, name) {
				members = append(members, name)
			}
		}
	}
	slices.Sort(members[1:])
	return members[1:]
}

// rooted returns the capabilities that lead to one that extends nothing, so
// that extensions cannot keep each other alive in a circle.
func (a *Agreement) rooted() map[string]bool {
	rooted := map[string]bool{}
	for grew := true; grew; {
		grew = false
		for name, c := range a.capabilities {
			if !rooted[name] && (len(c.Extends) == 0 || slices.ContainsFunc(c.Extends, func(p string) bool { return rooted[p] })) {
				rooted[name], grew = true, true
			}
		}
	}
	return rooted
}

// unmet names a requirement that the negotiated versions fail. One on a
// capability that is not active does not apply.
func (a *Agreement) unmet(req *ucp.Requirements, r *release.Release) string {
	if req == nil || !r.Requirements {
		return ""
	}
	if req.Protocol != nil && !req.Protocol.Contains(r.Date) {
		return fmt.Sprintf("it requires a protocol from %.20q to %.20q, not %s", req.Protocol.Min, req.Protocol.Max, r.Date)
	}
	for _, name := range slices.Sorted(maps.Keys(req.Capabilities)) {
		if c, want := a.capabilities[name], req.Capabilities[name]; c != nil && !want.Contains(c.Version) {
			return fmt.Sprintf("it requires %s from %.20q to %.20q, not %s", name, want.Min, want.Max, c.Version)
		}
	}
	return ""
}

func (a *Agreement) addEndpoints(service string, bindings []ucp.Service, r *release.Release, guard *httpx.Client) {
	var otherVersions []endpoint
	before := len(a.endpoints)
	for _, s := range bindings {
		if problem := unboundService(service, s, r); problem != nil {
			a.drops = append(a.drops, *problem)
			continue
		}
		if s.Transport == ucp.TransportEmbedded { // it is opened in a browser
			continue
		}
		u, err := guard.CheckURL(s.Endpoint)
		switch {
		case s.Transport == "":
			a.drop(service, dropUnusable, "a binding names no transport")
		case !slices.Contains(transport.Kinds(), s.Transport):
			a.drop(service, dropUnusable, "transport %.20q is unknown", s.Transport)
		case s.Endpoint == "":
			a.drop(service, dropUnusable, "the %s binding has no endpoint", s.Transport)
		case err != nil:
			a.drop(service, dropUnusable, "the %s endpoint is refused: %v", s.Transport, err)
		case s.Version == r.Date:
			a.endpoints = append(a.endpoints, endpoint{service, s.Transport, s.Endpoint, httpx.Origin(u)})
		default:
			otherVersions = append(otherVersions, endpoint{service, s.Transport, s.Endpoint, httpx.Origin(u)})
		}
	}
	// Another version's binding serves only if the release has none of its own.
	if len(a.endpoints) == before {
		a.endpoints = append(a.endpoints, otherVersions...)
	}
}

// unboundService says why a service's entry may not be used, or returns nil.
func unboundService(name string, s ucp.Service, r *release.Release) *Drop {
	if r.UniformVersions && release.IsStandard(name) && s.Version != r.Date {
		return &Drop{name, dropVersion, fmt.Sprintf("the %.20q binding has version %.20q in a profile of %s", s.Transport, s.Version, r.Date)}
	}
	if problem := unbound(name, "", s.Schema, r); problem != "" && r.StrictBinding {
		return &Drop{name, dropAuthority, fmt.Sprintf("the %.20q binding: %s", s.Transport, problem)}
	}
	return nil
}

func namesOf(capability string) []string {
	if capability == ucp.CapabilityAP2Mandate || capability == release.AP2MandateBeforeAugust {
		return []string{ucp.CapabilityAP2Mandate, release.AP2MandateBeforeAugust}
	}
	return []string{capability}
}

// Names returns the names of the negotiated capabilities, sorted.
func (a *Agreement) Names() []string { return slices.Sorted(maps.Keys(a.capabilities)) }

// Drops lists what is not in use. The caller must not change it.
func (a *Agreement) Drops() []Drop { return a.drops }

// Warnings lists what was amiss in the profile. The caller must not change it.
func (a *Agreement) Warnings() []ucp.Warning { return a.warnings }
