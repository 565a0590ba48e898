package agent

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

func TestStoredMembersKeepTheirNames(t *testing.T) {
	fixtures.WantEveryMember[state](t, "testdata/stored/state-1.json")
	fixtures.WantEveryMember[keptCheckout](t, "testdata/stored/checkout-1.json")
}
