package commands

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

func (a *app) inspectCommand() *cobra.Command {
	c := &cobra.Command{
		Use: "inspect {BUSINESS | URL | FILE}", Short: "Summarise a business's profile, and what would be negotiated",
		Long: `Summarise a business's profile: releases, transports, capabilities, payment
handlers and keys, what a platform with the default configuration would negotiate,
and why anything is dropped.

It needs no profile of your own. A URL that ends in .json or lies under
/.well-known/ is taken for the profile itself. A FILE, or - for standard input,
needs no network.`,
		Example: "  ucpkit inspect shop.example\n  ucpkit inspect ./ucp.json --json",
	}
	a.choiceFlags(c)
	a.fetchFlags(c)
	return a.command(c, 1, 1, func(ctx context.Context, args []string) (err error) {
		a.live = true
		var shop *negotiate.Business
		if isFile(args[0]) {
			shop, err = a.openProfile(ctx, args[0])
		} else {
			shop, err = a.look(ctx, args[0], negotiate.WithProfileURL(profileDocument(args[0])))
		}
		if err != nil {
			return err
		}
		s := summarise(args[0], shop)
		a.show(s, s.print)
		return nil
	})
}

// isFile also takes a missing file for one, so that its name is not looked up as a host.
func isFile(arg string) bool {
	if strings.Contains(arg, "://") {
		return false
	}
	if info, err := os.Stat(arg); err == nil && !info.IsDir() || arg == "-" {
		return true
	}
	return strings.HasSuffix(strings.ToLower(arg), ".json") || strings.IndexAny(arg, `./\~`) == 0
}

// profileDocument returns target if it is the URL of a profile, and else "".
func profileDocument(target string) string {
	if u, err := url.Parse(target); err == nil && u.Host != "" && (strings.HasSuffix(u.Path, ".json") || strings.HasPrefix(u.Path, "/.well-known/")) {
		return target
	}
	return ""
}

// offline is the transport of a command that must not use the network.
type offline struct{ wanted *string }

func (o offline) RoundTrip(r *http.Request) (*http.Response, error) {
	*o.wanted = r.URL.Redacted()
	return nil, errors.New("offline")
}

// openProfile negotiates with a file.
func (a *app) openProfile(ctx context.Context, name string) (*negotiate.Business, error) {
	data, err := a.readJSON(name)
	if err != nil {
		return nil, err
	}
	d := a.begin("https://file.invalid")
	if _, err := a.connectOptions(d); err != nil {
		return nil, err
	}
	var wanted string
	open := func(loopback bool) (*negotiate.Business, error) {
		platform, err := a.newPlatform(negotiate.Config{
			LoopbackOnly: loopback, Retry: negotiate.Retry{Attempts: 1},
			Network: negotiate.Network{WrapTransport: func(http.RoundTripper) http.RoundTripper { return offline{&wanted} }},
		})
		if err != nil {
			return nil, err
		}
		return platform.Connect(ctx, d.Business, negotiate.WithProfile(data), negotiate.WithVersion(d.Release), negotiate.WithTransport(d.Transport))
	}
	shop, err := open(false)
	if err != nil { // it may have been saved from a business on this machine
		d.Business = "http://localhost"
		if local, failed := open(true); failed == nil && onThisMachine(local.Endpoint()) {
			return local, nil
		}
	}
	if wanted != "" {
		return nil, fmt.Errorf("%s leaves the release that would be spoken to another profile: inspect %s", name, wanted)
	}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		e.Business, e.Operation = name, ""
	}
	return shop, err
}

// A summary is what inspect prints.
type summary struct {
	Source string `json:"source"`
	// Releases are those that the profile names, newest first.
	Releases     []ucp.Version    `json:"releases"`
	Release      ucp.Version      `json:"release"`
	Transport    ucp.Transport    `json:"transport,omitzero"`
	Endpoint     string           `json:"endpoint,omitzero"`
	Services     []entry          `json:"services"`
	Capabilities []entry          `json:"capabilities"`
	Handlers     []entry          `json:"payment_handlers"`
	Keys         []ucp.JWK        `json:"keys"`
	Drops        []negotiate.Drop `json:"drops"`
	Warnings     []ucp.Warning    `json:"warnings"`
}

