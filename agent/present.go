package agent

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/ucp"
)

// view begins to show a resource. End with r.warnings(v.Notes.Rest(), nil).
func (r *reply) view(resource any, messages []ucp.Message, currency string) display.View {
	return display.View{
		Notes: display.NewNotes(resource, display.Warnings(messages)),
		Money: func(amount int64) string { return r.money(amount, currency) },
		Quote: func(s string) string { return r.quote(s, requiredText) },
	}
}

// eachPart calls show for the first entries of a list and for any other that
// has a disclosure, and returns how many are left.
func eachPart[T any](entries []T, most int, discloses func(int) bool, show func(int, T)) (left int) {
	for i, e := range entries {
		if i < most || discloses(i) {
			show(i, e)
		} else {
			left++
		}
	}
	return left
}

// eachLine shows line items, each followed by its warnings. show returns the item's name.
func eachLine[T any](r *reply, v display.View, lines []T, show func(T) string) {
	discloses := func(i int) bool { return v.Notes.Discloses(display.Line(i)) }
	r.more(eachPart(lines, maxEntries, discloses, func(i int, l T) {
		r.warnings(v.Notes.Take(display.Line(i)), []string{show(l)})
	}))
}

// required returns the entries of a list that the buyer must see. Only an
// absurd number of them is cut.
func required[T any](r *reply, entries []T) []T {
	if len(entries) > maxRequired {
		r.linef("WARNING: %d entries of the next list cannot be shown here. Read them on the business's page before buying.", len(entries)-maxRequired)
	}
	return entries[:min(len(entries), maxRequired)]
}

func (r *reply) basket(v display.View, lines []ucp.LineItem, totals ucp.Totals) {
	eachLine(r, v, lines, func(l ucp.LineItem) string {
		name := r.itemName(l.Item)
		r.linef("- %s x %s, id %s, at %s", r.quantity(l.Item.QuantityUnit, l.Quantity), name, r.handles.item(l.Item.ID), v.Money(l.Item.Price))
		return name
	})
	r.totals(v, totals)
}

// itemName falls back on the item's handle, since an id can hold a secret.
func (r *reply) itemName(item ucp.Item) string {
	if item.Title == "" {
		return r.handles.item(item.ID)
	}
	return r.quote(item.Title, shortText)
}

// totals shows every entry, in the business's order and with its label. The
// type comes first, so that no label can pass a fee off as the total.
func (r *reply) totals(v display.View, totals ucp.Totals) {
	rows := v.Totals(required(r, totals))
	var parts []string
	for i, row := range rows {
		t := totals[i]
		text := r.word(string(t.Type))
		if t.DisplayText != "" && !strings.EqualFold(t.DisplayText, text) {
			text += " " + row.Label
		}
		text += " " + row.Value
		for _, d := range row.Details[:min(len(row.Details), maxEntries)] {
			text += " (of which " + display.Join(" ", d.Label, d.Value) + ")"
		}
		parts = append(parts, text)
	}
	if parts != nil {
		r.linef("%s", strings.Join(parts, ", "))
	}
	for _, row := range rows {
		r.warnings(row.Notes, []string{row.Name})
	}
}

// rows shows rows of one kind. A provisional one is a warning, which the model repeats.
func (r *reply) rows(kind string, rows []display.Row) {
	shown := len(required(r, rows))
	for i, row := range rows {
		if i >= shown && row.Notes == nil {
			continue
		}
		line := display.Join(": ", display.Join(" ", kind, row.Label), row.Value)
		if row.Provisional {
			line = "WARNING: " + line
		}
		r.linef("%s", line)
		for _, d := range required(r, row.Details) {
			r.linef("- %s", display.Join(": ", d.Label, d.Value))
		}
		r.warnings(row.Notes, []string{row.Name})
	}
}

func (r *reply) benefits(v display.View, discounts *ucp.Discounts, loyalty ucp.Loyalty) {
	r.rows("Discount", v.Discounts(discounts))
	r.rows("Membership", v.Memberships(loyalty))
}

func (r *reply) links(links []ucp.Link) {
	var parts []string
	for _, l := range required(r, links) {
		if url := r.link(l.URL); url != "" {
			parts = append(parts, display.Join(" ", r.quote(display.LinkName(l), shortText), url))
		}
	}
	if parts != nil {
		r.linef("Links to show the buyer: %s", strings.Join(parts, ", "))
	}
}

// warnings shows what a buyer must be told. Disclosures are never left out or
// shortened. about has the names of what the messages concern, already quoted.
// Without any, each message is shown with its path.
func (r *reply) warnings(messages []ucp.Message, about []string) {
	names := display.Join(", ", about...)
	subject := func(m ucp.Message) string {
		if names != "" {
			return " about " + names
		}
		return r.at(m.Path)
	}
	warnings := display.Warnings(messages)
	for _, m := range warnings {
		if display.IsDisclosure(m) {
			r.linef("DISCLOSURE%s: %s", subject(m), display.Join(" ", r.quote(m.Content, wholeText), r.image(m.ImageURL), r.link(m.URL)))
		}
	}
	for _, m := range required(r, slices.DeleteFunc(warnings, display.IsDisclosure)) {
		r.linef("WARNING%s: %s", subject(m), display.Join(" ", r.quote(m.Content, requiredText), r.link(m.URL)))
	}
}

func (r *reply) image(url string) string {
	if url == "" {
		return ""
	}
	if link := r.link(url); link != "" {
		return "with the image " + link
	}
	return "with an image that can be seen only on the business's page"
}

func (r *reply) at(path string) string {
	if path == "" {
		return ""
	}
	return " at " + r.quote(path, shortText)
}

func (r *reply) problems(messages []ucp.Message) {
	errs := slices.DeleteFunc(slices.Clone(messages), func(m ucp.Message) bool { return m.Type != ucp.MessageError })
	each(r, errs, func(m ucp.Message) { r.linef("Problem%s: %s", r.at(m.Path), r.quote(m.Content, longText)) })
}
