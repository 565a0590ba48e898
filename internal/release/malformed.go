package release

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Malformed is a part of a profile that is there, and could not be read.
type Malformed struct {
	Member string // of "ucp", such as "capabilities"
	Name   string // of the entry, or empty if it may be any of the member's
	// Problem begins with the part's JSONPath.
	Problem string
}

const maxMalformed = 32

// skip notes a part that cannot be read. The problem follows the path, as in
// "is a string, want an array".
func (p *Profile) skip(member, name, path, problem string) {
	p.warn(path, "skipped as malformed: it "+problem)
	if len(p.Malformed) >= maxMalformed {
		name = ""
	}
	if name == "" && p.MalformedAt(member, "") != "" {
		return
	}
	p.Malformed = append(p.Malformed, Malformed{member, name, path + " " + problem})
}

// skipValue is skip for the value at path, given the error of decoding it.
func (p *Profile) skipValue(member, name, path string, err error) {
	if w, ok := errors.AsType[*wire.Error](err); ok {
		p.skip(member, name, path+strings.TrimPrefix(w.Path, "$"), w.Text)
		return
	}
	p.skip(member, name, path, "cannot be read: "+err.Error())
}

// MalformedAt returns the first problem noted under a member and a name, or "".
func (p *Profile) MalformedAt(member, name string) string {
	for _, m := range p.Malformed {
		if m.Member == member && m.Name == name {
			return m.Problem
		}
	}
	return ""
}

// readEntries reads what is listed under one name. It returns false if all of
// that is malformed.
func readEntries[T any](p *Profile, member, name string, raw json.RawMessage) ([]T, bool) {
	var list []T
	err := wire.Unmarshal(raw, &list)
	if err == nil {
		return list, true
	}
	path := fmt.Sprintf("$.ucp.%s[%.80q]", member, name)
	var elements []json.RawMessage
	if wire.Unmarshal(raw, &elements) != nil {
		p.skipValue(member, name, path, err)
		return nil, false
	}
	var sound []T
	for i, element := range elements {
		var entry T
		if err := wire.Unmarshal(element, &entry); err != nil {
			p.skipValue(member, name, fmt.Sprintf("%s[%d]", path, i), err)
			continue
		}
		sound = append(sound, entry)
	}
	return sound, sound != nil
}

// readCapabilityList reads the first release's list of named capabilities.
func (p *Profile) readCapabilityList(meta *ucp.Extra) {
	const member = "capabilities"
	if wire.Take(meta, member, &p.UCP.Capabilities) {
		return
	}
	var elements []json.RawMessage
	wire.Take(meta, member, &elements)
	p.UCP.Capabilities = ucp.Capabilities{}
	for i, element := range elements {
		var name string
		var members ucp.Extra
		if wire.Unmarshal(element, &members) == nil {
			wire.Take(&members, "name", &name)
		} else {
			_ = wire.Unmarshal(element, &name) // some list bare names
		}
		var c ucp.Capability
		err := wire.Unmarshal(element, &c)
		path := fmt.Sprintf("$.ucp.capabilities[%d]", i)
		switch {
		case err != nil:
			p.skipValue(member, name, path, err)
		case name == "":
			p.skip(member, "", path, "has no name")
		default:
			wire.Drop(&c.Extra, "name")
			p.UCP.Capabilities[name] = append(p.UCP.Capabilities[name], c)
		}
	}
}

// readSupportedVersions reads the links to the profiles of older releases.
func (p *Profile) readSupportedVersions(meta *ucp.Extra) {
	const member = "supported_versions"
	if wire.Take(meta, member, &p.UCP.SupportedVersions) || isAbsent((*meta)[member]) {
		return
	}
	var links ucp.Extra
	if !wire.Take(meta, member, &links) {
		p.skip(member, "", "$.ucp."+member, "is not an object keyed by version")
		return
	}
	p.UCP.SupportedVersions = map[ucp.Version]string{}
	for _, version := range slices.Sorted(maps.Keys(links)) {
		var link string
		if err := wire.Unmarshal(links[version], &link); err != nil {
			p.skipValue(member, "", fmt.Sprintf("$.ucp.%s[%.20q]", member, version), err)
			continue
		}
		p.UCP.SupportedVersions[ucp.Version(version)] = link
	}
}

// isAbsent allows for PHP, which writes an empty object as a list.
func isAbsent(raw json.RawMessage) bool { return raw == nil || string(raw) == "[]" }
