package identity

import (
	"net/url"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// A dishonest business can send the browser on to an honest one with its own
// state, and be handed the honest one's code (RFC 9700, section 4.4). So every
// callback must show who sent it: by its "iss", or by the URL that it came to.

const redirectRule = "must be an HTTPS URL, or HTTP on loopback, with no fragment"

func isRedirectURL(s string) bool { return httpx.SafeLink(s, true) && !strings.Contains(s, "#") }

// RedirectURL returns the URL to register with a business, given as a host or
// URL. It is Config.CallbackURL with the business's host as one more segment,
// such as "https://agent.example/link/callback/shop.example". It uses no network.
func (l *Linker) RedirectURL(business string) (_ string, err error) {
	defer name(&err, "link", "")
	origin, err := l.platform.Origin(business)
	if err != nil {
		return "", err
	}
	return url.JoinPath(l.cfg.CallbackURL, url.PathEscape(hostOf(origin)))
}

func hostOf(origin string) string {
	_, host, _ := strings.Cut(origin, "://")
	return host
}

// redirect settles where a flow's callback goes, and what it must show.
func (l *Linker) redirect(f *flow, client Registration) (err error) {
	switch {
	case client.RedirectURL == "":
		f.Segment = hostOf(f.Business)
		f.RedirectURL, err = l.RedirectURL(f.Business)
	case isRedirectURL(client.RedirectURL):
		f.RedirectURL, f.NeedsIssuer = client.RedirectURL, true
	default:
		err = ours(ucp.ErrInvalidRequest, "Registration.RedirectURL %s", redirectRule)
	}
	return err
}
