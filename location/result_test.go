package location_test

import (
	"testing"

	"github.com/ucpkit/ucpkit/location"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestTruncated(t *testing.T) {
	for code, want := range map[string]bool{"batch_limit_applied": true, "not_found": false} {
		if got := (&location.Result{Messages: []ucp.Message{{Type: ucp.MessageInfo, Code: code}}}).Truncated(); got != want {
			t.Errorf("%s: %t", code, got)
		}
	}
}
