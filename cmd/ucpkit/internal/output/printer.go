// Package output writes for a terminal, whatever a business puts in its text.
package output

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"
)

// A Printer is the only way to the terminal. It takes whole lines, so that a
// business's text can neither control the terminal nor begin a line of its own.
type Printer struct {
	w    io.Writer
	used bool
	err  error // of the first write that failed
}

// NewPrinter returns a printer to w.
func NewPrinter(w io.Writer) *Printer { return &Printer{w: w} }

// Used reports whether anything has been printed.
func (p *Printer) Used() bool { return p.used }

// Err returns the error of the first write that failed.
func (p *Printer) Err() error { return p.err }

// Write prints text as it is. It is for our own words.
func (p *Printer) Write(text string) {
	_, err := io.WriteString(p.w, text)
	p.used, p.err = true, cmp.Or(p.err, err)
}

// Line prints one line.
func (p *Printer) Line(format string, args ...any) {
	p.Write(Clean(fmt.Sprintf(format, args...)) + "\n")
}

// Lines prints each line after a prefix.
func (p *Printer) Lines(prefix string, lines ...string) {
	for _, text := range lines {
		p.Line("%s%s", prefix, text)
	}
}

// maxColumn is the widest cell that is aligned. Every other row would be padded to it.
const maxColumn = 400

// Table prints rows in indented columns.
func (p *Printer) Table(rows [][]string) {
	var aligned strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		separator := "\t"
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Clean(cell)
			if i < len(row)-1 && len(cells[i]) > maxColumn {
				separator = "  "
			}
		}
		fmt.Fprintln(w, strings.Join(cells, separator))
	}
	_ = w.Flush() // a Builder cannot fail
	for text := range strings.Lines(aligned.String()) {
		p.Line("  %s", strings.TrimRight(text, " \n"))
	}
}

// Section prints a titled table, or nothing if it is empty.
func (p *Printer) Section(title string, rows [][]string) {
	if len(rows) > 0 {
		p.Lines("", "", title)
		p.Table(rows)
	}
}

// Document prints v as indented JSON.
func (p *Printer) Document(v any) { p.Encode(v, "  ") }

// Encode prints v as JSON.
func (p *Printer) Encode(v any, indent string) {
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	e.SetIndent("", indent)
	if err := e.Encode(v); err != nil {
		p.err = cmp.Or(p.err, err)
		return
	}
	p.Write(escape(b.String()))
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

// Clean makes text one harmless line.
func Clean(text string) string { return escape(oneLine.Replace(text)) }

// An Escaper is for a writer that is given whole lines of JSON or of a log.
type Escaper struct{ W io.Writer }

func (e Escaper) Write(b []byte) (int, error) {
	if _, err := io.WriteString(e.W, escape(string(b))); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Close leaves the process's own stream open.
func (Escaper) Close() error { return nil }
