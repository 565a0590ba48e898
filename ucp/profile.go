package ucp

import (
	"encoding/json"
	"errors"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// A Profile is the document in which a business or a platform says what it can do.
type Profile struct {
	UCP   Metadata `json:"ucp"`
	Keys  []JWK    `json:"keys,omitzero"`
	Extra Extra    `json:"-"`
}

// Metadata is the "ucp" member of a profile or a response.
type Metadata struct {
	Version Version `json:"version,omitzero"`
	Status  string  `json:"status,omitzero"` // "success" or "error"; empty means success
	// SupportedVersions gives the URL of the profile for each older release.
	SupportedVersions map[Version]string  `json:"supported_versions,omitzero"`
	Services          Services            `json:"services,omitzero"`
	Capabilities      Capabilities        `json:"capabilities,omitzero"`
	PaymentHandlers   PaymentHandlers     `json:"payment_handlers,omitzero"`
	MapOrder          map[string][]string `json:"map_order,omitzero"` // display order of a registry's keys
	// RequestConstraints is a schema fragment that the next request should meet.
	RequestConstraints json.RawMessage `json:"request_constraints,omitzero"`
	Extra              Extra           `json:"-"`
}

// Services lists the bindings of each service, by its reverse-domain name.
type Services map[string][]Service

// A Service is one transport's binding of a service.
type Service struct {
	ID        string          `json:"id,omitzero"`
	Version   Version         `json:"version,omitzero"`
	Spec      string          `json:"spec,omitzero"`
	Transport Transport       `json:"transport,omitzero"`
	Endpoint  string          `json:"endpoint,omitzero"`
	Schema    string          `json:"schema,omitzero"`
	Config    json.RawMessage `json:"config,omitzero"`
	Extra     Extra           `json:"-"`
}

// Capabilities lists the versions of each capability, by its reverse-domain name.
type Capabilities map[string][]Capability

// A Capability is one version of a capability or an extension.
type Capability struct {
	ID      string  `json:"id,omitzero"`
	Version Version `json:"version,omitzero"`
	Spec    string  `json:"spec,omitzero"`
	Schema  string  `json:"schema,omitzero"`
	// Extends names an extension's parents. One of them is enough.
	Extends  Parents         `json:"extends,omitzero"`
	Requires *Requirements   `json:"requires,omitzero"`
	Config   json.RawMessage `json:"config,omitzero"` // defined by the capability
	Extra    Extra           `json:"-"`
}

// Parents are capability names. On the wire a single one is a bare string.
type Parents []string

// MarshalJSON writes one name as a string and several as an array.
func (p Parents) MarshalJSON() ([]byte, error) {
	if len(p) == 1 {
		return json.Marshal(p[0])
	}
	return json.Marshal([]string(p))
}

// UnmarshalJSON reads a string or an array.
func (p *Parents) UnmarshalJSON(data []byte) error {
	if err := wire.CheckReceiver(p); err != nil {
		return err
	}
	if len(data) > 0 && data[0] == '"' {
		*p = Parents{""}
		return wire.Unmarshal(data, &(*p)[0])
	}
	return wire.Unmarshal(data, (*[]string)(p))
}

// Requirements are the versions that an extension needs.
type Requirements struct {
	Protocol     *VersionRange           `json:"protocol,omitzero"`
	Capabilities map[string]VersionRange `json:"capabilities,omitzero"`
	Extra        Extra                   `json:"-"`
}

// A VersionRange is inclusive. An empty Max leaves it open.
type VersionRange struct {
	Min   Version `json:"min"`
	Max   Version `json:"max,omitzero"`
	Extra Extra   `json:"-"`
}

// Contains reports whether v is in the range.
func (r VersionRange) Contains(v Version) bool { return v >= r.Min && (r.Max == "" || v <= r.Max) }

// PaymentHandlers lists the instances of each handler, by its reverse-domain name.
type PaymentHandlers map[string][]PaymentHandler

// ByID finds the handler that an instrument's HandlerID refers to.
func (hs PaymentHandlers) ByID(id string) (name string, handler PaymentHandler, ok bool) {
	for n, list := range hs {
		for _, h := range list {
			// Ids should be unique. If they are not, answer the same every time.
			if h.ID == id && (!ok || n < name) {
				name, handler, ok = n, h, true
			}
		}
	}
	return name, handler, ok
}

// A PaymentHandler declares one way to acquire instruments.
type PaymentHandler struct {
	ID      string  `json:"id"`
	Version Version `json:"version,omitzero"`
	Spec    string  `json:"spec,omitzero"`
	Schema  string  `json:"schema,omitzero"`
	// AvailableInstruments narrows what the handler may produce. Nil means anything.
	AvailableInstruments []AvailableInstrument `json:"available_instruments,omitzero"`
	Config               json.RawMessage       `json:"config,omitzero"` // defined by the handler
	Extra                Extra                 `json:"-"`
}

// An AvailableInstrument is a type of instrument that a handler accepts.
type AvailableInstrument struct {
	Type        string          `json:"type"`
	Constraints json.RawMessage `json:"constraints,omitzero"`
	Extra       Extra           `json:"-"`
}

// A JWK is a public key in a profile.
type JWK struct {
	KeyID     string   `json:"kid,omitzero"`
	KeyType   string   `json:"kty,omitzero"`
	Curve     string   `json:"crv,omitzero"`
	X         string   `json:"x,omitzero"`
	Y         string   `json:"y,omitzero"`
	N         string   `json:"n,omitzero"`
	E         string   `json:"e,omitzero"`
	Algorithm string   `json:"alg,omitzero"`
	Use       string   `json:"use,omitzero"`
	KeyOps    []string `json:"key_ops,omitzero"`
	Extra     Extra    `json:"-"`
}

// Release 2026-01-11 has a list of named capabilities, and one object for all
// the bindings of a service.
func init() {
	wire.Alternative(func(raw []byte, caps *Capabilities) error {
		var list []Capability
		if err := wire.Unmarshal(raw, &list); err != nil {
			return err
		}
		*caps = Capabilities{}
		for _, c := range list {
			var name string
			if !wire.Take(&c.Extra, "name", &name) {
				return errors.New("a capability has no name")
			}
			(*caps)[name] = append((*caps)[name], c)
		}
		return nil
	})
	wire.Alternative(func(raw []byte, list *[]Service) error {
		var shared Service
		if err := wire.Unmarshal(raw, &shared); err != nil {
			return err
		}
		for _, transport := range []Transport{TransportREST, TransportMCP, TransportA2A, TransportEmbedded} {
			var s Service
			if wire.Take(&shared.Extra, string(transport), &s) {
				s.Version, s.Spec, s.Transport = shared.Version, shared.Spec, transport
				*list = append(*list, s)
			}
		}
		if *list == nil || shared.Extra != nil {
			*list = append(*list, shared)
		}
		return nil
	})
}
