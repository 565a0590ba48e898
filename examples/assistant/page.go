package main

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/agent"
	"github.com/ucpkit/ucpkit/examples/assistant/chat"
	"github.com/ucpkit/ucpkit/ucp"
)

var (
	//go:embed static
	static embed.FS
	//go:embed templates
	sources embed.FS
)

// html/template is what shows a business's text as text, and disarms its URLs.
var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"money":     func(amount int64, currency string) ucp.Money { return ucp.Money{Amount: amount, Currency: currency} },
	"words":     func(code any) string { return strings.ReplaceAll(fmt.Sprint(code), "_", " ") },
	"notesOn":   notesOn,
	"notesLeft": notesLeft,
}).ParseFS(sources, "templates/*.html"))

// A view is what the page shows. All of it is read from the store: no shop is called.
type view struct {
	Messages    []chat.Message
	Approval    *agent.Approval
	Purchases   []agent.Status
	Used, Limit ucp.Money
	Shops       map[string]string
	IsStandIn   bool
}

func (a *assistant) show(w http.ResponseWriter, r *http.Request, v visit) (err error) {
	page := view{Used: ucp.Money{Currency: limit.Currency}, Limit: limit, Shops: a.names}
	_, page.IsStandIn = a.model.(standIn)
	if page.Messages, err = v.transcript.Messages(r.Context()); err != nil {
		return err
	}
	pending, err := v.tools.Pending(r.Context())
	if err != nil {
		return err
	}
	if len(pending) > 0 {
		page.Approval = &pending[0]
	}
	if page.Purchases, err = v.tools.Purchases(r.Context()); err != nil {
		return err
	}
	slices.Reverse(page.Purchases)
	for _, s := range page.Purchases {
		page.Used.Amount += s.Purchase.Amount.Amount
	}

	var html bytes.Buffer
	if err := templates.ExecuteTemplate(&html, "page.html", page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, err = html.WriteTo(w)
	return err
}

// notesOn returns the disclosures and warnings that belong beside a line.
func notesOn(a *agent.Approval, line int) []ucp.Message {
	return slices.DeleteFunc(slices.Concat(a.Step.Disclosures, a.Step.Warnings), func(m ucp.Message) bool { return lineOf(a, m) != line })
}

// notesLeft returns those that are beside no line.
func notesLeft(a *agent.Approval) []ucp.Message { return notesOn(a, -1) }

func lineOf(a *agent.Approval, m ucp.Message) int {
	var line int
	if _, err := fmt.Sscanf(m.Path, "$.line_items[%d]", &line); err != nil || line < 0 || line >= len(a.Terms.Lines) {
		return -1
	}
	return line
}
