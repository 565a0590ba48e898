package outside

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// Schemas returns the published schemas as a mirror. If release 2026-08-25 is
// not among them, its draft stands in for it, under the release's names.
func Schemas(tb testing.TB) fstest.MapFS {
	tb.Helper()
	const draft, august = "ucp.dev/draft/", "ucp.dev/2026-08-25/"
	data, files := os.DirFS(Path(tb, "data")), fstest.MapFS{}
	err := fs.WalkDir(data, "ucp.dev", func(name string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			files[name] = &fstest.MapFile{}
			files[name].Data, err = fs.ReadFile(data, name)
		}
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
	if _, err := fs.Stat(data, path.Clean(august)); err == nil {
		return files
	}
	for _, name := range slices.Collect(maps.Keys(files)) {
		if rest, ok := strings.CutPrefix(name, draft); ok {
			files[august+rest] = &fstest.MapFile{Data: bytes.ReplaceAll(files[name].Data, []byte(draft), []byte(august))}
		}
	}
	for _, moved := range []string{"ap2_mandate", "split_payments", "payment_terms", "payment_authentication"} {
		files[august+"schemas/common/payment_"+strings.TrimPrefix(moved, "payment_")+".json"] = files[august+"schemas/shopping/"+moved+".json"]
	}
	return files
}
