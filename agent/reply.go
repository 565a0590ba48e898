package agent

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"unicode"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// A reply builds a result's text. Whatever a business wrote enters it only
// through quote, money, link or a handle.
type reply struct {
	handles *handles
	secrets *secrets
	// many and basic are as Config says.
	many, basic bool
	// origin is the business whose words are being shown.
	origin string

	lines  []string
	result Result
	// noLinks keeps an error's link out, where it would pass the limit uncounted.
	noLinks bool
}

// How much of a business's text, and how many entries of a list, are shown.
const (
	shortText  = 120
	longText   = 400
	maxEntries = 25
	// What the specification says that a buyer must see has more room.
	requiredText = 4000
	maxRequired  = 200
	wholeText    = math.MaxInt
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
	r.more(len(entries) - maxEntries)
}

func (r *reply) more(left int) {
	if left > 0 {
		r.linef("(and %d more)", left)
	}
}

// quote marks a business's text as data. It is for nobody else's words.
func (r *reply) quote(s string, limit int) string {
	if s = r.clean(s, limit); s == "" {
		return ""
	}
	return "«" + s + "»"
}

// echo repeats the model's or the application's own words.
func (r *reply) echo(s string) string { return `"` + r.clean(s, shortText) + `"` }

var unmarked = strings.NewReplacer("«", `"`, "»", `"`)

// clean returns text that cannot open or close the marks, begin a line, or
// hold characters that a person would not see.
func (r *reply) clean(s string, limit int) string {
	s = strings.Map(func(c rune) rune {
		if !unicode.IsPrint(c) || unicode.In(c, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return ' '
		}
		return c
	}, unmarked.Replace(r.hide(s)))
	runes := []rune(squeeze(s))
	if len(runes) > limit {
		runes = append(runes[:limit], '…')
	}
	return string(runes)
}

func squeeze(s string) string { return strings.Join(strings.Fields(s), " ") }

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
	if !plainURL.MatchString(url) || !r.isSafe(url) {
		return ""
	}
	return "«" + url + "»"
}

// isSafe allows a link to this machine only from a business on it.
func (r *reply) isSafe(url string) bool {
	return httpx.SafeLink(url, strings.HasPrefix(r.origin, "http://"))
}

// shop names a business by its handle, its name if it has one, and its host.
func (r *reply) shop(origin, name string) string {
	_, host, _ := strings.Cut(origin, "://")
	return display.Join(" ", r.handles.of(kindShop, origin), r.quote(name, 60), r.quote(host, shortText))
}

// title names a cart, a checkout or an order, and its shop if there are several.
func (r *reply) title(h handle) string {
	if !r.many {
		return h.Name
	}
	return h.Name + " at " + r.shop(h.Shop.Origin, "")
}

func (r *reply) quantity(unit *ucp.QuantityUnit, steps int64) string {
	if unit == nil || unit.Unit == ucp.UnitEach {
		return fmt.Sprint(steps)
	}
	return fmt.Sprintf("%s (quantity %d)", r.measure(unit.Text(steps)), steps)
}

// measure shows a number of ours with the business's unit.
func (r *reply) measure(text string) string {
	return display.View{Quote: func(unit string) string { return r.quote(unit, 40) }}.Measure(text)
}
