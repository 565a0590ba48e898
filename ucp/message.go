package ucp

import (
	"encoding/json"

	"github.com/ucpkit/ucpkit/internal/wire"
)

// A MessageType says whether a message blocks, warns or informs.
type MessageType string

// The types of message.
const (
	MessageError   MessageType = "error"
	MessageWarning MessageType = "warning"
	MessageInfo    MessageType = "info"
)

// A Severity says who can resolve an error.
type Severity string

// The severities of an error.
const (
	SeverityRecoverable         Severity = "recoverable"
	SeverityRequiresBuyerInput  Severity = "requires_buyer_input"
	SeverityRequiresBuyerReview Severity = "requires_buyer_review"
	SeverityUnrecoverable       Severity = "unrecoverable"
)

// A Presentation says how a warning must be shown. Empty means a notice.
type Presentation string

// The presentations of a warning.
const (
	PresentationNotice Presentation = "notice"
	// PresentationDisclosure must stay visible, with its image, beside the part
	// that its path names. A platform that cannot do so must hand off.
	PresentationDisclosure Presentation = "disclosure"
)

// A Message is what a business says about a resource. Its text is untrusted.
type Message struct {
	Type MessageType `json:"type"`
	// Code is in lower case, whichever case the business wrote.
	Code         string       `json:"code,omitzero"`
	Path         string       `json:"path,omitzero"` // an RFC 9535 JSONPath
	ContentType  string       `json:"content_type,omitzero"`
	Content      string       `json:"content"`
	Severity     Severity     `json:"severity,omitzero"`
	Presentation Presentation `json:"presentation,omitzero"`
	ImageURL     string       `json:"image_url,omitzero"`
	URL          string       `json:"url,omitzero"`
	Extra        Extra        `json:"-"`
}

// A Link leads to a page such as the terms of service. It is never where a
// buyer is handed off to.
type Link struct {
	Type  string `json:"type"`
	URL   string `json:"url"`
	Title string `json:"title,omitzero"`
	// ID names the resource that the link is about, such as a product, if it has one.
	ID    string `json:"id,omitzero"`
	Extra Extra  `json:"-"`
}

// A Description is a text in one or more formats. HTML is unsanitised.
type Description struct {
	Plain    string `json:"plain,omitzero"`
	HTML     string `json:"html,omitzero"`
	Markdown string `json:"markdown,omitzero"`
	Extra    Extra  `json:"-"`
}

func init() {
	wire.Alternative(func(raw []byte, d *Description) error { return wire.Unmarshal(raw, &d.Plain) })
}

// A Policy is a business's rule, such as for returns.
//
// Of the policies of one type that cover a part of a resource, only the most
// specific governs it, and a resource's PoliciesFor finds that one. If it
// returns two of a type, the business's data is ambiguous: say so, and do not
// merge them. If it returns none, refer to the resource's links.
type Policy struct {
	Type        string      `json:"type"`
	Description Description `json:"description,omitzero"`
	AppliesTo   []string    `json:"applies_to,omitzero"` // JSONPaths; none means the whole resource
	URL         string      `json:"url,omitzero"`
	Extra       Extra       `json:"-"`
}

// The types of action that 3-D Secure uses.
const (
	ActionDeviceDataCollection = "dev.ucp.common.payment.device_data_collection"
	ActionThreeDSChallenge     = "dev.ucp.common.payment.three_ds_challenge"
)

// Actions is the work that a business is waiting for, by type.
type Actions map[string][]Action

// Outstanding reports whether there is any action.
func (a Actions) Outstanding() bool {
	for _, list := range a {
		if len(list) > 0 {
			return true
		}
	}
	return false
}

// An Action is one piece of outstanding work. Run each id at most once.
type Action struct {
	ID     string          `json:"id"`
	Config json.RawMessage `json:"config,omitzero"` // defined by the action's type
	Extra  Extra           `json:"-"`
}
