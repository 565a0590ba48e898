package embedded

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/idna"

	"github.com/ucpkit/ucpkit/ucp"
)

var (
	//go:embed page/page.html
	pageFiles    embed.FS
	pageTemplate = template.Must(template.ParseFS(pageFiles, "page/page.html"))
	//go:embed page/page.js
	pageScript template.JS
	//go:embed page/page.css
	pageStyle template.CSS
)

// An outcome replaces the frame once the session has ended.
type outcome struct {
	Title    string   `json:"title"`
	Lines    []string `json:"lines,omitzero"`
	Link     string   `json:"link,omitzero"`
	LinkText string   `json:"link_text,omitzero"`
	Next     string   `json:"next,omitzero"` // the host's own, and followed at once
}

// pageSetup is what the script is told.
type pageSetup struct {
	URL    string `json:"url,omitzero"`
	Origin string `json:"origin"`
	Token  string `json:"token"`
	Ready  string `json:"ready"` // the handshake's method
	// The replies that the script gives by itself, in the release's form.
	Success    json.RawMessage `json:"success"`
	OutOfOrder json.RawMessage `json:"outOfOrder"`
	Fault      json.RawMessage `json:"fault"`
	Outcome    *outcome        `json:"outcome,omitzero"`
}

func (v *visit) servePage(w http.ResponseWriter, r *http.Request) {
	rec, s, nonce := v.record, v.session, rand.Text()
	prefix, _, _ := rec.Frame.Kind.prefixes()
	setup := pageSetup{
		URL: rec.Frame.URL, Origin: rec.Frame.Origin, Token: rec.Token, Ready: prefix + "ready",
		Success: s.reply(nil, result{}, nil), OutOfOrder: s.reply(nil, result{}, refuseOrder), Fault: s.reply(nil, result{}, refuseFault),
	}
	if rec.State.Ended {
		setup.URL, setup.Outcome = "", cmp.Or(rec.Outcome, &outcome{Title: "This page has closed"})
	}
	var body bytes.Buffer
	err := pageTemplate.Execute(&body, map[string]any{
		"Kind": rec.Frame.Kind, "Business": hostOf(rec.Business), "ContinueURL": rec.Frame.ContinueURL,
		"Scheme": v.page.ColorScheme, "Nonce": nonce, "Setup": setup, "Script": pageScript, "Style": pageStyle,
	})
	if err != nil {
		v.handler.unavailable(w, r, err)
		return
	}
	images := "https:" // a disclosure's picture can be anywhere
	if strings.HasPrefix(rec.Frame.Origin, "http://") {
		images += " http:" // a business on loopback
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", fmt.Sprintf(
		"default-src 'none'; script-src 'nonce-%[1]s'; style-src 'nonce-%[1]s'; connect-src 'self'; frame-src %[2]s; img-src %[4]s; "+
			"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; frame-ancestors %[3]s",
		nonce, rec.Frame.Origin, strings.Join(append([]string{"'self'"}, v.handler.cfg.FrameAncestors...), " "), images))
	w.Header().Set("Referrer-Policy", "strict-origin") // the business learns who hosts it, but not the page's id
	_, _ = body.WriteTo(w)                             // the browser has gone
}

func (v *visit) outcomeOf(ctx context.Context, e Event) *outcome {
	if e.Type == EventError {
		if len(e.ContinueURL) > maxOutcomeLink {
			e.ContinueURL = v.record.Frame.ContinueURL
		}
		o := &outcome{Title: "This cannot be finished here", Link: e.ContinueURL, LinkText: "Continue at " + hostOf(e.ContinueURL)}
		for _, m := range e.Messages {
			if m.Type == ucp.MessageError && len(o.Lines) < 5 {
				o.Lines = append(o.Lines, fmt.Sprintf("%.500s", m.Content))
			}
		}
		return o
	}
	o := &outcome{Title: "Your cart is ready"}
	if co := e.Checkout; co != nil {
		o.Title, o.Lines = "Your order is placed", []string{fmt.Sprintf("Order %.500s", cmp.Or(co.Order.Label, co.Order.ID))}
		if total, ok := co.Total(); ok {
			o.Lines = append(o.Lines, "Total "+total.String())
		}
		for _, c := range co.Changes {
			o.Lines = append(o.Lines, fmt.Sprintf("You confirmed %.500s, and the order has %.500s.", c.Was, c.Now))
		}
		if len(co.Order.PermalinkURL) <= maxOutcomeLink && safeLink(v.session.shop, co.Order.PermalinkURL) {
			o.Link, o.LinkText = co.Order.PermalinkURL, "View it at "+hostOf(co.Order.PermalinkURL)
		}
	}
	if v.page.NextURL != nil {
		if next, err := v.page.NextURL(ctx, e); err != nil {
			v.handler.cfg.OnError(ctx, fmt.Errorf("embedded: NextURL: %w", err))
		} else {
			o.Next = next
		}
	}
	return o
}

// hostOf names a URL's host in ASCII, so that it cannot pass for another.
func hostOf(raw string) string {
	u, err := url.Parse(raw)
	if err != nil {
		return ""
	}
	host, _ := idna.Punycode.ToASCII(u.Host) // it converts what it can
	return host
}
