package permalink

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// Build returns a link's URL. It refuses secrets with ErrSecret, personal
// details with ErrPersonal, a URL over the budget with ErrTooLong, and the
// fields of an extension that the business lacks with ucp.ErrNotNegotiated.
//
// Secrets are known by their names and by the shape of bearer tokens, which
// guards against mistakes and proves nothing about a value under another name.
func (b *Builder) Build(l Link) (string, error) {
	fields, err := b.fields(l.Request)
	if err != nil {
		return "", fmt.Errorf("permalink: %w", err)
	}
	text, err := b.format(l, fields)
	if err != nil {
		return "", fmt.Errorf("permalink: %w", err)
	}
	return text, nil
}

// fields returns what the request has beyond the compact path.
func (b *Builder) fields(r checkout.Request) ([]param, error) {
	data, err := wire.MarshalRequest(&r)
	if err != nil {
		return nil, err
	}
	var members any
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	if err := d.Decode(&members); err != nil {
		return nil, err
	}
	var fields []param
	for _, p := range flatten(nil, members) {
		switch {
		case p.is("line_items/*/item/id", "line_items/*/quantity"), p.unlinkable() && !p.secret():
		case b.proposal && p.is("context/payment/*/handler"):
			fields = append(fields, param{[]string{"context", "payment_handlers", p.path[2]}, p.value})
		case b.proposal && p.is("context/payment"): // the proposal names only handlers
		default:
			fields = append(fields, p)
		}
	}
	return fields, nil
}

func (b *Builder) checkField(p param) error {
	switch {
	case len(p.path) > maxDepth || p.path[0] == "" || p.path[0] == "continue_to":
		return fmt.Errorf("%q cannot be a field of a link", p.name())
	case p.is("fulfillment/methods/1"):
		return errors.New("a link cannot share lines among several fulfillment methods")
	case p.is("fulfillment"):
		return b.require(ucp.CapabilityFulfillment, "fulfillment")
	case p.is("discounts"):
		return b.require(ucp.CapabilityDiscount, "discounts")
	}
	return nil
}

// screen returns an error if p must not be in a link. It never quotes a value.
func (b *Builder) screen(p param) error {
	switch name := p.name(); {
	case p.secret():
		return fmt.Errorf("%q: %w", name, ErrSecret)
	case !b.cfg.AllowPersonal && p.personal():
		return fmt.Errorf("%q: %w", name, ErrPersonal)
	case !isText(name) || !isText(p.value):
		return fmt.Errorf("%q has a control character or is not UTF-8", name)
	}
	return nil
}

func (b *Builder) format(l Link, fields []param) (string, error) {
	items, err := formatItems(l.Request.LineItems)
	if err != nil {
		return "", err
	}
	var query []string
	screened := slices.Clone(fields)
	if l.ContinueTo != "" {
		inside, err := checkContinueTo(l.ContinueTo)
		if err != nil {
			return "", err
		}
		query, screened = append(query, formatPair("continue_to", l.ContinueTo)), append(screened, inside...)
	}
	for _, p := range fields {
		if err := b.checkField(p); err != nil {
			return "", err
		}
		query = append(query, formatPair(p.name(), p.value))
	}
	for _, name := range slices.Sorted(maps.Keys(l.Params)) {
		path := pointer(name)
		if name == "" || name == "continue_to" || b.isField(path[0]) || l.Request.Extra[path[0]] != nil {
			return "", fmt.Errorf("Params has %q, which is empty or belongs in Request or ContinueTo", name)
		}
		for _, value := range l.Params[name] {
			query, screened = append(query, formatPair(name, value)), append(screened, param{path, value})
		}
	}
	for _, p := range screened {
		if err := b.screen(p); err != nil {
			return "", err
		}
	}

	text := b.endpoint.String()
	if items != "" {
		text += "/" + items
	}
	if query != nil {
		text += "?" + strings.Join(query, "&")
	}
	if len(text) > b.cfg.MaxLength {
		return "", fmt.Errorf("%w: %d bytes, and at most %d are allowed", ErrTooLong, len(text), b.cfg.MaxLength)
	}
	return text, nil
}

// isField reports whether a pointer's first token is a member of a request or a resource.
func (b *Builder) isField(root string) bool {
	t, _ := member(requestType, root)
	return t != nil || param{path: []string{root}}.unlinkable() || slices.Contains(b.cfg.Fields, root)
}

// readable keeps slashes as the specification writes them, and avoids "+",
// which only forms read as a space.
var readable = strings.NewReplacer("%2F", "/", "+", "%20")

func formatPair(name, value string) string {
	return readable.Replace(url.QueryEscape(name) + "=" + url.QueryEscape(value))
}
