package ucp

import "time"

// Attribution tells a business where a buyer came from, with the parameters
// that a link would carry, such as utm_source. Releases before 2026-04-08 have
// no place for it, and it is left out.
type Attribution map[string]string

// AffiliateAttribution credits a publisher for a purchase. It needs a Token or
// a PublisherID, and must hold nothing that identifies the buyer.
type AffiliateAttribution struct {
	Provider    string `json:"provider"` // the network's domain
	Token       Secret `json:"token,omitzero"`
	PublisherID string `json:"publisher_id,omitzero"`
	CampaignID  string `json:"campaign_id,omitzero"`
	CreativeID  string `json:"creative_id,omitzero"`
	SubID       string `json:"sub_id,omitzero"`
	// Source is how it was captured: click, impression, api,
	// agent_recommendation or comparison_result.
	Source    string    `json:"source,omitzero"`
	IssuedAt  time.Time `json:"issued_at,omitzero"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	Metadata  Extra     `json:"metadata,omitzero"` // defined by the provider
	Extra     Extra     `json:"-"`
}
