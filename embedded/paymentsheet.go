package embedded

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// paymentSheet has all that a buyer must see before paying.
func paymentSheet(business string, p Payment) sheet {
	co := p.Checkout
	terms := co.Terms()
	v := display.View{
		Notes: display.NewNotes(co, display.Warnings(co.Messages)),
		Money: func(amount int64) string { return ucp.Money{Amount: amount, Currency: co.Currency}.String() },
	}
	b := sheetBuilder{
		sheet:    sheet{Title: "Pay " + hostOf(business), Agree: "Pay " + terms.Total.String(), Marks: map[int]mark{}},
		loopback: strings.HasPrefix(business, "http://"),
	}
	for i, l := range co.LineItems {
		b.row(display.ItemName(l.Item), "× "+l.QuantityText())
		b.notes(v.Notes.Take(display.Line(i)))
	}
	b.delivery(v.Notes, terms.Deliveries, co.Fulfillment)
	if p.Instrument.ID != "" {
		b.row("With", instrumentText(p.Instrument))
	}
	b.rows(v.Discounts(co.Discounts))
	b.rows(v.Memberships(co.Loyalty))
	b.rows(v.Totals(co.Totals))
	b.rows(v.Terms(co.Payment))
	for _, m := range v.Notes.Rest() {
		b.note(m, cmp.Or(m.Path, "this order"))
	}
	for _, l := range co.Links {
		if url := b.safe(l.URL); url != "" {
			b.marked(mark{Kind: "link", Link: url}, display.LinkName(l), "")
		}
	}
	return b.sheet
}

type sheetBuilder struct {
	sheet
	loopback bool
}

func (b *sheetBuilder) row(label, value string) { b.Rows = append(b.Rows, [2]string{label, value}) }

func (b *sheetBuilder) marked(m mark, label, value string) {
	b.Marks[len(b.Rows)] = m
	b.row(label, value)
}

func (b *sheetBuilder) rows(rows []display.Row) {
	for _, row := range rows {
		b.row(row.Label, row.Value)
		for _, d := range row.Details {
			b.marked(mark{Kind: "detail"}, d.Label, d.Value)
		}
		b.notes(row.Notes)
	}
}

func (b *sheetBuilder) notes(messages []ucp.Message) {
	for _, m := range messages {
		b.note(m, "")
	}
}

// note adds a warning. about is for one that does not stand under its subject.
func (b *sheetBuilder) note(m ucp.Message, about string) {
	k := mark{Kind: "warning", Link: b.safe(m.URL)}
	if display.IsDisclosure(m) {
		k.Kind, k.Image = "disclosure", b.safe(m.ImageURL)
		k.Unshowable = k.Image != m.ImageURL
	}
	b.marked(k, display.Join(" about ", "Note", about), m.Content)
}

func (b *sheetBuilder) delivery(notes *display.Notes, deliveries []ucp.Delivery, f *ucp.Fulfillment) {
	for _, d := range deliveries {
		if d.Destination != nil {
			b.row("To", display.Destination(*d.Destination))
		}
		if d.Option != nil {
			b.row("By", cmp.Or(d.Option.Title, d.Option.ID))
		}
	}
	b.notes(notes.Take(display.Fulfillment))
	if f == nil {
		return
	}
	for i, method := range f.Methods {
		for j, g := range method.Groups {
			for k, o := range g.Options {
				for _, m := range notes.Take(display.Option(i, j, k)) {
					b.note(m, fmt.Sprintf("%.120s", cmp.Or(o.Title, o.ID)))
				}
			}
		}
	}
}

// safe returns a URL that the page may load or link to, or "".
func (b *sheetBuilder) safe(url string) string {
	if !httpx.SafeLink(url, b.loopback) {
		return ""
	}
	return url
}
