package negotiate

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// ownProfile is the platform's profile for one release.
type ownProfile struct {
	url          string
	capabilities ucp.Capabilities
	document     []byte
}

var reverseDomainName = regexp.MustCompile(`^[a-z][a-z0-9-]*(\.[a-z0-9][a-z0-9_-]*)+$`)

func (p *Platform) deriveProfile(r *release.Release) (*ownProfile, error) {
	cfg := &p.cfg
	caps := r.Capabilities()
	disable := slices.Clone(cfg.Disable)
	for _, name := range disable {
		if _, standard := release.For(ucp.Version20260825).Capability(name); !standard && cfg.Capabilities[name] == nil {
			return nil, fmt.Errorf("Disable has %q, which is not a capability", name)
		}
	}
	if !cfg.AP2 || slices.Contains(disable, ucp.CapabilityAP2Mandate) {
		disable = append(disable, ucp.CapabilityAP2Mandate, release.AP2MandateBeforeAugust)
	}
	if !cfg.PaymentAuthentication {
		disable = append(disable, ucp.CapabilityPaymentAuthentication)
	}
	if !cfg.IdentityLinking {
		disable = append(disable, ucp.CapabilityIdentityLinking)
	}
	if cfg.WebhookURL != "" {
		caps[ucp.CapabilityOrder][0].Config = webhookConfig(cfg.WebhookURL)
	} else if r.OrdersByWebhookOnly {
		disable = append(disable, ucp.CapabilityOrder)
	}
	caps[ucp.CapabilityFulfillment][0].Config = json.RawMessage(`{"supports_multi_group":true}`)

	for name, list := range cfg.Capabilities {
		for _, c := range list {
			if err := checkDeclaration(name, c.Version, c.Spec, c.Schema); err != nil {
				return nil, fmt.Errorf("Capabilities[%q] %w", name, err)
			}
			if err := release.CheckBinding(name, c.Schema); err != nil {
				return nil, fmt.Errorf("Capabilities[%q]: its schema URL %w", name, err)
			}
		}
		if usable := usableIn(r, list); len(usable) > 0 {
			caps[name] = usable
		}
	}
	for name, list := range cfg.PaymentHandlers {
		for _, h := range list {
			if err := checkDeclaration(name, h.Version, h.Spec, h.Schema); err != nil || h.ID == "" {
				return nil, fmt.Errorf("PaymentHandlers[%q] %w", name, cmp.Or(err, errNoID))
			}
		}
	}
	for _, name := range disable {
		delete(caps, name)
	}
	pruneOwn(caps)

	document, err := p.writeProfile(r, caps)
	if err != nil {
		return nil, fmt.Errorf("Capabilities or PaymentHandlers: %w", err)
	}
	return &ownProfile{cfg.ProfileURL + "/" + string(r.Version) + ".json", caps, document}, p.signer.check(r)
}

// usableIn returns the entries that do not require another release.
func usableIn(r *release.Release, list []ucp.Capability) []ucp.Capability {
	return slices.DeleteFunc(slices.Clone(list), func(c ucp.Capability) bool {
		return c.Requires != nil && c.Requires.Protocol != nil && !c.Requires.Protocol.Contains(r.Date)
	})
}

func (p *Platform) writeProfile(r *release.Release, caps ucp.Capabilities) ([]byte, error) {
	compact, err := r.WriteProfile(ucp.Profile{
		UCP:  ucp.Metadata{Services: r.Services(p.cfg.ProfileURL), Capabilities: caps, PaymentHandlers: p.cfg.PaymentHandlers},
		Keys: p.signer.publicKeys(r),
	})
	var document bytes.Buffer
	if err == nil {
		err = json.Indent(&document, compact, "", "  ")
	}
	return append(document.Bytes(), '\n'), err
}

var errNoID = errors.New("has no ID")

func checkDeclaration(name string, version ucp.Version, spec, schema string) error {
	switch {
	case !reverseDomainName.MatchString(name):
		return errors.New("is not a reverse-domain name such as com.example.gift_wrap")
	case !release.IsDate(version):
		return fmt.Errorf("has version %q, want a date such as 2026-08-25", version)
	case !strings.HasPrefix(spec, "https://") || !strings.HasPrefix(schema, "https://"):
		return errors.New("needs HTTPS URLs in Spec and Schema")
	}
	return nil
}

// pruneOwn removes extensions of what the profile does not list.
func pruneOwn(caps ucp.Capabilities) {
	for changed := true; changed; {
		changed = false
		for name, list := range caps {
			if len(list[0].Extends) > 0 && !slices.ContainsFunc(list[0].Extends, func(p string) bool { return caps[p] != nil }) {
				delete(caps, name)
				changed = true
			}
		}
	}
}

// ProfileURL returns the URL of the platform's profile for a release, or "" if
// the platform does not speak it.
func (p *Platform) ProfileURL(v ucp.Version) string {
	if own := p.own[v]; own != nil {
		return own.url
	}
	return ""
}

// ProfileJSON returns the platform's profile for a release, in that release's
// shape, or nil if the platform does not speak it.
func (p *Platform) ProfileJSON(v ucp.Version) []byte {
	if own := p.own[v]; own != nil {
		return bytes.Clone(own.document)
	}
	return nil
}

// WriteProfiles writes each release's profile into dir, for static hosting at
// Config.ProfileURL. Serve them as application/json, with no redirect, and
// with "Cache-Control: public, max-age=300".
func (p *Platform) WriteProfiles(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil { //nolint:gosec // profiles are public
		return fmt.Errorf("negotiate: %w", err)
	}
	for _, own := range p.own {
		if err := os.WriteFile(filepath.Join(dir, path.Base(own.url)), own.document, 0o644); err != nil { //nolint:gosec // likewise
			return fmt.Errorf("negotiate: %w", err)
		}
	}
	return nil
}

// ProfileHandler serves each release's profile. Mount it at the path of
// Config.ProfileURL with a trailing slash; only the last segment matters to it.
// A cache in front of it must keep queries apart: see Business.WebhookURL.
func (p *Platform) ProfileHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
			return
		}
		version, isJSON := strings.CutSuffix(path.Base(r.URL.Path), ".json")
		if p.own[ucp.Version(version)] == nil || !isJSON {
			http.NotFound(w, r)
			return
		}
		document, err := p.profileFor(release.For(ucp.Version(version)), r.URL.Query().Get(release.SenderParameter))
		if err != nil {
			http.Error(w, release.SenderParameter+" is not a business's origin", http.StatusBadRequest)
			return
		}
		h := w.Header()
		// Shopify refuses any other type, and a max-age under 60.
		h.Set("Content-Type", "application/json")
		h.Set("Cache-Control", "public, max-age=300")
		h.Set("Etag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(document)))
		h.Set("X-Content-Type-Options", "nosniff")
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(document))
	})
}
