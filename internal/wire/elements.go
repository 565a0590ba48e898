package wire

import (
	"bytes"
	"fmt"
)

// DefaultElements is the default limit on a document's elements.
const DefaultElements = 250_000

// bytesPerContainer is the least that objects and lists may average once there
// are many. Decoded, one takes up to a kilobyte however little it holds.
const bytesPerContainer = 20

// CheckElements refuses a peer's document that would take too much memory. Its
// elements are its objects, its lists and the other entries of its lists. More
// than a fifth of limit in objects and lists must also not be nearly empty.
//
// It is called where bytes arrive, and not by Decode. So it covers whatever is
// later made of any part of them, and what was accepted can be read from storage
// although the stored form is larger.
func CheckElements(data []byte, limit int) error {
	maxContainers := max(limit/5, len(data)/bytesPerContainer)
	if len(data) <= maxContainers {
		return nil
	}
	// Counting is vectorised, and settles all but large documents.
	opened := bytes.Count(data, []byte("{")) + bytes.Count(data, []byte("["))
	if opened <= maxContainers && 2*opened+bytes.Count(data, []byte(",")) <= limit {
		return nil
	}
	containers, scalars := countElements(data)
	switch {
	case containers+scalars > limit:
		return &Error{Path: "$", Limit: true, Text: fmt.Sprintf("has %d elements, and Limits.Elements is %d", containers+scalars, limit)}
	case containers > maxContainers:
		return &Error{Path: "$", Limit: true, Text: fmt.Sprintf(
			"has %d objects and lists in only %d bytes, and Limits.Elements allows %d", containers, len(data), maxContainers)}
	}
	return nil
}

// countElements counts objects and lists, and the other entries of lists.
func countElements(data []byte) (containers, scalars int) {
	atEntry := false // after "[" or ",", where an entry or a member's name begins
	for i := 0; i < len(data); i++ {
		switch c := data[i]; c {
		case ' ', '\t', '\r', '\n':
		case '{', '[':
			containers++
			atEntry = c == '['
		case ',':
			atEntry = true
		case '}', ']':
			atEntry = false
		default:
			if c == '"' {
				i = endOfString(data, i)
			}
			if atEntry && !startsWithColon(data[min(i+1, len(data)):]) {
				scalars++
			}
			atEntry = false
		}
	}
	return containers, scalars
}

func startsWithColon(data []byte) bool {
	for _, c := range data {
		if c > ' ' {
			return c == ':'
		}
	}
	return false
}

// endOfString returns the index of the quote that closes the one at start.
func endOfString(data []byte, start int) int {
	i := start + 1
	for ; i < len(data) && data[i] != '"'; i++ {
		if data[i] == '\\' {
			i++
		}
	}
	return i
}

// containersAhead counts the objects and lists that follow an entry of a list,
// up to its end or an entry of another kind.
func containersAhead(rest []byte) (n int) {
	afterComma := false
	for i, depth := 0, 0; i < len(rest) && depth >= 0; i++ {
		c := rest[i]
		if c <= ' ' {
			continue
		}
		if afterComma {
			if c != '{' && c != '[' {
				return n
			}
			n++
		}
		afterComma = c == ',' && depth == 0
		switch c {
		case '"':
			i = endOfString(rest, i)
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
	}
	return n
}
