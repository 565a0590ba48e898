package ucp

import "github.com/ucpkit/ucpkit/internal/wire"

// Loyalty is the buyer's memberships, by the programme's reverse-domain name.
// It is never sent: claim a membership in Context.Eligibility.
type Loyalty map[string]Membership

// A Membership is the buyer's standing in one programme.
type Membership struct {
	ID        string `json:"id"`
	Name      string `json:"name"`
	DisplayID string `json:"display_id,omitzero"`
	// Provisional is set until the business has verified the claim.
	Provisional bool     `json:"provisional"`
	Tiers       []Tier   `json:"tiers,omitzero"`
	Rewards     []Reward `json:"rewards,omitzero"`
	Extra       Extra    `json:"-"`
}

// A Tier is a level that the member holds.
type Tier struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	Benefits []Benefit `json:"benefits,omitzero"`
	Extra    Extra     `json:"-"`
}

// A Benefit is a perk of a tier.
type Benefit struct {
	ID          string `json:"id"`
	Description string `json:"description"`
	Extra       Extra  `json:"-"`
}

// A Reward is something that the programme pays out, such as points.
type Reward struct {
	Currency        RewardCurrency   `json:"currency"`
	EarningForecast *EarningForecast `json:"earning_forecast,omitzero"`
	Extra           Extra            `json:"-"`
}

// A RewardCurrency is the unit of a reward.
type RewardCurrency struct {
	Name          string `json:"name"`
	Code          string `json:"code"`
	DecimalPlaces int    `json:"decimal_places,omitzero"`
	Extra         Extra  `json:"-"`
}

// Text returns an amount of the reward for display, such as "120 Stars".
func (c RewardCurrency) Text(amount int64) string {
	return (&QuantityUnit{Unit: c.Code, Scale: c.DecimalPlaces, DisplayText: c.Name}).Text(amount)
}

// An EarningForecast is what this purchase would earn, in the reward's minor units.
type EarningForecast struct {
	Amount    int64     `json:"amount" ucp:"required"`
	Breakdown []Earning `json:"breakdown,omitzero"`
	Extra     Extra     `json:"-"`
}

// An Earning is one part of a forecast.
type Earning struct {
	ID          string `json:"id"`
	Amount      int64  `json:"amount" ucp:"required"`
	Description string `json:"description"`
	BenefitID   string `json:"benefit_id,omitzero"`
	Extra       Extra  `json:"-"`
}

// The proposal considered a single reward in place of the list.
func init() {
	wire.Alternative(func(raw []byte, list *[]Reward) error {
		*list = make([]Reward, 1)
		return wire.Unmarshal(raw, &(*list)[0])
	})
}
