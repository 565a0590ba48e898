package apitest

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/ucpkit/ucpkit/"

func list(t *testing.T, args ...string) map[string]string {
	t.Helper()
	out, err := exec.Command("go", slices.Concat([]string{"list"}, args, []string{module + "..."})...).Output()
	if err != nil {
		t.Fatal(err)
	}
	byPath := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		byPath[path] = rest
	}
	return byPath
}

// features lists the exported API, a line for each thing that a program can depend on.
func features(t *testing.T) (lines []string) {
	t.Helper()
	exports := list(t, "-export", "-deps", "-f", "{{if ne .Name \"main\"}}{{.ImportPath}} {{.Export}}{{end}}")
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, path := range slices.Sorted(maps.Keys(exports)) {
		name, ours := strings.CutPrefix(path, module)
		if !ours || strings.Contains(path, "/internal/") || strings.Contains(path, "/examples/") {
			continue
		}
		pkg, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, symbol := range pkg.Scope().Names() {
			if token.IsExported(symbol) {
				for _, line := range describe(pkg.Scope().Lookup(symbol)) {
					lines = append(lines, name+": "+line)
				}
			}
		}
	}
	return lines
}

// show writes a type without parameter names, which no program depends on.
func show(typ types.Type) string {
	if sig, ok := typ.(*types.Signature); ok {
		tuple := func(vars *types.Tuple) (parts []string) {
			for v := range vars.Variables() {
				parts = append(parts, show(v.Type()))
			}
			return parts
		}
		params := tuple(sig.Params())
		if last := len(params) - 1; sig.Variadic() {
			params[last] = "..." + params[last][len("[]"):]
		}
		return fmt.Sprintf("func(%s) (%s)", strings.Join(params, ", "), strings.Join(tuple(sig.Results()), ", "))
	}
	return types.TypeString(typ, func(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) })
}

func describe(obj types.Object) []string {
	switch obj := obj.(type) {
	case *types.Const:
		value := obj.Val().ExactString()
		if len(value) > 100 { // prose, which may be reworded
			value = "…"
		}
		return []string{fmt.Sprintf("const %s %s = %s", obj.Name(), show(obj.Type()), value)}
	case *types.Var:
		return []string{"var " + obj.Name() + " " + show(obj.Type())}
	case *types.Func:
		return []string{obj.Name() + " " + show(obj.Type())}
	}
	name, typ := obj.Name(), obj.Type()
	var lines []string
	switch under := typ.Underlying().(type) {
	case *types.Struct:
		if lines = []string{"type " + name + " struct"}; types.Comparable(typ) {
			lines = append(lines, "type "+name+" is comparable")
		}
		for i := range under.NumFields() {
			if f := under.Field(i); f.Exported() {
				lines = append(lines, strings.TrimSpace(fmt.Sprintf("field %s.%s %s %s", name, f.Name(), show(f.Type()), under.Tag(i))))
			}
		}
	case *types.Interface: // on one line, since a new method breaks implementations
		var methods []string
		for m := range under.Methods() {
			methods = append(methods, m.Name()+" "+show(m.Type()))
		}
		return []string{"type " + name + " interface{" + strings.Join(methods, "; ") + "}"}
	default:
		lines = []string{"type " + name + " " + show(under)}
	}
	onValue := types.NewMethodSet(typ)
	for m := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		if receiver := name; m.Obj().Exported() {
			if onValue.Lookup(m.Obj().Pkg(), m.Obj().Name()) == nil {
				receiver = "*" + name
			}
			lines = append(lines, fmt.Sprintf("method (%s).%s %s", receiver, m.Obj().Name(), show(m.Type())))
		}
	}
	return lines
}

var foreignType = regexp.MustCompile(`\b[a-z.]+\.(com|org|net|io)/[\w/.-]+`)

func TestAPI(t *testing.T) {
	current := features(t)
	Check(t, "../../../api/go.txt", current)
	for _, line := range current {
		// These packages exist to adapt one dependency each.
		if strings.HasPrefix(line, "store/redisstore:") || strings.HasPrefix(line, "agent/mcpserver:") || strings.HasPrefix(line, "ucpotel:") {
			continue
		}
		declaration, _, _ := strings.Cut(line, " = ")
		if typ := foreignType.FindString(declaration); typ != "" && typ != "golang.org/x/oauth2.TokenSource" {
			t.Errorf("a dependency's type is in the API: %s", line)
		}
	}
}

func TestImportsGoDownwards(t *testing.T) {
	rows := []string{
		"internal/wire internal/call internal/amount", "ucp", "internal store", "negotiate", "cart catalog location ask ap2",
		"checkout order identity", "internal/checkouts internal/ledgers", "payment embedded permalink", "purchase", "shopify ucpotel", "agent ucptest", "cmd examples internal/testing/testkit",
	}
	row := func(path string) int {
		top, _, _ := strings.Cut(path, "/")
		for _, name := range []string{path, top} {
			if i := slices.IndexFunc(rows, func(r string) bool { return slices.Contains(strings.Fields(r), name) }); i >= 0 {
				return i
			}
		}
		t.Fatalf("%s is in no row", path)
		return 0
	}
	for path, imports := range list(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`) {
		path = strings.TrimPrefix(path, module)
		for imported := range strings.FieldsSeq(imports) {
			imported, ours := strings.CutPrefix(imported, module)
			top, _, _ := strings.Cut(path, "/")
			switch {
			case strings.Contains(imported, "lestrrat-go/jwx") && path != "internal/jose" && path != "internal/testserver":
				t.Errorf("%s imports jwx", path)
			case !ours:
			case strings.HasPrefix(path, "internal/testserver") && !strings.HasPrefix(imported, "internal/testserver"):
				t.Errorf("the test business imports %s", imported)
			case row(imported) > row(path), row(imported) == row(path) && top != "internal" && !strings.HasPrefix(imported, top):
				t.Errorf("%s imports %s", path, imported)
			}
		}
	}
}
