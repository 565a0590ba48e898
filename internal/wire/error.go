package wire

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// An Error says where a document is wrong, and quotes none of its values.
type Error struct {
	Path  string // a JSONPath
	Text  string
	Limit bool // the document passed a limit, and may otherwise be valid
}

func (e *Error) Error() string { return e.Path + " " + e.Text }

func describe(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.EOF):
		return &Error{Path: "$", Text: "is empty, want JSON"}
	case !ok:
		return &Error{Path: "$", Text: "is not valid JSON"}
	case errors.Is(err, io.ErrUnexpectedEOF):
		return &Error{Path: "$", Text: fmt.Sprintf("is cut off at byte %d", syntax.ByteOffset)}
	}
	return &Error{Path: Path(syntax.JSONPointer), Text: fmt.Sprintf("is not valid JSON at byte %d", syntax.ByteOffset)}
}

// Path writes a JSON pointer as a JSONPath.
func Path(p jsontext.Pointer) string {
	var b strings.Builder
	b.WriteByte('$')
	for token := range p.Tokens() {
		if len(token) > 80 {
			token = token[:80] + "…"
		}
		switch {
		case token != "" && strings.Trim(token, "0123456789") == "":
			b.WriteString("[" + token + "]")
		case token != "" && strings.Trim(strings.ToLower(token), "abcdefghijklmnopqrstuvwxyz0123456789_") == "":
			b.WriteString("." + token)
		default:
			b.WriteString("[" + strconv.Quote(token) + "]")
		}
	}
	return b.String()
}

func kindName(k jsontext.Kind) string {
	switch k {
	case '"':
		return "a string"
	case '0':
		return "a number"
	case '[':
		return "an array"
	case '{':
		return "an object"
	}
	return "a boolean"
}
