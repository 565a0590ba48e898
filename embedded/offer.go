package embedded

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/idna"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// ErrNotOffered means that a checkout or cart cannot be embedded. Hand the buyer off.
var ErrNotOffered = errors.New("embedded: not offered")

// A Delegation is a step that the host performs in place of the business's page.
type Delegation string

// The delegations of the specification.
const (
	DelegateInstruments Delegation = "payment.instruments_change"
	DelegateCredential  Delegation = "payment.credential" //nolint:gosec // a name
	DelegateAddress     Delegation = "fulfillment.address_change"
	DelegateWindow      Delegation = "window.open" // from release 2026-04-08
)

// A ColorScheme overrides the buyer's system preference.
type ColorScheme string

// The color schemes.
const (
	Light ColorScheme = "light"
	Dark  ColorScheme = "dark"
)

// An Offer is how a business lets one checkout or cart be embedded.
type Offer struct {
	// Version is what both sides call the release for the whole session.
	Version     ucp.Version
	Delegations []Delegation
	// ColorSchemes is nil if the business does not say.
	ColorSchemes []ColorScheme
}

// CheckoutOffer reads a checkout's offer. Its error matches [ErrNotOffered].
func CheckoutOffer(shop *negotiate.Business, co *checkout.Checkout) (Offer, error) {
	if shop == nil || co == nil {
		return Offer{}, fmt.Errorf("%w: the business or the checkout is nil", ErrNotOffered)
	}
	// The first release offers everything in the profile, and narrows it in the handshake.
	first := peer.Of(shop).Release.EmbeddedInProfile
	offer, err := readOffer(shop, co.UCP, co.ContinueURL, first)
	if err == nil && first {
		offer.Delegations = []Delegation{DelegateInstruments, DelegateCredential, DelegateAddress}
	}
	return offer, err
}

// readOffer finds the binding in a reply's metadata or, if that will do, in the profile.
func readOffer(shop *negotiate.Business, meta ucp.Metadata, continueURL string, profileWillDo bool) (Offer, error) {
	if _, err := frameURL(shop, continueURL); err != nil {
		return Offer{}, err
	}
	offer := Offer{Version: meta.Version}
	if !release.IsDate(offer.Version) {
		offer.Version = peer.Of(shop).Release.Date
	}
	bindings := meta.Services[ucp.ServiceShopping]
	if profileWillDo {
		bindings = slices.Concat(bindings, shop.Profile().UCP.Services[ucp.ServiceShopping])
	}
	for _, b := range bindings {
		if b.Transport != ucp.TransportEmbedded || b.Version != "" && b.Version != offer.Version {
			continue
		}
		var config struct {
			Delegate    []Delegation  `json:"delegate"`
			ColorScheme []ColorScheme `json:"color_scheme"`
		}
		if b.Config != nil {
			if err := wire.Unmarshal(b.Config, &config); err != nil {
				return Offer{}, fmt.Errorf("%w: the binding's config: %w", ErrNotOffered, err)
			}
		}
		offer.Delegations, offer.ColorSchemes = config.Delegate, config.ColorScheme
		return offer, nil
	}
	return Offer{}, fmt.Errorf("%w: the business gave no embedded binding of version %s", ErrNotOffered, offer.Version)
}

// plainHost is what can be written into a Content-Security-Policy and mean one host.
var plainHost = regexp.MustCompile(`^[a-z0-9-]+(\.[a-z0-9-]+)*$`)

// frameURL checks a continue_url, and spells its host as a browser will.
func frameURL(shop *negotiate.Business, raw string) (*url.URL, error) {
	if raw == "" {
		return nil, fmt.Errorf("%w: there is no continue_url", ErrNotOffered)
	}
	u, err := url.Parse(raw)
	if err != nil || !safeLink(shop, raw) {
		return nil, fmt.Errorf("%w: continue_url is not a plain HTTPS URL", ErrNotOffered)
	}
	host, err := idna.Lookup.ToASCII(u.Hostname())
	if err != nil || !plainHost.MatchString(host) {
		return nil, fmt.Errorf("%w: the host of continue_url is not a name or an IPv4 address", ErrNotOffered)
	}
	if port := strings.TrimLeft(u.Port(), "0"); port != "" {
		host = net.JoinHostPort(host, port)
	}
	u.Host = host
	return u, nil
}

func safeLink(shop *negotiate.Business, raw string) bool {
	return httpx.SafeLink(raw, peer.Of(shop).HTTP().LoopbackOnly())
}

// withParams sets query parameters, or removes those that are empty. The
// business's own keep their bytes and their order, since they may be signed.
func withParams(u url.URL, params [][2]string) string {
	pairs := slices.DeleteFunc(strings.Split(u.RawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		name, _ = url.QueryUnescape(name) // a name that is malformed is not one of ours
		return pair == "" || slices.ContainsFunc(params, func(p [2]string) bool { return p[0] == name })
	})
	for _, p := range params {
		if p[1] != "" {
			pairs = append(pairs, p[0]+"="+strings.ReplaceAll(url.QueryEscape(p[1]), "+", "%20"))
		}
	}
	u.RawQuery = strings.Join(pairs, "&")
	return u.String()
}
