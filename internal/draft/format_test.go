package draft

import (
	"testing"

	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
)

func TestStoredMembersKeepTheirNames(t *testing.T) {
	fixtures.WantEveryMember[Memory](t, "testdata/stored/memory-1.json")
}
