package main

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/fixtures"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestInspectAFileUsesNoNetwork(t *testing.T) {
	s, b := newShell(t), startShop(t, ucptest.WithVersion(ucp.Version20260825, ucp.Version20260408))
	s.exits(0, "inspect", b.URL+"/.well-known/ucp").says("2026-08-25 over rest", "id "+ucptest.HandlerID, "EC P-256")
	file := s.write("saved.json", string(b.Exchanges()[0].Reply))
	s.exits(0, "inspect", file, "--transport", "mcp").says("2026-08-25, 2026-04-08", "over mcp")
	s.exits(exit.Failed, "inspect", file, "--release", "2026-04-08").says("another profile: inspect " + b.URL)
	if n := len(b.Exchanges()); n != 1 {
		t.Errorf("%d requests, want only the first", n)
	}
}

// rawProfile is a reading of a profile that owes nothing to the SDK.
type rawProfile struct {
	Version  string
	Services map[string]json.RawMessage
	// Capabilities is a list in the first release, and afterwards an object.
	Capabilities    json.RawMessage
	PaymentHandlers map[string][]struct{ ID string } `json:"payment_handlers"`
	Supported       map[string]string                `json:"supported_versions"`
}

func (p rawProfile) capabilities() (names []string) {
	var list []struct{ Name string }
	var object map[string]json.RawMessage
	_, _ = json.Unmarshal(p.Capabilities, &list), json.Unmarshal(p.Capabilities, &object) // one of them fails
	for _, c := range list {
		names = append(names, c.Name)
	}
	for name := range object {
		names = append(names, name)
	}
	return slices.Sorted(slices.Values(names))
}

func TestConformanceInspectCapturedProfiles(t *testing.T) {
	summaries := 0
	for _, file := range fixtures.Glob(t, "data/captures/profile-*.json") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var document struct{ UCP rawProfile }
			_ = json.Unmarshal(fixtures.Read(t, file), &document) // many are not UCP
			raw, s := document.UCP, newShell(t)
			service := strings.ReplaceAll(string(raw.Services[ucp.ServiceShopping]), `\/`, "/")
			o, text := s.try("inspect", file, "--json"), s.try("inspect", file)
			if o.code != 0 {
				message := decoded[struct{ Error exit.Failure }](o).Error.Message
				dated := len(raw.Version) == len("2026-01-11")
				switch {
				case strings.Contains(message, "version") && !dated:
				case strings.Contains(message, "endpoint") && !strings.Contains(service, `"transport"`):
				default:
					t.Errorf("the file does not bear out: %s", message)
				}
				text.says(message)
				return
			}
			summaries++
			got := decoded[struct {
				Releases     []ucp.Version
				Endpoint     string
				Capabilities []struct{ Name string }
				Drops        []negotiate.Drop
			}](o)
			if !slices.Contains(got.Releases, ucp.Version(raw.Version)) || got.Endpoint == "" || !strings.Contains(service, `"`+got.Endpoint+`"`) {
				t.Errorf("releases %v and endpoint %q are not the file's", got.Releases, got.Endpoint)
			}
			for v := range raw.Supported {
				text.says(v)
			}
			var accounted []string
			for _, c := range got.Capabilities {
				accounted = append(accounted, c.Name)
			}
			for _, d := range got.Drops {
				if text.says(d.Detail); d.Reason != negotiate.DropUnusable && raw.PaymentHandlers[d.Name] == nil && raw.Services[d.Name] == nil {
					accounted = append(accounted, d.Name)
				}
			}
			if slices.Sort(accounted); !slices.Equal(accounted, raw.capabilities()) {
				t.Errorf("negotiated or dropped: %v; the file lists %v", accounted, raw.capabilities())
			}
			for name, handlers := range raw.PaymentHandlers {
				for _, h := range handlers {
					text.says(name, "id "+h.ID)
				}
			}
			text.says(append(accounted, got.Endpoint)...)
		})
	}
	if summaries == 0 {
		t.Error("no profile gave a summary")
	}
}

func TestSchema(t *testing.T) {
	s, b := newShell(t), startShop(t)
	mirror := filepath.Join(s.dir, "mirror")
	s.exits(0, "schema", "mirror", mirror, "--business", b.URL).says("stand in")
	s.env["UCPKIT_SCHEMAS"] = mirror
	only := "--capability=" + ucp.CapabilityCheckout
	s.exits(0, "schema", "list", only).says("create_checkout", "business_profile").omits("cart")
	decoded[map[string]any](s.exits(0, "schema", "print", "get_checkout", "--response", only).says("line_items"))
	s.exits(exit.BadUsage, "schema", "print", "get_checkout", only).says("--response")
	s.exits(0, "schema", "validate", "create_checkout", only, s.write("good.json", `{"line_items":[{"item":{"id":"mug"},"quantity":1}]}`))
	bad := s.write("bad.json", `{"line_items":[{"item":{"id":"mug"},"quantity":0}]}`)
	got := decoded[struct{ Violations []ucp.Violation }](s.exits(exit.Faults, "schema", "validate", "create_checkout", bad, only, "--json"))
	if len(got.Violations) != 1 || got.Violations[0].Path != "$.line_items[0].quantity" {
		t.Errorf("violations: %v", got.Violations)
	}
}
