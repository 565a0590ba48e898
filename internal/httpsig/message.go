// Package httpsig signs and verifies HTTP messages as UCP does: by RFC 9421
// from release 2026-04-08 on, and by a detached JWS before.
package httpsig

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/dunglas/httpsfv"

	"github.com/ucpkit/ucpkit/internal/httpx"
)

// A Message is a request, or a response if URL is nil.
type Message struct {
	Method string
	URL    *url.URL // the public one
	Status int
	Header http.Header
	Body   []byte
}

// required lists what a signature must cover, in the specification's order.
func (m *Message) required() []string {
	names := []string{"@status"}
	if m.URL != nil {
		names = []string{"@method", "@authority", "@path"}
		if m.URL.RawQuery != "" {
			names = append(names, "@query")
		}
		for _, name := range []string{"ucp-agent", "signature-agent", "idempotency-key"} {
			if m.Header.Values(name) != nil {
				names = append(names, name)
			}
		}
	}
	if len(m.Body) > 0 {
		names = append(names, "content-digest", "content-type")
	}
	return names
}

// base returns the bytes that are signed.
func (m *Message) base(input httpsfv.InnerList) ([]byte, error) {
	base, seen := make([]byte, 0, 1024), map[string]bool{}
	for _, component := range input.Items {
		id, err := httpsfv.Marshal(component)
		if err != nil || seen[id] {
			return nil, errors.New("a component is malformed or listed twice")
		}
		seen[id] = true
		value, err := m.component(component)
		if err != nil {
			return nil, fmt.Errorf("component %.60s %w", id, err)
		}
		if strings.ContainsAny(value, "\r\n") { // it could pass for further components
			return nil, fmt.Errorf("component %.60s has a line break", id)
		}
		base = append(append(append(append(base, id...), ": "...), value...), '\n')
	}
	params, err := httpsfv.Marshal(input)
	return append(append(base, `"@signature-params": `...), params...), err
}

var errComponent = errors.New("is not supported")

func (m *Message) component(c httpsfv.Item) (string, error) {
	name, _ := c.Value.(string)
	params := len(c.Params.Names())
	key, hasKey := param[string](c.Params, "key")
	switch {
	case name == "" || name != strings.ToLower(name), params > 1, params == 1 && (!hasKey || name[0] == '@'):
		return "", errComponent
	case name[0] == '@':
		return m.derived(name)
	}
	values := m.Header.Values(name)
	if values == nil {
		return "", errors.New("is absent")
	}
	if hasKey {
		member, ok := dictionary(values).Get(key)
		if !ok {
			return "", errors.New("is absent")
		}
		return httpsfv.Marshal(member)
	}
	trimmed := make([]string, len(values))
	for i, v := range values {
		trimmed[i] = strings.Trim(v, " \t")
	}
	return strings.Join(trimmed, ", "), nil
}

func (m *Message) derived(name string) (string, error) {
	if m.URL == nil {
		if name == "@status" {
			return strconv.Itoa(m.Status), nil
		}
		return "", errComponent
	}
	switch name {
	case "@method":
		return m.Method, nil
	case "@scheme":
		return m.URL.Scheme, nil
	case "@authority":
		return strings.TrimPrefix(httpx.Origin(m.URL), m.URL.Scheme+"://"), nil
	case "@path":
		return cmp.Or(m.URL.EscapedPath(), "/"), nil
	case "@query":
		return "?" + m.URL.RawQuery, nil
	case "@request-target":
		return m.URL.RequestURI(), nil
	case "@target-uri":
		return httpx.Origin(m.URL) + m.URL.RequestURI(), nil
	}
	return "", errComponent
}

const maxHeader = 16 << 10

// dictionary reads a header. One that is malformed or too long is empty.
func dictionary(values []string) *httpsfv.Dictionary {
	if text := strings.Join(values, ", "); len(text) <= maxHeader {
		if d, err := httpsfv.UnmarshalDictionary([]string{strings.Trim(text, " \t")}); err == nil {
			return d
		}
	}
	return httpsfv.NewDictionary()
}

// item returns a dictionary's member if it is a T.
func item[T any](d *httpsfv.Dictionary, name string) (T, bool) {
	member, _ := d.Get(name)
	it, _ := member.(httpsfv.Item)
	value, ok := it.Value.(T)
	return value, ok
}

// param returns a parameter if it is a T.
func param[T any](p *httpsfv.Params, name string) (T, bool) {
	raw, _ := p.Get(name)
	value, ok := raw.(T)
	return value, ok
}

// AgentProfile returns the URL that UCP-Agent names, or "".
func AgentProfile(h http.Header) string {
	profile, _ := item[string](dictionary(h.Values("Ucp-Agent")), "profile")
	return profile
}
