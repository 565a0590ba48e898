package release

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Profile is a profile of any release, in the newest shape.
type Profile struct {
	ucp.Profile
	// Release is nil if the SDK does not speak the profile's own release.
	Release  *Release
	Warnings []ucp.Warning
	// Malformed lists what was skipped, so that it is not taken for absent.
	Malformed []Malformed
}

// ReadProfile reads a profile of any release. One malformed entry costs only
// that entry. Of a release that the SDK does not speak, the version and the
// links to older ones are enough.
func ReadProfile(data []byte, maxDepth int) (*Profile, error) {
	var root, meta ucp.Extra
	if _, err := wire.Decode(data, &root, maxDepth); err != nil {
		return nil, fmt.Errorf("not a JSON object: %w", err)
	}
	p := &Profile{}
	if !wire.Take(&root, "ucp", &meta) {
		if root["ucp"] != nil && root["version"] == nil {
			return nil, errors.New(`"ucp" is malformed: want an object that has a version`)
		}
		if _, ok := root["version"]; !ok {
			return nil, errors.New(`no "ucp" object, and so no version`)
		}
		p.warn("$", `the "ucp" wrapper is missing`)
		meta, root = root, nil
	}
	if !wire.Take(&meta, "version", &p.UCP.Version) && meta["version"] != nil {
		return nil, fmt.Errorf("ucp.version is malformed: want a string such as %q", august)
	}
	if !IsDate(p.UCP.Version) {
		return nil, fmt.Errorf("ucp.version is %.40q, want a date such as %s", p.UCP.Version, august)
	}
	p.readSupportedVersions(&meta)
	wire.Take(&meta, "map_order", &p.UCP.MapOrder)

	firstShape := isArray(meta["capabilities"]) && len(meta["capabilities"]) > 2
	if isArray(meta["capabilities"]) {
		p.readCapabilityList(&meta)
	} else {
		p.UCP.Capabilities = readRegistry[ucp.Capability](p, &meta, "capabilities")
	}
	var services ucp.Extra
	if wire.Unmarshal(meta["services"], &services) == nil {
		for _, raw := range services {
			firstShape = firstShape || raw[0] == '{' && p.UCP.Capabilities == nil
		}
	}
	p.UCP.Services = readRegistry[ucp.Service](p, &meta, "services")
	p.UCP.PaymentHandlers = readRegistry[ucp.PaymentHandler](p, &meta, "payment_handlers")
	p.Release = Detect(p.UCP.Version, firstShape)

	// Handlers and keys have moved between releases, and servers lag.
	for _, at := range []*ucp.Extra{&root, &meta} {
		if p.UCP.PaymentHandlers == nil {
			p.UCP.PaymentHandlers = readRegistry[ucp.PaymentHandler](p, at, "payment_handlers")
		}
		var payment ucp.Extra
		if wire.Take(at, "payment", &payment) {
			readHandlerList(&payment, &p.UCP)
			if payment["handlers"] != nil {
				p.skip("payment_handlers", "", "$.payment.handlers", "is not a list of handlers")
			}
			if len(payment) > 0 {
				wire.Put(at, "payment", payment)
			}
		}
		p.readKeys(at, "keys")
		p.readKeys(at, "signing_keys")
	}
	p.Extra, p.UCP.Extra = root, meta
	return p, nil
}

func isArray(raw []byte) bool { return len(raw) > 0 && raw[0] == '[' }

func (p *Profile) warn(path, text string) {
	if len(p.Warnings) < 32 {
		p.Warnings = append(p.Warnings, Irregular(path, text))
	}
}

func readRegistry[T any](p *Profile, from *ucp.Extra, member string) map[string][]T {
	var entries ucp.Extra
	if !wire.Take(from, member, &entries) {
		if _, present := (*from)[member]; present {
			p.skip(member, "", "$.ucp."+member, "is not an object keyed by name")
		}
		return nil
	}
	registry := make(map[string][]T, len(entries))
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if member == "services" && !strings.Contains(name, ".") { // no operation could be routed to it
			p.warn(fmt.Sprintf("$.ucp.services[%.80q]", name), "skipped: not a reverse-domain name such as "+ucp.ServiceShopping)
			continue
		}
		if list, ok := readEntries[T](p, member, name, entries[name]); ok {
			registry[name] = list
		}
	}
	return registry
}

