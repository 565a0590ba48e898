package wire

import (
	"bytes"
	"strings"
)

// blocks hands out a document's strings and raw members from shared blocks,
// since allocating each costs more than parsing it.
type blocks struct {
	size   int
	count  int
	text   strings.Builder
	raw    []byte
	recent [64]string // the same few short strings fill most documents
}

const maxBlock = 2048

func (b *blocks) string(s []byte) string {
	// The first few go alone, since an envelope has no more.
	if b.count++; b.count < 4 || len(s) == 0 || len(s) > b.size/2 {
		return string(s)
	}
	slot := &b.recent[(len(s)*7+int(s[0])*3+int(s[len(s)-1]))%len(b.recent)]
	if *slot != string(s) {
		if b.text.Cap()-b.text.Len() < len(s) {
			b.text.Reset()
			b.text.Grow(b.size)
		}
		b.text.Write(s)
		*slot = b.text.String()[b.text.Len()-len(s):]
	}
	return *slot
}

func (b *blocks) clone(raw []byte) []byte {
	if len(raw) > b.size/8 {
		return bytes.Clone(raw)
	}
	if cap(b.raw)-len(b.raw) < len(raw) {
		b.raw = make([]byte, 0, b.size/4)
	}
	start := len(b.raw)
	b.raw = append(b.raw, raw...)
	return b.raw[start:len(b.raw):len(b.raw)]
}
