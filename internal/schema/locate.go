package schema

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

const site = "https://ucp.dev/"

// A location is a file, and a JSON Pointer or an anchor in it.
type location struct{ file, fragment string }

// folder returns the folder on ucp.dev that has a release's schemas. The
// February draft has none, and is closest to the release before it.
func folder(r *release.Release) string {
	if r.Version == ucp.VersionFebruaryDraft {
		return string(ucp.Version20260123)
	}
	return string(r.Version)
}

// official splits the URL of a schema on ucp.dev. version may be empty.
func official(address string) (version, name string, ok bool) {
	rest, onSite := strings.CutPrefix(address, site)
	version, name, ok = strings.Cut("/"+rest, "/schemas/")
	version = strings.TrimPrefix(version, "/")
	return version, name, onSite && ok && !strings.Contains(version, "/")
}

// locate resolves a reference that was found in the file from. A file's $id is
// ignored: copies made from the repository have one that leads nowhere.
func locate(r *release.Release, from, ref string) (location, error) {
	base, err := url.Parse(from)
	var u *url.URL
	if err == nil {
		u, err = base.Parse(ref)
	}
	if err != nil || len(ref) > maxURL || u.Host == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http" {
		return location{}, errors.New("a reference is not an HTTPS URL")
	}
	fragment := u.Fragment
	u.Fragment, u.RawFragment, u.Host = "", "", strings.ToLower(u.Host)
	address := u.String()
	// Undated URLs are gone, "latest" moves, and the February draft's date is
	// that of a release with another shape.
	if version, name, ok := official(address); ok && (version == "" || version == "latest" || version == string(r.Date)) {
		address = site + folder(r) + "/schemas/" + name
	}
	return location{address, fragment}, nil
}

var (
	plainName = regexp.MustCompile(`^[a-z0-9_/]+\.json(/\$defs/[a-z0-9_.]+)*$`)
	shorten   = strings.NewReplacer(".json", "", "/$defs/", "-")
)

func plain(r rune) bool {
	return r == '_' || r == '-' || r == '.' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z'
}

// name returns the location's key in the composed document's $defs. It depends
// on nothing else, so that parts that were copied apart can be joined.
func (l location) name(r *release.Release) string {
	readable := func(s string) string {
		return strings.Join(strings.FieldsFunc(shorten.Replace(s), func(r rune) bool { return !plain(r) }), ".")
	}
	if version, name, ok := official(l.file); ok && version == folder(r) && plainName.MatchString(name+l.fragment) {
		return readable(name + l.fragment)
	}
	name := readable(strings.TrimPrefix(l.file, "https://") + l.fragment)
	return fmt.Sprintf("%.100s-%.8x", name, sha256.Sum256([]byte(l.file+"#"+l.fragment)))
}

// Unpublished reports whether ucp.dev has no schema of a standard capability
// for a release: it was only a proposal then, was described in prose alone, or
// had been renamed.
func Unpublished(r *release.Release, capability string) bool {
	switch capability {
	case ucp.CapabilityAffiliateAttribution:
		return true
	case release.AP2MandateBeforeAugust:
		return r.CommonAP2Name
	case ucp.CapabilityLoyalty:
		return !r.LoyaltySchema
	case ucp.CapabilityPermalink:
		return !r.PermalinkSchema
	case ucp.CapabilityCart:
		return !r.CartSchema
	case ucp.CapabilityIdentityLinking:
		return !r.IdentitySchema
	}
	return false
}

// Profile returns the part that describes a release's profiles.
func Profile(r *release.Release) Part {
	if r.GroupedSite {
		return Part{Name: "the profile", URL: site + "schemas/profile.json"}
	}
	return Part{Name: "the profile", URL: site + "schemas/discovery/profile.json"}
}
