// Package release knows how the protocol's releases differ. The public types
// have the newest shape, and this package converts at the edge: it mends typed
// values after decoding and before encoding.
package release

import "github.com/ucpkit/ucpkit/ucp"

var releases = []*Release{
	describe(august, august), describe(april, april), describe(february, first),
	describe(ucp.Version20260123, ucp.Version20260123), describe(first, first),
}

// For returns a release, or nil if the SDK does not speak it.
func For(v ucp.Version) *Release {
	for _, r := range releases {
		if r.Version == v {
			return r
		}
	}
	return nil
}

// Detect returns the release to speak to a profile that has this version and
// shape, or nil if there is none.
func Detect(v ucp.Version, firstShape bool) *Release {
	switch {
	case !IsDate(v) || v < ucp.Version20260111:
		return nil
	case v >= ucp.Version20260408: // from here on, only an exact match is accepted
		return For(v)
	case firstShape:
		return For(ucp.Version20260111)
	case v < ucp.Version20260123:
		return For(ucp.VersionFebruaryDraft)
	}
	return For(ucp.Version20260123)
}

// IsDate reports whether v is written YYYY-MM-DD.
func IsDate(v ucp.Version) bool {
	for i, c := range []byte(v) {
		if dash := i == 4 || i == 7; dash != (c == '-') || !dash && (c < '0' || c > '9') {
			return false
		}
	}
	return len(v) == len("2026-01-11")
}

// HeaderStyleMeta reports whether an MCP call of this capability names the
// platform in params._meta, as the first release does. The February draft kept
// that for carts.
func (r *Release) HeaderStyleMeta(capability string) bool {
	return r.ProfileInParams || r.Version == ucp.VersionFebruaryDraft && capability == ucp.CapabilityCart
}
