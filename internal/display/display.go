// Package display decides what a buyer is shown, and in which words, for the
// agent's text, the command and the host page alike.
package display

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/ucpkit/ucpkit/ucp"
)

// Join joins the parts that are not empty.
func Join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), separator)
}

// Address returns the whole of an address on one line.
func Address(a ucp.Address) string {
	return Join(", ", Join(" ", a.FirstName, a.LastName), a.StreetAddress, a.ExtendedAddress,
		a.Locality, Join(" ", a.Region, a.PostalCode), a.Country, a.PhoneNumber)
}

// Destination returns all that a destination says, so that no name or second
// address can stand in for where the goods go.
func Destination(d ucp.Destination) string {
	location := cmp.Or(d.LocationAddress, &ucp.Address{})
	return cmp.Or(Join(", ", d.Name, Address(d.Address), Address(*location)), d.ID)
}

// Description returns a description as text, whichever form the business gave.
func Description(d ucp.Description) string {
	if text := cmp.Or(d.Plain, d.Markdown); text != "" {
		return text
	}
	var text strings.Builder
	for tokens := html.NewTokenizer(strings.NewReader(d.HTML)); tokens.Next() != html.ErrorToken; {
		switch token := tokens.Token(); {
		case token.Type == html.TextToken:
			text.WriteString(token.Data)
		case token.Type == html.StartTagToken && (token.Data == "script" || token.Data == "style"):
			tokens.Next() // its content is not for reading
		case !slices.Contains(inlineTags, token.Data):
			text.WriteByte(' ')
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

// inlineTags can stand inside a word or an amount.
var inlineTags = []string{"a", "b", "em", "i", "span", "strong", "u"}

// ItemName returns what to call an item.
func ItemName(item ucp.Item) string { return cmp.Or(item.Title, item.ID) }

// LinkName returns what to call a link.
func LinkName(l ucp.Link) string { return cmp.Or(l.Title, l.Type) }
