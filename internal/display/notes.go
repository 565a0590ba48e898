package display

import (
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/ucpkit/ucpkit/internal/jsonpath"
	"github.com/ucpkit/ucpkit/ucp"
)

// IsDisclosure reports whether a message must stay beside what it is about.
func IsDisclosure(m ucp.Message) bool { return m.Presentation == ucp.PresentationDisclosure }

// Warnings returns the messages that a buyer must be shown. As in
// checkout.Triage, one of an unknown type and no severity is a warning.
func Warnings(messages []ucp.Message) (warnings []ucp.Message) {
	for _, m := range messages {
		unknown := m.Type != ucp.MessageError && m.Type != ucp.MessageInfo && m.Severity == ""
		if m.Type == ucp.MessageWarning || unknown || IsDisclosure(m) {
			warnings = append(warnings, m)
		}
	}
	return warnings
}

// A Part is a piece of a resource that messages are shown beside, as a JSON Pointer.
type Part string

// The parts that a resource has one of.
const (
	Fulfillment Part = "/fulfillment" // all of it but the options
	OnlyProduct Part = "/product"

	acceptedTerm Part = "/payment/accepted_term"
)

// Line is a line item of a cart, a checkout or an order.
func Line(i int) Part { return Part(fmt.Sprintf("/line_items/%d", i)) }

// Total is an entry of a resource's totals.
func Total(i int) Part { return Part(fmt.Sprintf("/totals/%d", i)) }

// Product is a product of a search or a lookup.
func Product(i int) Part { return Part(fmt.Sprintf("/products/%d", i)) }

// Variant is a variant of the product p.
func (p Part) Variant(i int) Part { return Part(fmt.Sprintf("%s/variants/%d", p, i)) }

// Option is a way to deliver a package.
func Option(method, group, option int) Part {
	return Part(fmt.Sprintf("/fulfillment/methods/%d/groups/%d/options/%d", method, group, option))
}

var enclosingPart = regexp.MustCompile(`^(/(?:line_items/\d+|totals/\d+|discounts/applied/\d+|loyalty/[^/]+` +
	`|payment/(?:terms/\d+|accepted_term)|fulfillment(?:/methods/\d+/groups/\d+/options/\d+)?` +
	`|(?:product|products/\d+)(?:/variants/\d+)?))(?:/|$)`)

// partOf returns the smallest part that holds a node, or "".
func partOf(pointer string) Part {
	if match := enclosingPart.FindStringSubmatch(pointer); match != nil {
		return Part(match[1])
	}
	return ""
}

// These keep the work and the output linear in the size of a resource. A
// message beyond either is shown once, among the rest.
const (
	// maxSearches bounds the paths with a wildcard or a filter, each of which
	// can read the whole resource.
	maxSearches = 64
	// maxRepeated bounds the bytes spent on showing messages more than once.
	maxRepeated = 256 << 10
)

// Notes hands out a resource's messages by the part that each is about. What
// nobody takes is in Rest, so a message cannot be lost with its part.
type Notes struct {
	messages []ucp.Message
	byPart   map[Part][]int
	untaken  []int // for each message, how many of its parts are yet to be shown
}

// NewNotes sorts messages, whose paths point into resource. Disclosures come first.
func NewNotes(resource any, messages []ucp.Message) *Notes {
	n := &Notes{byPart: map[Part][]int{}, untaken: make([]int, len(messages))}
	for _, disclosures := range []bool{true, false} {
		for _, m := range messages {
			if IsDisclosure(m) == disclosures {
				n.messages = append(n.messages, m)
			}
		}
	}
	l := locator{
		document: sync.OnceValues(func() (any, error) { return jsonpath.Document(resource) }),
		searched: map[string][]Part{},
	}
	const labelSize = 32
	budget := maxRepeated
	for i, m := range n.messages {
		parts := l.parts(m.Path)
		size := labelSize + len(m.Content) + len(m.URL) + len(m.ImageURL)
		if len(parts) == 0 || len(parts)-1 > budget/size {
			n.untaken[i] = 1
			continue
		}
		budget -= (len(parts) - 1) * size
		n.untaken[i] = len(parts)
		for _, p := range parts {
			n.byPart[p] = append(n.byPart[p], i)
		}
	}
	return n
}

// Discloses reports whether a part has a disclosure, and so may not be left out.
func (n *Notes) Discloses(p Part) bool {
	list := n.byPart[p]
	return len(list) > 0 && IsDisclosure(n.messages[list[0]])
}

// Take returns the messages to show beside a part.
func (n *Notes) Take(p Part) (messages []ucp.Message) {
	for _, i := range n.byPart[p] {
		messages = append(messages, n.messages[i])
		n.untaken[i]--
	}
	delete(n.byPart, p)
	return messages
}

// Rest returns the messages about the whole resource, or about a part that was
// not taken. Show each with its path.
func (n *Notes) Rest() (messages []ucp.Message) {
	for i, m := range n.messages {
		if n.untaken[i] > 0 {
			messages = append(messages, m)
		}
	}
	return messages
}

// A locator finds the parts that paths select.
type locator struct {
	document func() (any, error)
	searched map[string][]Part
}

func (l locator) parts(path string) []Part {
	if parts, ok := l.searched[path]; ok {
		return parts
	}
	parsed, err := jsonpath.Parse(path)
	if err != nil {
		return nil
	}
	if node, ok := jsonpath.Singular(parsed); ok {
		return []Part{partOf(node.Pointer())}
	}
	if len(l.searched) == maxSearches {
		return nil
	}
	document, err := l.document()
	if err != nil {
		return nil
	}
	var parts []Part
	for _, node := range parsed.SelectLocated(document) {
		parts = append(parts, partOf(node.Path.Pointer()))
	}
	slices.Sort(parts)
	l.searched[path] = slices.Compact(parts)
	return l.searched[path]
}
