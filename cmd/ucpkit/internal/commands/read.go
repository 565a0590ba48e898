package commands

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
)

const maxFileBytes = 16 << 20

// readText returns a file's text as UTF-8. "-" is standard input.
func (a *app) readText(name string) ([]byte, error) {
	r := a.Stdin
	if name != "-" {
		f, err := os.Open(name) //nolint:gosec // the user named it
		if err != nil {
			return nil, exit.BadInput("%w", err)
		}
		defer f.Close()
		r = f
	}
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, exit.BadInput("%w", err)
	}
	if len(data) > maxFileBytes {
		return nil, exit.BadInput("%s is larger than %d MiB", name, maxFileBytes>>20)
	}
	if data, err = files.ToUTF8(data); err != nil {
		return nil, exit.BadInput("%s: %w", name, err)
	}
	return data, nil
}

// readJSON returns a file that holds one JSON value.
func (a *app) readJSON(name string) ([]byte, error) {
	data, err := a.readText(name)
	if err != nil {
		return nil, err
	}
	if err := files.CheckSyntax(data); err != nil {
		return nil, exit.BadInput("%s: %w", name, err)
	}
	return data, nil
}

// decodeFile reads a JSON file into v.
func (a *app) decodeFile(name string, v any) error {
	data, err := a.readJSON(name)
	if err != nil {
		return err
	}
	if err := decodeStrictly(data, v); err != nil {
		return exit.BadInput("%s: %w", name, err)
	}
	return nil
}

// decodeStrictly reports a mismatch in JSON's words, not Go's.
func decodeStrictly(data []byte, v any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields() // the protocol's own types keep theirs
	err := d.Decode(v)
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		got := cmp.Or(valueNames[e.Value], strings.TrimPrefix(e.Value, "number "))
		return fmt.Errorf("%s is %s, want %s", cmp.Or(strings.ToLower(e.Field), "it"), got, cmp.Or(kindNames[e.Type.Kind()], "an object"))
	}
	if err != nil {
		return errors.New(strings.Replace(err.Error(), "json: unknown field", "unknown member", 1))
	}
	return nil
}

var (
	valueNames = map[string]string{"object": "an object", "array": "a list", "string": "a string", "number": "a number", "bool": "true or false"}
	kindNames  = map[reflect.Kind]string{
		reflect.Slice: "a list", reflect.String: "a string", reflect.Int: "a whole number", reflect.Int64: "a whole number", reflect.Bool: "true or false",
	}
)
