package release

import (
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// ReadLoyalty gives memberships the released shape. The proposal had two
// others: tracks, which have the tier that is held or point at it among all, and a
// single tier with its benefits and forecast beside it. Tracks stay in Extra,
// and a membership's tiers that are not held go there as "other_tiers".
func ReadLoyalty(loyalty ucp.Loyalty) {
	for name, m := range loyalty {
		readTitle(&m.Extra, &m.Name)
		if m.ID == "" {
			wire.Take(&m.Extra, "member_id", &m.ID)
		}
		if held, others, pointed := heldTiers(m.Tiers, &m.Extra); pointed {
			m.Tiers = held
			keepTiers(&m.Extra, others)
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

// heldTiers splits tiers by the pointer in extra, and reports whether it has one.
func heldTiers(tiers []ucp.Tier, extra *ucp.Extra) (held, others []ucp.Tier, pointed bool) {
	ids := make([]string, 1)
	if !wire.Take(extra, "activated_tier", &ids[0]) && !wire.Take(extra, "activated_tiers", &ids) {
		return nil, nil, false
	}
	wanted, found := setOf(ids), map[string]bool{}
	for _, t := range tiers {
		if found[t.ID] = wanted[t.ID]; wanted[t.ID] {
			held = append(held, t)
		} else {
			others = append(others, t)
		}
	}
	for _, id := range ids {
		if !found[id] { // held, and known by its id alone
			held, found[id] = append(held, ucp.Tier{ID: id}), true
		}
	}
	return held, others, true
}

func keepTiers(extra *ucp.Extra, others []ucp.Tier) {
	if others != nil {
		wire.Put(extra, "other_tiers", others)
	}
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
	if wire.Unmarshal(m.Extra["tracks"], &tracks) != nil {
		return
	}
	var ids []string
	listed := wire.Unmarshal(m.Extra["activated_tracks"], &ids) == nil
	active := setOf(ids)
	for _, track := range tracks {
		if listed && !active[track.ID] {
			continue
		}
		readSingleTier(&track)
		held, _, pointed := heldTiers(track.Tiers, &track.Extra)
		if !pointed && len(track.Tiers) == 1 {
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
