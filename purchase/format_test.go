package purchase

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

func TestStoredMembersKeepTheirNames(t *testing.T) {
	fixtures.WantEveryMember[record](t, "testdata/stored/record-1.json")
	fixtures.WantEveryMember[tally](t, "testdata/stored/budget-1.json")
	fixtures.WantEveryMember[Purchase](t, "testdata/stored/purchase-1.json")
}
