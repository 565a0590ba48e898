package identity

import (
	"errors"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const basicScope = "ucp:scopes:checkout_session"

// A Scope is a permission that a business asks a user's token to have.
type Scope struct {
	// Name is such as "dev.ucp.shopping.order:read".
	Name        string
	Description ucp.Description
	// Policy holds its other members, such as "min_acr".
	Policy ucp.Extra
}

// config returns one member of the business's configuration of the capability.
func config(shop *negotiate.Business, member string) (entries ucp.Extra) {
	capability, _ := shop.Capability(ucp.CapabilityIdentityLinking)
	var members ucp.Extra
	if wire.Unmarshal(capability.Config, &members) == nil {
		wire.Take(&members, member, &entries)
	}
	return entries
}

var scopeName = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)

// Scopes returns, by name, the scopes that a business declares for the
// capabilities that were negotiated. Before release 2026-04-08 there is one,
// "ucp:scopes:checkout_session".
func Scopes(shop *negotiate.Business) (scopes []Scope) {
	if peer.Of(shop).Release.BasicOAuth {
		return []Scope{{Name: basicScope}}
	}
	declared := config(shop, "scopes")
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if capability, permission, _ := strings.Cut(name, ":"); shop.Supports(capability) && scopeName.MatchString(permission) {
			s := Scope{Name: name}
			wire.Take(&declared, name, &s.Policy)
			wire.Take(&s.Policy, "description", &s.Description)
			scopes = append(scopes, s)
		}
	}
	return scopes
}

// A Request says what a link is for. The zero value asks for all of [Scopes].
type Request struct {
	// Scopes are those that the platform means to use, out of [Scopes]. If the
	// user has granted some already, only the rest are asked for.
	Scopes []string
	// ResourceMetadata is a challenge's pointer to RFC 9728 metadata.
	ResourceMetadata string
	// LoginHint suggests an account to the business, such as an email address.
	LoginHint string
	// ReturnTo comes back as the ReturnTo of the link that Finish returns.
	ReturnTo string
}

// RequestFor reports whether a call failed for want of a link or of a scope,
// and returns the request that would mend it.
func RequestFor(err error) (Request, bool) {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		return Request{}, false
	}
	needed := errors.Is(e, ucp.ErrIdentityRequired) || errors.Is(e, ucp.ErrInsufficientScope)
	c := e.Challenge
	if c == nil || !needed && !errors.Is(e, ucp.ErrUnauthorized) {
		return Request{}, needed
	}
	return Request{Scopes: slices.Clone(c.Scopes), ResourceMetadata: c.ResourceMetadata}, true
}

// wanted returns the scopes that a link should have.
func (e *endpoint) wanted(shop *negotiate.Business, chosen []string) ([]string, error) {
	var declared []string
	for _, s := range Scopes(shop) {
		declared = append(declared, s.Name)
	}
	if len(chosen) == 0 {
		chosen = declared
	}
	if unknown := without(chosen, union(declared, e.client.Scopes)); len(unknown) > 0 {
		return nil, ours(ucp.ErrNotNegotiated, "the business declares no scope %.80q for a negotiated capability", unknown[0])
	}
	chosen = union(chosen, e.client.Scopes)
	if e.client.TokenURL != "" {
		return chosen, nil
	}
	if unknown := without(chosen, e.server.Scopes); len(unknown) > 0 && len(e.server.Scopes) > 0 {
		return nil, theirs(ucp.ErrUnsupported, "the authorization server does not support the scope %.80q", unknown[0])
	}
	return chosen, nil
}

// applyPolicy asks for the sign-in that the scopes' policies demand.
func applyPolicy(query url.Values, shop *negotiate.Business, asked []string) {
	var levels []string
	var ages []int64
	isAsked := setOf(asked)
	for _, s := range Scopes(shop) {
		if !isAsked[s.Name] {
			continue
		}
		var level string
		if wire.Take(&s.Policy, "min_acr", &level) {
			levels = append(levels, strings.Fields(level)...)
		}
		var age int64
		if wire.Take(&s.Policy, "max_token_age", &age) && age >= 0 {
			ages = append(ages, age)
		}
	}
	if len(levels) > 0 {
		query.Set("acr_values", strings.Join(union(levels, nil), " "))
	}
	if ages != nil {
		query.Set("max_age", strconv.FormatInt(slices.Min(ages), 10))
	}
}

func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}

func without(a, b []string) []string {
	unwanted := setOf(b)
	return slices.DeleteFunc(slices.Clone(a), func(s string) bool { return unwanted[s] })
}

func setOf(list []string) map[string]bool {
	set := make(map[string]bool, len(list))
	for _, s := range list {
		set[s] = true
	}
	return set
}
