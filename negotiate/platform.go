package negotiate

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/observe"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/schema"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Platform is the buying side: its profile, its caches and its connections.
// Make one and keep it.
type Platform struct {
	platformHandle
	inner    *peer.Platform
	cfg      Config // with defaults filled in
	own      map[ucp.Version]*ownProfile
	profiles *profileCache
	signer   *signer
}

// NewPlatform checks the configuration and derives the profiles. It uses no network.
func NewPlatform(cfg Config) (*Platform, error) {
	p, err := newPlatform(cfg)
	if err != nil {
		return nil, fmt.Errorf("negotiate: Config.%w", err)
	}
	return p, nil
}

func newPlatform(cfg Config) (_ *Platform, err error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	cfg.fillDefaults()
	if cfg.Context, err = wire.CloneRequest(cfg.Context); err != nil {
		return nil, fmt.Errorf("Context: %w", err)
	}
	p := &Platform{cfg: cfg, own: map[ucp.Version]*ownProfile{}}
	if p.signer, err = newSigner(cfg.Signing); err != nil {
		return nil, fmt.Errorf("Signing: %w", err)
	}
	p.inner = peer.NewPlatform(cfg.settings(p.signer))
	p.platformHandle, p.profiles = p.inner.Handle(), newProfileCache(p)
	for _, v := range cfg.Versions {
		if p.own[v], err = p.deriveProfile(release.For(v)); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (cfg *Config) settings(keys *signer) peer.Settings {
	n, l, observer := cfg.Network, cfg.Limits, *observe.OfConfig(cfg)
	client := httpx.New(httpx.Config{
		Guard: httpx.Guard{LoopbackOnly: cfg.LoopbackOnly, Allowed: slices.Clone(n.AllowedNetworks), Resolver: n.Resolver, Dial: n.DialContext},
		Proxy: n.Proxy, RootCAs: n.RootCAs, AllowTLS12: n.AllowTLS12, Wrap: n.WrapTransport, Timeout: n.Timeout,
		Retries: cfg.Retry.Attempts - 1, RetryWait: cfg.Retry.Wait, MaxRetryAfter: cfg.Retry.MaxRetryAfter, Observer: observer,
	})
	return peer.Settings{
		HTTP: client, Logger: cfg.Logger, Store: cfg.Store, Context: cfg.Context, OnEvent: cfg.onEvent(), Observer: observer,
		MaxDepth: l.Depth, MaxElements: l.Elements, MaxResponseBytes: l.ResponseBytes, MaxWebhookBytes: l.WebhookBytes,
		Schemas: schema.NewLibrary(schema.Config{
			HTTP: client, Mirror: cfg.SchemaMirror, MaxBytes: l.SchemaBytes, MaxFiles: l.SchemaFiles,
			MaxDepth: l.Depth, MaxElements: l.Elements,
		}),
		Validate: cfg.Validation != ValidateOff,
		Strict:   cfg.Validation == ValidateStrict,
		Signing:  peer.Signing{KeyFor: keys.keyFor, RequireSignedResponses: cfg.Signing.RequireSignedResponses, Exempt: cfg.Signing.Exempt},
	}
}

func (cfg *Config) check() error {
	if err := cfg.checkOwnURL(cfg.ProfileURL); err != nil {
		return fmt.Errorf("ProfileURL %w", err)
	}
	if strings.ContainsAny(cfg.ProfileURL, "?#") || strings.HasSuffix(cfg.ProfileURL, ".json") {
		return errors.New("ProfileURL must name a folder, such as https://agent.example/ucp: each release's profile goes below it")
	}
	if cfg.WebhookURL != "" {
		if err := cfg.checkOwnURL(cfg.WebhookURL); err != nil {
			return fmt.Errorf("WebhookURL %w", err)
		}
	}
	for _, v := range cfg.Versions {
		if release.For(v) == nil {
			return fmt.Errorf("Versions has %q, want one of %v", v, ucp.Versions())
		}
	}
	if cfg.Validation < ValidateWarn || cfg.Validation > ValidateOff {
		return fmt.Errorf("Validation is %d, want ValidateWarn, ValidateStrict or ValidateOff", cfg.Validation)
	}
	l, r := cfg.Limits, cfg.Retry
	if min(l.ProfileBytes, l.SchemaBytes, l.ResponseBytes, l.WebhookBytes, l.ProfileCacheBytes, int64(l.SchemaFiles), int64(l.Depth), int64(l.Elements)) < 0 {
		return errors.New("Limits has a negative value")
	}
	if r.Attempts < 0 || min(r.Wait, r.MaxRetryAfter, cfg.Network.Timeout) < 0 {
		return errors.New("Retry or Network.Timeout has a negative value")
	}
	return nil
}

// checkOwnURL checks a URL that businesses will be told to use.
func (cfg *Config) checkOwnURL(raw string) error {
	if raw == "" {
		return errors.New("is empty, want a public HTTPS URL")
	}
	if !httpx.SafeLink(raw, cfg.LoopbackOnly) {
		if u, err := url.Parse(raw); err == nil {
			raw = u.Redacted()
		}
		return fmt.Errorf("%q is not an absolute HTTPS URL; plain HTTP to this machine needs LoopbackOnly", raw)
	}
	if _, err := transport.AgentHeader(raw); err != nil {
		return fmt.Errorf("%q is not ASCII; use punycode and percent-encoding", raw)
	}
	return nil
}

func (cfg *Config) fillDefaults() {
	cfg.ProfileURL = strings.TrimRight(cfg.ProfileURL, "/")
	chosen := cfg.Versions
	cfg.Versions = slices.DeleteFunc(ucp.Versions(), func(v ucp.Version) bool { return len(chosen) > 0 && !slices.Contains(chosen, v) })
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	cfg.Network.Timeout = cmp.Or(cfg.Network.Timeout, 30*time.Second)
	r, l := &cfg.Retry, &cfg.Limits
	r.Attempts, r.Wait, r.MaxRetryAfter = cmp.Or(r.Attempts, 3), cmp.Or(r.Wait, 250*time.Millisecond), cmp.Or(r.MaxRetryAfter, 10*time.Second)
	l.ProfileBytes, l.SchemaBytes = cmp.Or(l.ProfileBytes, 1<<20), cmp.Or(l.SchemaBytes, 1<<20)
	l.ResponseBytes, l.WebhookBytes = cmp.Or(l.ResponseBytes, 16<<20), cmp.Or(l.WebhookBytes, 4<<20)
	l.SchemaFiles, l.Depth = cmp.Or(l.SchemaFiles, 500), cmp.Or(l.Depth, wire.DefaultDepth)
	l.ProfileCacheBytes, l.Elements = cmp.Or(l.ProfileCacheBytes, 32<<20), cmp.Or(l.Elements, wire.DefaultElements)
}

// CloseIdleConnections closes the connections that are kept for reuse, and
// stops fetching schemas in the background. The platform stays usable.
func (p *Platform) CloseIdleConnections() { p.inner.CloseIdleConnections() }
