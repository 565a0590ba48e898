package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/ucpkit/ucpkit/ucp"
)

// A printer is the only way to the terminal. It takes whole lines, so that a
// business's text can neither control the terminal nor begin a line of its own.
type printer struct {
	w    io.Writer
	used bool
	err  error // of the first write that failed
}

func (p *printer) write(text string) {
	_, err := io.WriteString(p.w, text)
	p.used, p.err = true, cmp.Or(p.err, err)
}

func (p *printer) line(format string, args ...any) {
	p.write(clean(fmt.Sprintf(format, args...)) + "\n")
}

func (p *printer) lines(prefix string, lines ...string) {
	for _, text := range lines {
		p.line("%s%s", prefix, text)
	}
}

// table prints rows in indented columns.
func (p *printer) table(rows [][]string) {
	var aligned strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = clean(cell)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush() // a Builder cannot fail
	for text := range strings.Lines(aligned.String()) {
		p.line("  %s", strings.TrimRight(text, " \n"))
	}
}

// section prints a titled table, or nothing if it is empty.
func (p *printer) section(title string, rows [][]string) {
	if len(rows) > 0 {
		p.lines("", "", title)
		p.table(rows)
	}
}

func (p *printer) document(v any) { p.encode(v, "  ") }

func (p *printer) encode(v any, indent string) {
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	e.SetIndent("", indent)
	if err := e.Encode(v); err != nil {
		p.err = cmp.Or(p.err, err)
		return
	}
	p.write(escape(b.String()))
}

// escape spells out the characters that steer a terminal, all but the line
// feed. Compact or indented JSON has them only in strings, and keeps its value.
func escape(text string) string {
	var b strings.Builder
	for _, r := range text { // a byte that is not UTF-8 becomes U+FFFD
		if r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\t", " ")

func clean(text string) string { return escape(oneLine.Replace(text)) }

// An escaper is for a writer that is given whole lines of JSON or of a log.
type escaper struct{ w io.Writer }

func (e escaper) Write(b []byte) (int, error) {
	if _, err := io.WriteString(e.w, escape(string(b))); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Close leaves the process's own stream open.
func (escaper) Close() error { return nil }

// show prints a result: v with --json, and otherwise as text does.
func (a *app) show(v any, text func(*printer)) {
	if a.json {
		a.out.document(v)
	} else {
		text(a.out)
	}
}

// warn tells the developer what was amiss in a reply.
func (a *app) warn(resp *ucp.Response) {
	if resp != nil {
		for _, w := range resp.Warnings {
			a.log.line("warning: %v", w)
		}
	}
}
