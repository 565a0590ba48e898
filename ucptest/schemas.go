package ucptest

import (
	"bytes"
	"embed"
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync"
	"testing/fstest"
	"text/template"

	"github.com/ucpkit/ucpkit/ucp"
)

//go:embed schemas.tmpl
var schemaSource embed.FS

// SchemaMirror returns small schemas, for negotiate.Config.SchemaMirror, at the
// URLs that the test business advertises in each release. They check the main
// members of each document, and are not the published ones.
func SchemaMirror() fs.FS { return schemaMirror() }

var schemaMirror = sync.OnceValue(func() fs.FS {
	files := fstest.MapFS{}
	all := template.Must(template.New("").Delims("<<", ">>").ParseFS(schemaSource, "schemas.tmpl"))
	// The February draft uses the schemas of the release before it.
	for _, v := range []ucp.Version{ucp.Version20260111, ucp.Version20260123, ucp.Version20260408, ucp.Version20260825} {
		flags := map[string]bool{"First": v == ucp.Version20260111, "April": v >= ucp.Version20260408, "August": v >= ucp.Version20260825}
		for _, t := range all.Templates() {
			if path.Ext(t.Name()) != ".json" {
				continue
			}
			var text bytes.Buffer
			if err := t.Execute(&text, flags); err != nil {
				panic("ucptest: " + err.Error())
			}
			name, vendors := strings.CutPrefix(t.Name(), "https://")
			if !vendors {
				name = "ucp.dev/" + string(v) + "/schemas/" + name
			}
			if data := bytes.TrimSpace(text.Bytes()); len(data) > 0 {
				files[name] = &fstest.MapFile{Data: data, Mode: 0o444}
			}
		}
	}
	return files
})

// overlay opens a file of over, or else one of under.
type overlay struct{ over, under fs.FS }

func (o overlay) Open(name string) (fs.File, error) {
	f, err := o.over.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return o.under.Open(name)
	}
	return f, err
}
