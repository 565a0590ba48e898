package wire

import "bytes"

// TooDeep reports whether data nests objects and arrays deeper than limit.
func TooDeep(data []byte, limit int) bool {
	// Counting is vectorised, and settles all but large documents.
	if len(data) <= limit || bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= limit {
		return false
	}
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = endOfString(data, i)
		case '{', '[':
			if depth++; depth > limit {
				return true
			}
		case '}', ']':
			depth--
		}
	}
	return false
}
