package ask

import (
	"time"

	"github.com/ucpkit/ucpkit/ucp"
)

// A Request is one question.
type Request struct {
	Query string `json:"query"`
	// Conversation is an earlier result's, for a follow-up. Never make one up.
	Conversation *Conversation `json:"conversation,omitzero"`
	// IDs name what the question is about: products, locations, a cart, an order.
	IDs     []string     `json:"ids,omitzero"`
	Context *ucp.Context `json:"context,omitzero"`
	Signals *ucp.Signals `json:"signals,omitzero"`
	Extra   ucp.Extra    `json:"-"`
}

// A Conversation is a business's handle on earlier questions. It carries no
// authority: send the buyer's token with each question.
type Conversation struct {
	ID        string    `json:"id"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	Extra     ucp.Extra `json:"-"`
}

// A Result is a business's answer. One that cannot answer says so in Answer.
type Result struct {
	UCP ucp.Metadata `json:"ucp,omitzero"`
	// Answer always has Plain.
	Answer ucp.Description `json:"answer"`
	// Conversation is nil if the business keeps none.
	Conversation *Conversation `json:"conversation,omitzero"`
	Links        []ucp.Link    `json:"links,omitzero"`
	// Messages can hold disclosures, which must be shown with the answer.
	Messages []ucp.Message `json:"messages,omitzero"`
	Extra    ucp.Extra     `json:"-"`

	// Response is the reply that this was read from. It is not stored.
	Response *ucp.Response `json:"-"`
}
