package commands

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/ucp"
)

const redacted = "[redacted]"

var (
	secretHeaders = []string{"Authorization", "X-Api-Key", "Signature"}
	secretMembers = []string{"credential", "token", "ap2", "checkout_mandate", "selected_instrument_id"}
	// idKey is the secret in the id of a Shopify cart or checkout.
	idKey = regexp.MustCompile(`((?:\?|%3F)key(?:=|%3D))[\w-]+`)
)

// showRequest prints what a dry run would have sent.
func (a *app) showRequest(r *http.Request) {
	v := struct {
		Method  string            `json:"method"`
		URL     string            `json:"url"`
		Headers map[string]string `json:"headers"`
		Body    json.RawMessage   `json:"body,omitzero"`
	}{Method: r.Method, URL: idKey.ReplaceAllString(r.URL.Redacted(), "${1}"+redacted), Headers: map[string]string{}}
	for name, values := range r.Header {
		if v.Headers[name] = strings.Join(values, ", "); slices.Contains(secretHeaders, name) {
			v.Headers[name] = redacted
		}
	}
	if r.Body != nil {
		if body, _ := io.ReadAll(r.Body); len(body) > 0 { // it is in memory
			v.Body = redact(idKey.ReplaceAll(body, []byte("${1}"+redacted)), false)
		}
	}
	a.show(map[string]any{"dry_run": v}, func(p *output.Printer) {
		p.Line("%s %s", v.Method, v.URL)
		for _, name := range slices.Sorted(maps.Keys(v.Headers)) {
			p.Line("%s: %s", name, v.Headers[name])
		}
		if v.Body != nil {
			p.Line("")
			p.Document(v.Body)
		}
		a.log.Line("Dry run: this was not sent.")
	})
}

// redact hides every value within a secret member, but for its type.
func redact(value json.RawMessage, secret bool) json.RawMessage {
	var object ucp.Extra
	var list []json.RawMessage
	var v any = redacted
	switch {
	case json.Unmarshal(value, &object) == nil:
		// The id of a buyer's listed Shop Pay instrument is its token.
		shopPay := string(object["handler_id"]) == `"shop_pay"` || string(object["type"]) == `"shop_pay"`
		for name, member := range object {
			hidden := slices.Contains(secretMembers, name) || shopPay && name == "id"
			object[name] = redact(member, hidden || secret && name != "type")
		}
		v = object
	case json.Unmarshal(value, &list) == nil:
		for i := range list {
			list[i] = redact(list[i], secret)
		}
		v = list
	case !secret:
		return value
	}
	out, _ := json.Marshal(v) // its parts were JSON already
	return out
}
