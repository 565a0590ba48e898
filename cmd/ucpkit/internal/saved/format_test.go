package saved

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

func TestStoredMembersKeepTheirNames(t *testing.T) {
	fixtures.WantEveryMember[Record](t, "testdata/stored/record-1.json")
	fixtures.WantEveryMember[Attempt](t, "testdata/stored/attempt-1.json")
}
