package release_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

func TestReadLoyalty(t *testing.T) {
	const (
		gold    = `{"id":"g","name":"Gold","benefits":[{"id":"b","description":"Early access"}]}`
		rewards = `"rewards":[{"currency":{"name":"","code":"PTS"},"earning_forecast":{"amount":6,"breakdown":[{"id":"","amount":6,"description":"Base"}]}}]`
		want    = `{"id":"m","name":"Club","provisional":true,"tiers":[` + gold + `],` + rewards + `}`
	)
	for name, members := range map[string]string{
		"released": `"name":"Club","tiers":[` + gold + `],` + rewards,
		"pointer":  `"name":"Club","tiers":[{"id":"s"},` + gold + `],"activated_tier":"g",` + rewards,
		"tracks":   `"name":"Club","tracks":[{"tiers":[{"id":"x"},{"id":"y"}]},{"tiers":[{"id":"s"},` + gold + `],"activated_tier":"g",` + rewards + `}]`,
		"activated tracks": `"name":"Club","activated_tracks":["2"],"tracks":[{"id":"1","tiers":[{"id":"x"}],"activated_tiers":["x"]},
			{"id":"2","tiers":[` + gold + `]}],` + rewards,
		"a track's tier": `"name":"Club","tracks":[{"id":"t","tier":` + gold + `,` + rewards + `}]`,
		"a track of one": `"name":"Club","tracks":[{"id":"t","tiers":[` + gold + `],` + rewards + `}]`,
		"single tier": `"title":"Club","tier":{"id":"g","title":"Gold"},"benefits":[{"id":"b","title":"Early access"}],
			"earning_forecast":{"currency_code":"PTS","amount":6,"allocations":[{"amount":6,"title":"Base"}]}`,
	} {
		var loyalty ucp.Loyalty
		if err := json.Unmarshal([]byte(`{"club":{"id":"m","provisional":true,`+members+`}}`), &loyalty); err != nil {
			t.Fatal(err)
		}
		release.ReadLoyalty(loyalty)
		m := loyalty["club"]
		whole, _ := json.Marshal(m)
		for _, id := range regexp.MustCompile(`"id":"\w+"`).FindAllString(members, -1) {
			if !strings.Contains(string(whole), id) {
				t.Errorf("%s: %s was dropped from %s", name, id, whole)
			}
		}
		m.Extra = nil
		if got, _ := json.Marshal(m); string(got) != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
