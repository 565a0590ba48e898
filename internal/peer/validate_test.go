package peer

import (
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestAMissingSchemaGetsOneWarning(t *testing.T) {
	var in inspection
	for _, failure := range []schema.Failure{
		{Name: "com.example.gift_wrap", Err: errors.New("HTTP 500")},
		{Name: "com.example.ribbon", Err: errors.New("HTTP 500")},
		{Name: "com.example.gift_wrap", Err: errors.New("HTTP 404")},
	} {
		if err := in.missing(&schema.Composition{Missing: []schema.Failure{failure}}); err != nil {
			t.Fatal(err)
		}
	}
	want := []ucp.Warning{
		{Code: ucp.WarningSchemaUnavailable, Text: "the schema of com.example.gift_wrap: HTTP 500"},
		{Code: ucp.WarningSchemaUnavailable, Text: "the schema of com.example.ribbon: HTTP 500"},
	}
	if diff := cmp.Diff(want, in.warnings); diff != "" {
		t.Errorf("warnings (-want +got):\n%s", diff)
	}
}
