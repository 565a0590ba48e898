package wire

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// hasDuplicate reports whether an otherwise valid value repeats a name in one object.
func hasDuplicate(raw jsontext.Value) bool {
	return !namesAreDistinct(raw) && !raw.IsValid()
}

// namesAreDistinct settles the usual case, a small value in which no name
// appears twice at any level, without parsing it again. False means unknown.
func namesAreDistinct(raw []byte) bool {
	if len(raw) > 512 || bytes.IndexByte(raw, '\\') >= 0 {
		return false
	}
	var buf [16][]byte
	names := buf[:0]
	var last []byte
	for i := 0; i < len(raw); i++ {
		switch raw[i] {
		case '"':
			n := bytes.IndexByte(raw[i+1:], '"')
			last, i = raw[i+1:i+1+n], i+1+n
		case ':':
			for _, name := range names {
				if bytes.Equal(name, last) {
					return false
				}
			}
			names = append(names, last)
		}
	}
	return true
}
