package catalog

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func FuzzResult(f *testing.F) {
	f.Add(testkit.Must(os.ReadFile("testdata/stored/result-1.json"))(f))
	f.Add([]byte(`{"products":[{"id":"p","description":{"text":"a"}}],"messages":[{"path":"$.products[0].variants[1]"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r Result
		if r.UnmarshalJSON(data) != nil || r.finish(&ucp.Response{}) != nil {
			return
		}
		for i, p := range r.Products {
			r.MessagesFor(i)
			if v, ok := p.Featured(); ok {
				if _, _, found := r.Find(v.ID); !found || v.LineItem(1).Item.ID == "" {
					t.Fatal("a variant cannot be found or bought")
				}
			}
		}
	})
}

func TestStoredFormats(t *testing.T) {
	data := bytes.TrimSpace(testkit.Must(os.ReadFile("testdata/stored/result-1.json"))(t))
	var r Result
	if err := json.Unmarshal(data, &r); err != nil || r.Products[0].Variants[0].Available() {
		t.Fatalf("read %v, %v", r, err)
	}
	if again := testkit.Must(json.Marshal(r))(t); !bytes.Equal(again, data) {
		t.Errorf("written again as %s", again)
	}
}
