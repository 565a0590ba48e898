package checkout

import (
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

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

func (a *attempt) dropAffiliate(req *CompleteRequest, why string) {
	req.AffiliateAttribution = nil
	a.warnings = append(a.warnings, ucp.Warning{Code: ucp.WarningNotSent, Path: "$.affiliate_attribution", Text: why})
}

// refusedForPII reports whether a request that failed was refused over the
// attribution. err is nil if the answer was a checkout.
func (a *attempt) refusedForPII(err error) bool {
	isPII := func(m ucp.Message) bool { return m.Type == ucp.MessageError && m.Code == completion.CodePII }
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		return e.Code == completion.CodePII || slices.ContainsFunc(e.Messages, isPII)
	}
	return slices.ContainsFunc(a.newest.Messages, isPII)
}

// strip leaves out an attribution that the business has refused.
func (a *attempt) strip(req *CompleteRequest) {
	a.stripped = true
	a.dropAffiliate(req, "the business refused it with "+completion.CodePII)
}
