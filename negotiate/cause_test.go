package negotiate_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func wantCause(t *testing.T, err, kind error, party ucp.Party, text string) {
	t.Helper()
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *ucp.Error", err)
	}
	if !errors.Is(err, kind) {
		t.Errorf("got %v, want it to match %q", err, kind)
	}
	if e.Party != party {
		t.Errorf("got the party %s, want %s: %v", e.Party, party, err)
	}
	if !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want it to say %q", err, text)
	}
}

func TestDiscoveryNamesWhatAnswered(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		header http.Header
		body   string
		kind   error
		party  ucp.Party
		text   string
	}{
		"frozen":               {402, nil, "", ucp.ErrUnavailable, ucp.PartyBusiness, "frozen"},
		"redirect to password": {302, http.Header{"Location": {"/fr/password"}}, "", ucp.ErrBlocked, ucp.PartyBusiness, "a password page"},
		"other redirect":       {301, http.Header{"Location": {"/ucp"}}, "", ucp.ErrBlocked, ucp.PartyBusinessProfile, "redirected to"},
		"password page":        {200, nil, "<title>Opening soon</title>", ucp.ErrInvalidProfile, ucp.PartyBusiness, "a password page"},
		"home page":            {200, nil, `<title>Mugs</title><input type="password">`, ucp.ErrInvalidProfile, ucp.PartyBusinessProfile, "not UCP"},
		"Cloudflare":           {403, http.Header{"Cf-Mitigated": {"challenge"}}, "", ucp.ErrForbidden, ucp.PartyBusiness, "check for bots"},
		"bad request":          {400, nil, "", ucp.ErrInvalidProfile, ucp.PartyBusinessProfile, "no UCP profile"},
		"absent":               {404, nil, "", ucp.ErrNotFound, ucp.PartyBusinessProfile, "no UCP profile"},
	} {
		t.Run(name, func(t *testing.T) {
			web := &fakeWeb{answer: func(*http.Request) (int, http.Header, string) { return c.status, c.header, c.body }}
			_, err := web.platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example")
			wantCause(t, err, c.kind, c.party, c.text)
		})
	}
}

func TestEndpointBehindAPassword(t *testing.T) {
	web := &fakeWeb{answer: func(*http.Request) (int, http.Header, string) {
		return http.StatusFound, http.Header{"Location": {"/password"}}, ""
	}}
	profile := negotiate.WithProfile([]byte(profileOf("2026-08-25", "")))
	shop := testkit.Must(web.platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example", profile))(t)
	_, err := checkout.NewClient(shop).Get(t.Context(), "c")
	wantCause(t, err, ucp.ErrBlocked, ucp.PartyBusiness, "a password page")
}

func TestOldTLSNamesTheSetting(t *testing.T) {
	s := httptest.NewUnstartedServer(http.NotFoundHandler())
	s.TLS = &tls.Config{MaxVersion: tls.VersionTLS12}
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.StartTLS()
	defer s.Close()
	_, err := testkit.Platform(t, negotiate.Config{}).Connect(t.Context(), s.URL)
	wantCause(t, err, ucp.ErrUnavailable, ucp.PartyBusiness, "Network.AllowTLS12")
}

func TestMalformedIsNotAbsent(t *testing.T) {
	const (
		name    = `"dev.ucp.shopping.checkout"`
		sound   = `{"version":"2026-04-08"}`
		binding = `{"version":"2026-04-08","transport":"rest","endpoint":"https://shop.example/api"}`
		service = `{"dev.ucp.shopping":[` + binding + `]}`
	)
	for title, c := range map[string]struct {
		services, capabilities string
		reason                 negotiate.DropReason
		text                   string
	}{
		"object for a list":       {service, `{` + name + `:` + sound + `}`, negotiate.DropMalformed, `malformed: $.ucp.capabilities[` + name + `] is an object`},
		"list for a version":      {service, `{` + name + `:[{"version":[4]}]}`, negotiate.DropMalformed, name + `][0].version`},
		"bare names":              {service, `[` + name + `]`, negotiate.DropMalformed, `malformed: $.ucp.capabilities[0]`},
		"no registry":             {service, `"all"`, negotiate.DropMalformed, `malformed: $.ucp.capabilities is not`},
		"another is malformed":    {service, `{"com.example.a":1}`, negotiate.DropNotOffered, "does not list it"},
		"one entry of two":        {service, `{` + name + `:[7,` + sound + `]}`, "", "HTTP 404"},
		"one of a list":           {service, `[7,{"name":` + name + `,"version":"2026-04-08"}]`, "", "HTTP 404"},
		"service by a wrong name": {`{` + name + `:` + binding + `}`, `{` + name + `:[` + sound + `]}`, "", "under the capability's name"},
		"malformed service":       {`{"dev.ucp.shopping":[{"endpoint":[1]}],"com.example.b":[` + binding + `]}`, `{` + name + `:[` + sound + `]}`, "", `[0].endpoint: skipped as malformed`},
	} {
		t.Run(title, func(t *testing.T) {
			profile := fmt.Appendf(nil, `{"ucp":{"version":"2026-04-08","services":%s,"capabilities":%s}}`, c.services, c.capabilities)
			shop := testkit.Must(pages(nil).platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example", negotiate.WithProfile(profile)))(t)
			if drop, _ := shop.WhyNot(ucp.CapabilityCheckout); drop.Reason != c.reason {
				t.Errorf("got the reason %q, want %q", drop.Reason, c.reason)
			}
			_, err := checkout.NewClient(shop).Get(t.Context(), "c")
			if !strings.Contains(fmt.Sprint(err), c.text) {
				t.Errorf("got %v, want it to say %q", err, c.text)
			}
		})
	}
}

func TestMalformedLinksToOlderReleases(t *testing.T) {
	profile := negotiate.WithProfile([]byte(profileOf("2027-03-01", `"supported_versions":["2026-08-25"],`)))
	_, err := pages(nil).platform(t, negotiate.Config{}).Connect(t.Context(), "shop.example", profile)
	wantCause(t, err, ucp.ErrVersionUnsupported, ucp.PartyBusinessProfile, "malformed: $.ucp.supported_versions")
}