// An entry is a service's binding, a capability or a payment handler.
type entry struct {
	Name      string        `json:"name"`
	ID        string        `json:"id,omitzero"`
	Version   ucp.Version   `json:"version,omitzero"`
	Transport ucp.Transport `json:"transport,omitzero"`
	Endpoint  string        `json:"endpoint,omitzero"`
	Extends   []string      `json:"extends,omitzero"`
}

func entries[T any](registry map[string][]T, describe func(name string, v T) entry) []entry {
	list := []entry{}
	for _, name := range slices.Sorted(maps.Keys(registry)) {
		for _, v := range registry[name] {
			list = append(list, describe(name, v))
		}
	}
	return list
}

func summarise(source string, shop *negotiate.Business) *summary {
	profile := shop.Profile()
	releases := append(slices.Collect(maps.Keys(profile.UCP.SupportedVersions)), profile.UCP.Version)
	slices.SortFunc(releases, func(x, y ucp.Version) int { return cmp.Compare(y, x) })
	negotiated := ucp.Capabilities{}
	for _, name := range shop.Capabilities() {
		c, _ := shop.Capability(name)
		negotiated[name] = []ucp.Capability{c}
	}
	return &summary{
		Source: source, Releases: slices.Compact(releases), Release: shop.Version(), Transport: shop.Transport(), Endpoint: shop.Endpoint(),
		Services: entries(profile.UCP.Services, func(name string, s ucp.Service) entry {
			return entry{Name: name, Version: s.Version, Transport: s.Transport, Endpoint: s.Endpoint}
		}),
		Capabilities: entries(negotiated, func(name string, c ucp.Capability) entry {
			return entry{Name: name, Version: c.Version, Extends: c.Extends}
		}),
		Handlers: entries(shop.PaymentHandlers(), func(name string, h ucp.PaymentHandler) entry {
			return entry{Name: name, ID: h.ID, Version: h.Version}
		}),
		Keys: append([]ucp.JWK{}, profile.Keys...), Drops: append([]negotiate.Drop{}, shop.Drops()...), Warnings: append([]ucp.Warning{}, shop.Warnings()...),
	}
}

func (s *summary) print(p *output.Printer) {
	spoken := string(s.Release) + ", with no shopping endpoint"
	if s.Endpoint != "" {
		spoken = fmt.Sprintf("%s over %s at %s", s.Release, s.Transport, s.Endpoint)
	}
	p.Line("%s", s.Source)
	p.Table([][]string{{"Releases", join(s.Releases)}, {"Would speak", spoken}})

	var services, capabilities, handlers, keys, drops, warnings [][]string
	for _, e := range s.Services {
		services = append(services, []string{e.Name, string(e.Transport), string(e.Version), e.Endpoint})
	}
	for _, e := range s.Capabilities {
		row := []string{e.Name, string(e.Version)}
		if len(e.Extends) > 0 {
			row = append(row, "extends "+strings.ReplaceAll(join(e.Extends), ucp.ServiceShopping+".", ""))
		}
		capabilities = append(capabilities, row)
	}
	for _, e := range s.Handlers {
		handlers = append(handlers, []string{e.Name, string(e.Version), "id " + e.ID})
	}
	for _, k := range s.Keys {
		keys = append(keys, []string{cmp.Or(k.KeyID, "(no kid)"), display.Join(" ", k.KeyType, k.Curve, k.Algorithm)})
	}
	for _, d := range s.Drops {
		drops = append(drops, []string{d.Name, d.Detail})
	}
	for _, w := range output.FoldWarnings(s.Warnings) {
		warnings = append(warnings, []string{display.Join(": ", w.Path, w.Text)})
	}
	orNone := func(rows [][]string) [][]string {
		if rows == nil {
			return [][]string{{"none"}}
		}
		return rows
	}
	p.Section("Services", orNone(services))
	p.Section("Capabilities that would be negotiated", orNone(capabilities))
	p.Section("Dropped", drops)
	p.Section("Payment handlers", orNone(handlers))
	p.Section("Signing keys", orNone(keys))
	p.Section("Irregular", warnings)
}