func (p *Profile) readKeys(from *ucp.Extra, member string) {
	var list []json.RawMessage
	if !wire.Take(from, member, &list) && (*from)[member] != nil {
		p.warn("$."+member, "skipped as malformed: it is not a list of keys")
	}
	for i, raw := range list {
		var key ucp.JWK
		if err := wire.Unmarshal(raw, &key); err != nil {
			p.warn(fmt.Sprintf("$.%s[%d]", member, i), "skipped as malformed: "+err.Error())
			continue
		}
		if !slices.ContainsFunc(p.Keys[:min(len(p.Keys), 64)], func(k ucp.JWK) bool { return k.KeyID == key.KeyID && k.X == key.X && k.N == key.N }) {
			p.Keys = append(p.Keys, key)
		}
	}
}

// readHandlerList moves the first release's payment.handlers into the registry.
func readHandlerList(payment *ucp.Extra, meta *ucp.Metadata) {
	var list []ucp.PaymentHandler
	wire.Take(payment, "handlers", &list)
	known := map[string]bool{}
	for _, handlers := range meta.PaymentHandlers {
		for _, h := range handlers {
			known[h.ID] = true
		}
	}
	for _, h := range list {
		if known[h.ID] {
			continue
		}
		name := h.ID
		wire.Take(&h.Extra, "name", &name)
		wire.Take(&h.Extra, "config_schema", &h.Schema)
		if meta.PaymentHandlers == nil {
			meta.PaymentHandlers = ucp.PaymentHandlers{}
		}
		meta.PaymentHandlers[name] = append(meta.PaymentHandlers[name], h)
	}
}

// WriteProfile writes a platform's profile in the release's shape.
func (r *Release) WriteProfile(p ucp.Profile) ([]byte, error) {
	p, err := wire.CloneRequest(p) // a copy to mend
	if err != nil {
		return nil, err
	}
	p.UCP.Version = r.Date
	if p.UCP.PaymentHandlers == nil {
		p.UCP.PaymentHandlers = ucp.PaymentHandlers{}
	}
	for _, list := range p.UCP.Capabilities {
		for i := range list {
			if !r.MultiParent && len(list[i].Extends) > 1 {
				list[i].Extends = list[i].Extends[:1]
			}
		}
	}
	if !r.KeysMember && p.Keys != nil {
		wire.Put(&p.Extra, "signing_keys", p.Keys)
		p.Keys = nil
	}
	if r.ListedProfile {
		writeFirstShape(&p)
	}
	return wire.Marshal(&p)
}

func writeFirstShape(p *ucp.Profile) {
	services := map[string]ucp.Service{}
	for name, list := range p.UCP.Services {
		var merged ucp.Service
		for _, s := range list {
			merged.Version, merged.Spec = s.Version, s.Spec
			wire.Put(&merged.Extra, string(s.Transport), ucp.Service{Schema: s.Schema, Endpoint: s.Endpoint})
		}
		services[name] = merged
	}
	capabilities := []ucp.Capability{}
	for _, name := range slices.Sorted(maps.Keys(p.UCP.Capabilities)) {
		for _, c := range p.UCP.Capabilities[name] {
			wire.Put(&c.Extra, "name", name)
			capabilities = append(capabilities, c)
		}
	}
	handlers := []ucp.PaymentHandler{}
	for _, name := range slices.Sorted(maps.Keys(p.UCP.PaymentHandlers)) {
		for _, h := range p.UCP.PaymentHandlers[name] {
			wire.Put(&h.Extra, "name", name)
			wire.Put(&h.Extra, "config_schema", h.Schema)
			if h.Extra["instrument_schemas"] == nil {
				wire.Put(&h.Extra, "instrument_schemas", []string{})
			}
			h.Config = json.RawMessage(cmp.Or(string(h.Config), "{}"))
			h.Schema, h.AvailableInstruments = "", nil
			handlers = append(handlers, h)
		}
	}
	p.UCP.Services, p.UCP.Capabilities, p.UCP.PaymentHandlers = nil, nil, nil
	wire.Put(&p.UCP.Extra, "services", services)
	wire.Put(&p.UCP.Extra, "capabilities", capabilities)
	wire.Put(&p.Extra, "payment", map[string][]ucp.PaymentHandler{"handlers": handlers})
}
