package release

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ReadLoyalty gives memberships the released shape. The proposal had two
// others: tracks that list every tier and point at the one held, and a single
// tier with its benefits and forecast beside it.
func ReadLoyalty(loyalty ucp.Loyalty) {
	for name, m := range loyalty {
		readTitle(&m.Extra, &m.Name)
		if held, pointed := heldTiers(m.Tiers, &m.Extra); pointed {
			m.Tiers = held
		}
		readTracks(&m)
		readSingleTier(&m)
		readFlatForecast(&m)
		for i := range m.Tiers {
			t := &m.Tiers[i]
			readTitle(&t.Extra, &t.Name)
			for j := range t.Benefits {
				readTitle(&t.Benefits[j].Extra, &t.Benefits[j].Description)
			}
		}
		loyalty[name] = m
	}
}

func readTitle(extra *ucp.Extra, text *string) {
	if *text == "" {
		wire.Take(extra, "title", text)
	}
}

// heldTiers returns the tiers that extra points at, and whether it has a pointer.
func heldTiers(tiers []ucp.Tier, extra *ucp.Extra) (held []ucp.Tier, pointed bool) {
	ids := make([]string, 1)
	if !wire.Take(extra, "activated_tier", &ids[0]) && !wire.Take(extra, "activated_tiers", &ids) {
		return nil, false
	}
	wanted := setOf(ids)
	return slices.DeleteFunc(tiers, func(t ucp.Tier) bool { return !wanted[t.ID] }), true
}

func setOf(ids []string) map[string]bool {
	set := map[string]bool{}
	for _, id := range ids {
		set[id] = true
	}
	return set
}

func readTracks(m *ucp.Membership) {
	var tracks []ucp.Membership // a track has the same members
	if !wire.Take(&m.Extra, "tracks", &tracks) {
		return
	}
	var ids []string
	listed := wire.Take(&m.Extra, "activated_tracks", &ids)
	active := setOf(ids)
	for _, track := range tracks {
		if listed && !active[track.ID] {
			continue
		}
		held, pointed := heldTiers(track.Tiers, &track.Extra)
		if !pointed && listed && len(track.Tiers) == 1 {
			held = track.Tiers
		}
		m.Tiers, m.Rewards = append(m.Tiers, held...), append(m.Rewards, track.Rewards...)
	}
}

func readSingleTier(m *ucp.Membership) {
	var tier ucp.Tier
	if len(m.Tiers) > 0 || !wire.Take(&m.Extra, "tier", &tier) {
		return
	}
	var benefits []ucp.Benefit
	wire.Take(&m.Extra, "benefits", &benefits)
	tier.Benefits = append(tier.Benefits, benefits...)
	m.Tiers = []ucp.Tier{tier}
}

func readFlatForecast(m *ucp.Membership) {
	var forecast ucp.EarningForecast
	if len(m.Rewards) > 0 || !wire.Take(&m.Extra, "earning_forecast", &forecast) {
		return
	}
	reward := ucp.Reward{EarningForecast: &forecast}
	wire.Take(&forecast.Extra, "currency_code", &reward.Currency.Code)
	if forecast.Breakdown == nil {
		wire.Take(&forecast.Extra, "allocations", &forecast.Breakdown)
	}
	for i := range forecast.Breakdown {
		readTitle(&forecast.Breakdown[i].Extra, &forecast.Breakdown[i].Description)
	}
	m.Rewards = []ucp.Reward{reward}
}
