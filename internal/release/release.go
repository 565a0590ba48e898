// Package release knows how the protocol's releases differ. The public types
// have the newest shape, and this package converts at the edge: it mends typed
// values after decoding and before encoding.
package release

import "github.com/ucpkit/ucpkit/ucp"

// A Release is one row of differences. Flags name what older releases do, so
// the newest has few.
type Release struct {
	Version ucp.Version
	// Date is what the release calls itself on the wire.
	Date ucp.Version

	// FirstShape: capabilities are a list, handlers sit under "payment", cards
	// are flat, and completion takes "payment_data".
	FirstShape bool
	// January: any platform version up to the business's own is accepted,
	// capabilities match by name, discounts are positive, an update carries its
	// id, signatures are detached JWS, and MCP methods may be bare names.
	January bool
	// August: keys are under "keys", only schema URLs are bound, versions must
	// not be mixed, destinations are tagged, and consent is by purpose.
	August bool

	// MultiParent: "extends" may be a list.
	MultiParent bool
	// contextMembers is how many of the groups in WriteContext the release has.
	contextMembers int
}

var releases = []*Release{
	{Version: ucp.Version20260825, Date: ucp.Version20260825, August: true, MultiParent: true, contextMembers: 4},
	{Version: ucp.Version20260408, Date: ucp.Version20260408, MultiParent: true, contextMembers: 3},
	{Version: ucp.VersionFebruaryDraft, Date: ucp.Version20260111, January: true, MultiParent: true, contextMembers: 2},
	{Version: ucp.Version20260123, Date: ucp.Version20260123, January: true, contextMembers: 1},
	{Version: ucp.Version20260111, Date: ucp.Version20260111, January: true, FirstShape: true},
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
	return r.FirstShape || r.Version == ucp.VersionFebruaryDraft && capability == ucp.CapabilityCart
}
