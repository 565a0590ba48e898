package negotiate

import (
	"encoding/json"
	"maps"
	"net/url"
	"strings"

	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/ucp"
)

// Before release 2026-04-08 a delivery need not name its sender, so each such
// business gets a profile URL, and in that profile a webhook URL, that names
// it. The name is in the query, which static hosting and routers ignore. It
// only says whose keys to try.

func withBusiness(target, origin string) string {
	target, _, _ = strings.Cut(target, "#")
	separator := "?"
	if strings.Contains(target, "?") {
		separator = "&"
	}
	return target + separator + release.SenderParameter + "=" + url.QueryEscape(origin)
}

// namesSender reports whether a release's profile differs for each business.
func (p *Platform) namesSender(r *release.Release) bool {
	return r.AnonymousWebhooks && p.own[r.Version].capabilities[ucp.CapabilityOrder] != nil && p.cfg.Capabilities[ucp.CapabilityOrder] == nil
}

func (p *Platform) profileURLFor(r *release.Release, origin string) string {
	if p.namesSender(r) {
		return withBusiness(p.own[r.Version].url, origin)
	}
	return p.own[r.Version].url
}

// profileFor returns the document that profileURLFor names.
func (p *Platform) profileFor(r *release.Release, business string) ([]byte, error) {
	own := p.own[r.Version]
	if business == "" || !p.namesSender(r) {
		return own.document, nil
	}
	origin, err := p.inner.Origin(business)
	if err != nil {
		return nil, err
	}
	caps := maps.Clone(own.capabilities)
	order := caps[ucp.CapabilityOrder][0]
	order.Config = webhookConfig(withBusiness(p.cfg.WebhookURL, origin))
	caps[ucp.CapabilityOrder] = []ucp.Capability{order}
	return p.writeProfile(r, caps)
}

func webhookConfig(target string) json.RawMessage {
	config, _ := json.Marshal(map[string]string{"webhook_url": target}) // strings always encode
	return config
}

// WebhookURL returns Config.WebhookURL.
func (p *Platform) WebhookURL() string { return p.cfg.WebhookURL }

// WebhookURL returns where this business should send order events, for one
// that takes the URL at onboarding and not from the profile. It is empty if
// Config.WebhookURL is.
func (b *Business) WebhookURL() string {
	target := b.platform.cfg.WebhookURL
	if target != "" && b.release.AnonymousWebhooks {
		return withBusiness(target, b.inner.Origin)
	}
	return target
}
