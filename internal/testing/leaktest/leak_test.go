package leaktest

import (
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"log/slog"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestEveryTypeIsListed(t *testing.T) {
	listed := map[string]bool{}
	for _, e := range exported {
		listed[reflect.TypeOf(e.pointer).Elem().String()] = true
	}
	// What ucptest records is made up, and is there to be printed.
	skipped := []string{"internal", "cmd", "examples", "testdata", "ucptest", ".git"}
	found := 0
	err := filepath.WalkDir("../../..", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(skipped, entry.Name()):
			return fs.SkipDir
		case filepath.Ext(path) != ".go", strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.TypeSpec)
			if !ok || !spec.Name.IsExported() || !holdsData(spec.Type) {
				continue
			}
			found++
			if name := file.Name.Name + "." + spec.Name.Name; !listed[name] {
				t.Errorf("add to types_test.go: {new(%s), new(struct{ *%[1]s })},", name)
			}
		}
		return nil
	})
	if err != nil || found == 0 {
		t.Fatalf("found %d types: %v", found, err)
	}
}

func holdsData(t ast.Expr) bool {
	switch t := t.(type) {
	case *ast.InterfaceType, *ast.FuncType:
		return false
	case *ast.Ident:
		return t.IsExported()
	}
	return true
}

// outputs shows v in each way that a program would log it.
func outputs(v any) map[string]string {
	var text, asJSON strings.Builder
	slog.New(slog.NewTextHandler(&text, nil)).Info("m", "v", v)
	slog.New(slog.NewJSONHandler(&asJSON, nil)).Info("m", "v", v)
	shown := map[string]string{"the text handler": text.String(), "the JSON handler": asJSON.String()}
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x"} {
		shown[verb] = fmt.Sprintf(verb, v)
	}
	return shown
}

// leak returns the first secret in text with its surroundings, or "".
func leak(text string) string {
	for _, spelling := range spellings {
		if i := strings.Index(text, spelling); i >= 0 {
			return text[max(0, i-40):min(len(text), i+60)]
		}
	}
	return ""
}

func checkHidden(t *testing.T, v any) {
	t.Helper()
	for way, text := range outputs(v) {
		if got := leak(text); got != "" {
			t.Errorf("%T under %s shows …%s…; want a String in redact.go, or the field listed as public", v, way, got)
			return
		}
		if strings.Contains(strings.ToLower(text), "panic") {
			t.Errorf("%T under %s: got %.200s, want no panic", v, way, text)
			return
		}
		// An encoding that fails would hide a leak.
		if strings.Contains(text, "!ERROR") && !strings.Contains(text, "unsupported type") {
			t.Errorf("%T under %s: got %.200s, want a value", v, way, text)
		}
	}
}

// isHandle reports whether a type, such as a client, is only used by pointer.
func isHandle(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || t.Implements(reflect.TypeFor[fmt.Stringer]()) {
		return false
	}
	return slices.ContainsFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return !f.IsExported() })
}

func TestNoTypeShowsWhatIsPrivate(t *testing.T) {
	for _, e := range exported {
		typ := reflect.TypeOf(e.pointer).Elem()
		v := planted(typ)
		checkHidden(t, v.Interface())
		if !isHandle(typ) {
			checkHidden(t, v.Elem().Interface())
		}
		outer := reflect.New(reflect.TypeOf(e.embedding).Elem()).Elem()
		outer.Field(0).Set(v)
		checkHidden(t, outer.Interface())
	}
}

// The manual says that a slice defeats the JSON handler. That also shows that
// the secrets are planted, and would be found.
func TestASliceIsSafeOnlyAsText(t *testing.T) {
	buyers := []any{planted(reflect.TypeFor[ucp.Buyer]()).Interface()}
	for way, text := range outputs(buyers) {
		if got, want := leak(text) != "", way == "the JSON handler"; got != want {
			t.Errorf("under %s: shows a secret: got %t, want %t", way, got, want)
		}
	}
}

func TestErrorsAreSafeWhereverTheyAreNested(t *testing.T) {
	err := planted(reflect.TypeFor[ucp.Error]()).Interface().(*ucp.Error)
	event := negotiate.OperationEvent{Err: err}
	for _, v := range []any{
		event, []negotiate.OperationEvent{event}, []error{err}, struct{ Err error }{err}, map[string]ucp.Error{"a": *err},
		fmt.Errorf("paying: %w", err), errors.Join(err, err),
	} {
		checkHidden(t, v)
	}
}

func TestAnEventKeepsItsErrorsFactsInJSON(t *testing.T) {
	err := &ucp.Error{Detail: "declined", Code: "payment_failed", Status: 402, Body: []byte(secret)}
	type facts struct {
		Message, Code string
		Status        int
	}
	var line struct{ V struct{ Err facts } }
	if err := json.Unmarshal([]byte(outputs(negotiate.OperationEvent{Err: err})["the JSON handler"]), &line); err != nil {
		t.Fatal(err)
	}
	if got, want := line.V.Err, (facts{"ucp: declined (payment_failed, HTTP 402)", "payment_failed", 402}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
