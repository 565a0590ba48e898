package failures

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// placeholder matches %name and %1 as in Magento, {{ name }} and %name% as in
// Symfony, and %{name} and {name}.
var placeholder = regexp.MustCompile(`\{\{ ?\w+ ?\}\}|%?\{\w+\}|%[A-Za-z_]\w*%|%\w+`)

// These keep a filled message within a fixed size of its template.
const (
	maxPlaceholders = 16
	maxValueBytes   = 200
)

// parameters are the values that a framework sends beside a message's template.
type parameters map[string]json.RawMessage

func parametersOf(object ucp.Extra) parameters {
	raw := object["parameters"]
	if raw == nil {
		raw = object["params"]
	}
	if raw == nil {
		return nil
	}
	p := parameters{}
	var list []json.RawMessage
	if wire.Unmarshal(raw, &list) == nil {
		for i, value := range list {
			p[strconv.Itoa(i+1)] = value
		}
		return p
	}
	var named ucp.Extra
	_ = wire.Unmarshal(raw, &named) // any other shape fills nothing
	return parameters(named)
}

// fill replaces the placeholders that have a value, and leaves all else.
func (p parameters) fill(template string) string {
	if len(p) == 0 {
		return template
	}
	filled := 0
	return placeholder.ReplaceAllStringFunc(template, func(mark string) string {
		raw := p[mark]
		if raw == nil {
			raw = p[strings.Trim(mark, "%{} ")]
		}
		if len(raw) == 0 || filled == maxPlaceholders {
			return mark
		}
		filled++
		return valueText(raw)
	})
}

// valueText never cuts a value, since Scrub would not know half of a secret. An
// object or a list may be the request itself.
func valueText(raw json.RawMessage) string {
	if len(raw) > maxValueBytes || raw[0] == '{' || raw[0] == '[' {
		return "…"
	}
	var text string
	if wire.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}
