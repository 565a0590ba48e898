package agent

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// A reply builds a result's text. Whatever a business wrote enters it only
// through quote, money, link or a handle.
type reply struct {
	handles  *handles
	loopback bool
	lines    []string
	checkout *checkout.Checkout
	// withheld is why a hand-off's link was left out.
	withheld error
	// noLinks keeps an error's link out, where it would pass the limit uncounted.
	noLinks bool
}

// How much of a business's text, and how many entries of a list, are shown.
const (
	shortText      = 120
	longText       = 400
	disclosureText = 4000
	maxEntries     = 25
)

func (r *reply) linef(format string, args ...any) {
	r.lines = append(r.lines, strings.TrimRight(fmt.Sprintf(format, args...), " "))
}

func (r *reply) text() string { return strings.Join(r.lines, "\n") }

// each calls show for the first entries of a list, and says how many are left.
func each[T any](r *reply, entries []T, show func(T)) {
	for _, e := range entries[:min(len(entries), maxEntries)] {
		show(e)
	}
	if len(entries) > maxEntries {
		r.linef("(and %d more)", len(entries)-maxEntries)
	}
}

// quote marks a business's text as data. It cannot close the marks, begin a
// line, or hold characters that a person would not see.
func (r *reply) quote(s string, limit int) string {
	s = strings.Map(func(c rune) rune {
		switch {
		case c == '«' || c == '»':
			return '"'
		case !unicode.IsPrint(c), unicode.Is(unicode.Variation_Selector, c):
			return ' '
		}
		return c
	}, r.handles.hide(s))
	runes := []rune(strings.Join(strings.Fields(s), " "))
	if len(runes) > limit {
		runes = append(runes[:limit], '…')
	}
	return "«" + string(runes) + "»"
}

var (
	currencyCode = regexp.MustCompile(`^[A-Za-z]{3}$`)
	keyword      = regexp.MustCompile(`^[a-z_]{1,24}$`)
	plainURL     = regexp.MustCompile(`^[!-~]{1,1000}[!-~]{0,1000}$`)
)

func (r *reply) money(amount int64, currency string) string {
	if !currencyCode.MatchString(currency) {
		return fmt.Sprintf("%d minor units of an unknown currency", amount)
	}
	return ucp.Money{Amount: amount, Currency: currency}.String()
}

// word shows a value of an open enum.
func (r *reply) word(s string) string {
	if keyword.MatchString(s) {
		return s
	}
	return r.quote(s, 40)
}

// link returns a URL that a buyer may be sent to, marked as data, or "".
func (r *reply) link(url string) string {
	if !plainURL.MatchString(url) || !httpx.SafeLink(url, r.loopback) {
		return ""
	}
	return "«" + url + "»"
}

func (r *reply) quantity(unit *ucp.QuantityUnit, steps int64) string {
	if unit == nil || unit.Unit == ucp.UnitEach {
		return fmt.Sprint(steps)
	}
	return fmt.Sprintf("%s (quantity %d)", r.quote(unit.Text(steps), 40), steps)
}

func (r *reply) basket(lines []ucp.LineItem, totals ucp.Totals, currency string) {
	each(r, lines, func(l ucp.LineItem) {
		r.linef("- %s x %s, id %s, at %s", r.quantity(l.Item.QuantityUnit, l.Quantity), r.quote(l.Item.Title, shortText),
			r.handles.item(l.Item.ID), r.money(l.Item.Price, currency))
	})
	r.totals(totals, currency)
}

// totals shows every entry, in the business's order and with its label, as the
// specification demands. Only an absurd number of them is cut.
func (r *reply) totals(totals ucp.Totals, currency string) {
	const most = 200
	var parts []string
	for _, t := range totals {
		label := r.word(string(t.Type))
		if t.DisplayText != "" && !strings.EqualFold(t.DisplayText, label) {
			label += " " + r.quote(t.DisplayText, 60)
		}
		parts = append(parts, label+" "+r.money(t.Amount, currency))
		for _, l := range t.Lines[:min(len(t.Lines), maxEntries)] {
			parts[len(parts)-1] += " (of which " + r.quote(l.DisplayText, 60) + " " + r.money(l.Amount, currency) + ")"
		}
		if len(parts) == most {
			parts = append(parts, "and more that cannot be shown: send the buyer to the business's page")
			break
		}
	}
	if parts != nil {
		r.linef("%s", strings.Join(parts, ", "))
	}
}

// warnings shows what a buyer must be told. Disclosures are never left out.
// about names what a message's path concerns, and may be nil.
func (r *reply) warnings(messages []ucp.Message, about func(path string) string) {
	var notices []ucp.Message
	subject := func(m ucp.Message) string {
		if about == nil {
			return ""
		}
		return about(m.Path)
	}
	for _, m := range messages {
		if m.Type == ucp.MessageWarning && m.Presentation == ucp.PresentationDisclosure {
			r.linef("DISCLOSURE%s: %s %s", subject(m), r.quote(m.Content, disclosureText), strings.TrimSpace(r.link(m.ImageURL)+" "+r.link(m.URL)))
		} else if m.Type == ucp.MessageWarning {
			notices = append(notices, m)
		}
	}
	each(r, notices, func(m ucp.Message) { r.linef("WARNING%s: %s", subject(m), r.quote(m.Content, longText)) })
}

func (r *reply) problems(messages []ucp.Message) {
	each(r, messages, func(m ucp.Message) {
		if m.Type == ucp.MessageError {
			r.linef("Problem%s: %s", strings.TrimSuffix(" at "+r.quote(m.Path, 80), " at «»"), r.quote(m.Content, longText))
		}
	})
}

func (r *reply) loyalty(memberships ucp.Loyalty) {
	for _, name := range slices.Sorted(maps.Keys(memberships))[:min(len(memberships), 3)] {
		each(r, memberships[name].Rewards, func(reward ucp.Reward) {
			if f := reward.EarningForecast; f != nil {
				r.linef("Earns %s", r.quote(reward.Currency.Text(f.Amount), 60))
			}
		})
	}
}

// advice is what a model can do about each kind of failure, the most specific first.
var advice = []struct {
	kind error
	text string
}{
	{ucp.ErrOutOfStock, "Choose another item."},
	{ucp.ErrIdentityRequired, "The buyer must link their account first; you cannot do that."},
	{ucp.ErrInsufficientScope, "The buyer must grant more access first; you cannot do that."},
	{ucp.ErrRateLimited, "Wait before calling again."},
	{ucp.ErrNotFound, "It does not exist or has expired. Check the id, or start again."},
	{ucp.ErrUnavailable, "The business cannot be reached. Try once more, then tell the buyer."},
	{ucp.ErrInvalidRequest, "Correct the arguments and call again."},
}

func (r *reply) failure(err error) {
	if m, ok := errors.AsType[*toolError](err); ok {
		r.lines = append([]string{"Error: " + m.text + "."}, r.lines...)
		return
	}
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		r.linef("Error: the tool failed. Tell the buyer.")
		return
	}
	next := "Tell the buyer; calling again will not help."
	for _, a := range advice {
		if errors.Is(err, a.kind) {
			next = a.text
			break
		}
	}
	// The underlying error is shown only if it is about the request itself.
	detail := e.Detail
	if e.Err != nil && e.Attempts == 0 && errors.Is(err, ucp.ErrInvalidRequest) {
		detail = e.Err.Error()
	}
	r.linef("Error: %s %s", r.quote(cmp.Or(detail, "no reply"), longText), next)
	if url := r.link(e.ContinueURL); url != "" && !r.noLinks {
		r.linef("The buyer can go on at %s", url)
	}
}
