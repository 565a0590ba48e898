package checkout

import (
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const codePII = "pii_not_allowed"

// obviousPII matches, in JSON, an email address, a phone number, an IPv4
// address, or a member that is named for a person or a device.
var obviousPII = regexp.MustCompile(`(?i)[\w.+-]+(@|%40)[\w-]+\.[a-z]{2,}|\+\d[\d ().-]{7,}\d|\(?\b\d{3}\)?[ .-]\d{3}[ .-]\d{4}\b|"(\d{1,3}\.){3}\d{1,3}"|` +
	`"(\w+[_-])?(e?[_-]?mail|phone([_-]?number)?|address|(first|last|full)[_-]?name|(user|customer|buyer|device)[_-]?id|fingerprint|ssn|ip)":`)

// affiliateProblem says why an attribution, which may be nil, must be left out.
func (c *Client) affiliateProblem(a *ucp.AffiliateAttribution) string {
	if a == nil {
		return ""
	}
	visible := *a
	visible.Token, visible.IssuedAt, visible.ExpiresAt = ucp.Secret{}, time.Time{}, time.Time{}
	text, _ := wire.MarshalRequest(&visible) // it is a part of a
	_, err := wire.MarshalRequest(a)
	switch {
	case !c.shop.Supports(ucp.CapabilityAffiliateAttribution):
		return ucp.CapabilityAffiliateAttribution + " was not negotiated"
	case err != nil:
		return "it cannot be encoded"
	case a.Provider == "":
		return "it names no provider"
	case a.Token.IsZero() && a.PublisherID == "":
		return "it has neither a token nor a publisher id"
	case !a.ExpiresAt.IsZero() && !time.Now().Before(a.ExpiresAt):
		return "it has expired"
	case obviousPII.Match(text):
		return "it seems to hold personal data"
	}
	return ""
}

func (m *completion) dropAffiliate(req *CompleteRequest, why string) {
	req.AffiliateAttribution = nil
	m.warnings = append(m.warnings, ucp.Warning{Code: ucp.WarningNotSent, Path: "$.affiliate_attribution", Text: why})
}

// refusedForPII reports whether send was definitely refused over the attribution.
func (m *completion) refusedForPII(err error) bool {
	isPII := func(message ucp.Message) bool { return message.Type == ucp.MessageError && message.Code == codePII }
	e, failed := errors.AsType[*ucp.Error](err)
	if !failed {
		return m.newest.phase() == phaseOpen && slices.ContainsFunc(m.newest.Messages, isPII)
	}
	return errors.Is(judge(e), ErrNotPlaced) && (e.Code == codePII || slices.ContainsFunc(e.Messages, isPII))
}
