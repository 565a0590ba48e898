// Package files reads text as people save it, and writes private files.
package files

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ToUTF8 goes by a byte-order mark, or else by where the zero bytes of a first
// ASCII character lie.
func ToUTF8(data []byte) (_ []byte, err error) {
	begins := func(mark string, at int, zeros string) bool {
		return bytes.HasPrefix(data, []byte(mark)) || bytes.HasPrefix(data[min(at, len(data)):], []byte(zeros))
	}
	var from encoding.Encoding
	switch {
	case begins("\xff\xfe\x00\x00", 1, "\x00\x00\x00"):
		from = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case begins("\x00\x00\xfe\xff", 0, "\x00\x00\x00"):
		from = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case begins("\xff\xfe", 1, "\x00"):
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case begins("\xfe\xff", 0, "\x00"):
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if from != nil {
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	return bytes.TrimLeft(data, "\ufeff"), nil
}

// CheckSyntax gives the line and column at which data stops being JSON.
func CheckSyntax(data []byte) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return errors.New("it is empty, want JSON")
	}
	err := jsonv2.Unmarshal(data, new(jsontext.Value))
	e, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return err
	}
	offset, cause := min(int(e.ByteOffset), len(data)), e.Err.Error()
	if errors.Is(e, io.ErrUnexpectedEOF) {
		offset, cause = len(bytes.TrimRight(data, " \t\r\n")), "the JSON is cut short"
	} else if r, size := utf8.DecodeRune(data[offset:]); r == utf8.RuneError && size == 1 {
		cause = "this is not UTF-8; save the file as UTF-8"
	}
	before := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data[:offset]))
	column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Errorf("line %d, column %d: %s", strings.Count(before, "\n")+1, column, cause)
}

// CreatePrivate writes a file that only its owner can read. It fails with
// fs.ErrExist rather than replace one, or follow a link.
func CreatePrivate(name string, data []byte) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // the user named it
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		_ = os.Remove(name) // the first error says more
	}
	return err
}

// ReplacePrivate is CreatePrivate for a file that may exist. A reader sees the
// old contents or the new, never a part.
func ReplacePrivate(name string, data []byte) error {
	temporary := name + "." + rand.Text()
	if err := CreatePrivate(temporary, data); err != nil {
		return err
	}
	if err := os.Rename(temporary, name); err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	return nil
}
