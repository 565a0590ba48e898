package commands

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/shopify"
	"github.com/ucpkit/ucpkit/ucp"
	"github.com/ucpkit/ucpkit/ucptest"
)

// unhosted is the profile URL of commands that only read public documents. No
// business is ever told of it.
const unhosted = "https://unhosted.invalid/ucp"

const hostingHint = `A business fetches your profile to learn what you can do. To host one:
  1. ucpkit profile ./ucp --profile-url https://YOUR.HOST/ucp
  2. Upload ./ucp to that URL. Any static HTTPS host will do.
  3. Set UCPKIT_PROFILE_URL=https://YOUR.HOST/ucp, and check it: ucpkit doctor
To try things without one, pass --trial-profile, or run: ucpkit sandbox`

var errNoProfile = exit.WithHint(exit.BadInput("no profile URL: pass --profile-url, or set UCPKIT_PROFILE_URL"), hostingHint)

// onThisMachine reports whether a host or URL is spelled as a loopback one.
func onThisMachine(target string) bool {
	if target = strings.TrimSpace(target); !strings.Contains(target, "://") {
		target = "//" + target
	}
	u, err := url.Parse(target)
	return err == nil && httpx.IsLoopback(u.Hostname())
}

// begin returns the settings that the flags ask for.
func (a *app) begin(business string) *saved.ConnectionSettings {
	return &saved.ConnectionSettings{Business: business, Release: ucp.Version(a.settings.release), Transport: ucp.Transport(a.settings.transport)}
}

// configFor is config for dealing with one business.
func (a *app) configFor(business string) (negotiate.Config, error) {
	if err := checkBusiness(business); err != nil {
		return negotiate.Config{}, err
	}
	sandbox, err := a.shopifySandbox(business)
	if err != nil {
		return negotiate.Config{}, err
	}
	cfg, err := a.config(onThisMachine(business) || sandbox != "")
	if sandbox != "" {
		cfg.Network.WrapTransport = ucptest.ToMarketplace(sandbox)
	}
	if sandbox != "" || isGlobalCatalog(business) {
		cfg = shopify.Configure(cfg)
	}
	if cfg.LoopbackOnly { // the published schemas are out of its reach
		cfg.SchemaMirror = withStandIns{cfg.SchemaMirror}
	}
	return cfg, err
}

// withStandIns has the sandbox's schemas wherever a mirror, which may be nil, has none.
type withStandIns struct{ mirror fs.FS }

func (m withStandIns) Open(name string) (fs.File, error) {
	if m.mirror != nil {
		f, err := m.mirror.Open(name)
		if !errors.Is(err, fs.ErrNotExist) {
			return f, err
		}
	}
	return ucptest.SchemaMirror().Open(name)
}

func (a *app) newPlatform(cfg negotiate.Config) (*negotiate.Platform, error) {
	cfg.ProfileURL = cmp.Or(cfg.ProfileURL, unhosted)
	platform, err := negotiate.NewPlatform(cfg)
	if err != nil {
		inOurWords := strings.NewReplacer(
			"negotiate: Config.ProfileURL", "the profile URL", "negotiate: Config.WebhookURL", "--webhook-url",
			"negotiate: Config.Disable", "--disable", "negotiate: Config.PaymentHandlers", "--handlers",
			"negotiate: Config.", "", "; plain HTTP to this machine needs LoopbackOnly", "")
		return nil, exit.BadInput("%s", inOurWords.Replace(err.Error()))
	}
	a.useCache(platform, cfg.LoopbackOnly)
	a.cleanups = append(a.cleanups, platform.CloseIdleConnections)
	return platform, nil
}

// platformFor returns a platform whose profile d's business can fetch, and
// notes in d where that is.
func (a *app) platformFor(ctx context.Context, d *saved.ConnectionSettings) (*negotiate.Platform, error) {
	cfg, err := a.configFor(d.Business)
	if err != nil {
		return nil, err
	}
	if cfg.Context, err = a.settings.buyerContext(d.Context); err != nil {
		return nil, err
	}
	d.Context = cfg.Context
	if a.settings.trialProfile || d.Trial && a.settings.profileURL == "" {
		d.Trial, d.Served = true, false
		cfg.Signing = negotiate.Signing{} // that profile has no key to verify with
		return a.newPlatform(cfg)
	}
	d.Trial = false
	ambient := a.Getenv("UCPKIT_PROFILE_URL")
	if cfg.LoopbackOnly && !onThisMachine(ambient) {
		ambient = "" // it is meant for real businesses
	}
	if a.settings.profileURL != "" || !d.Served {
		d.ProfileURL = cmp.Or(a.settings.profileURL, d.ProfileURL, ambient)
		d.Served = d.ProfileURL == "" && cfg.LoopbackOnly
	}
	switch {
	case d.Served:
		return a.serveProfile(ctx, cfg, d)
	case d.ProfileURL == "":
		return nil, errNoProfile
	}
	cfg.ProfileURL = d.ProfileURL
	return a.newPlatform(cfg)
}

// serveProfile hosts the profile on loopback until the command ends.
//
// A business knows a platform by its profile's URL. It files idempotency keys
// under it, so a saved checkout takes its old port again if that is free. It caches
// the profile under it, so the path changes with the keys, the only part that varies.
func (a *app) serveProfile(ctx context.Context, cfg negotiate.Config, d *saved.ConnectionSettings) (*negotiate.Platform, error) {
	port := "0"
	if u, err := url.Parse(d.ProfileURL); err == nil {
		port = cmp.Or(u.Port(), port)
	}
	l, err := listenOnLoopback(ctx, port)
	if err != nil {
		if l, err = listenOnLoopback(ctx, "0"); err != nil {
			return nil, err
		}
	}
	digest := sha256.New()
	for _, key := range cfg.Signing.Keys {
		public, _ := negotiate.PublicJWK(key) // NewPlatform reports a bad key
		fmt.Fprintln(digest, public.KeyID, public.X)
	}
	d.ProfileURL = fmt.Sprintf("http://%s/ucp/%x", l.Addr(), digest.Sum(nil)[:6])
	cfg.ProfileURL = d.ProfileURL
	platform, err := a.newPlatform(cfg)
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	server, done := &http.Server{Handler: platform.ProfileHandler(), ReadHeaderTimeout: 10 * time.Second}, make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(l) // it ends when it is closed
	}()
	a.cleanups = append(a.cleanups, func() {
		_ = server.Close()
		<-done
	})
	return platform, nil
}

func listenOnLoopback(ctx context.Context, port string) (net.Listener, error) {
	return new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:"+port)
}

// connectOptions carry d's choices, and the credentials.
func (a *app) connectOptions(d *saved.ConnectionSettings) ([]negotiate.ConnectOption, error) {
	_, badRelease := choices("--release", ucp.Versions(), string(d.Release))
	_, badTransport := choices("--transport", transports, string(d.Transport))
	apiKey, badKey := a.secret("UCPKIT_API_KEY")
	token, badToken := a.secret("UCPKIT_BEARER_TOKEN")
	opts := []negotiate.ConnectOption{negotiate.WithVersion(d.Release), negotiate.WithTransport(d.Transport)}
	if apiKey != "" {
		opts = append(opts, negotiate.WithAPIKey(apiKey))
	}
	if token != "" {
		opts = append(opts, negotiate.WithBearerToken(token))
	}
	if origins := a.settings.credentialOrigins; origins != nil {
		opts = append(opts, negotiate.WithCredentialOrigins(origins...))
	}
	return opts, cmp.Or(badRelease, badTransport, badKey, badToken)
}

func (a *app) discover(ctx context.Context, client *shopify.Client, d *saved.ConnectionSettings, more ...negotiate.ConnectOption) (*negotiate.Business, error) {
	opts, err := a.connectOptions(d)
	if err != nil {
		return nil, err
	}
	shop, err := client.Connect(ctx, d.Business, append(opts, more...)...)
	if err != nil && onThisMachine(d.Business) {
		return nil, explainLocalFailure(err)
	}
	a.shop = shop
	return shop, err
}

// explainLocalFailure says why a business on this machine could not be discovered.
func explainLocalFailure(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, plain := errors.AsType[tls.RecordHeaderError](err)
	e, _ := errors.AsType[*ucp.Error](err)
	switch {
	case untrusted:
		return exit.WithHint(err, "Set UCPKIT_CA_FILE to its certificate. The sandbox writes a new one to its --tls file at each start.")
	case plain, errors.Is(err, http.ErrSchemeMismatch):
		return exit.WithHint(err, "It does not speak HTTPS. Begin its URL with http://.")
	case e != nil && e.Status == http.StatusBadRequest && strings.HasPrefix(e.Business, "http://"):
		return exit.WithHint(err, "If it speaks HTTPS, as 'ucpkit sandbox --tls' does, begin its URL with https://.")
	case errors.Is(err, ucp.ErrUnavailable) && e != nil && e.Status == 0:
		return exit.WithHint(err, "Is it running? 'ucpkit sandbox' starts a test business, and prints its URL.")
	}
	return err
}

// look connects only to read what a business publishes, which needs no profile of ours.
func (a *app) look(ctx context.Context, business string, more ...negotiate.ConnectOption) (*negotiate.Business, error) {
	cfg, err := a.configFor(business)
	if err != nil {
		return nil, err
	}
	platform, err := a.newPlatform(cfg)
	if err != nil {
		return nil, err
	}
	client, err := shopify.NewClient(shopify.Config{Platform: platform})
	if err != nil {
		return nil, err
	}
	return a.discover(ctx, client, a.begin(business), more...)
}

// A connection is a business that is ready for calls, and the options for each.
type connection struct {
	shop *negotiate.Business
	opts []ucp.CallOption
	// client reaches further businesses in the same way, Shopify's or not.
	client *shopify.Client
}

// prepare returns a connection with no business yet, for d's and others like it.
func (a *app) prepare(ctx context.Context, d *saved.ConnectionSettings) (c connection, err error) {
	if d.BuyerIP = cmp.Or(a.settings.buyerIP, d.BuyerIP); d.BuyerIP != "" {
		ip, err := netip.ParseAddr(d.BuyerIP)
		if err != nil {
			return c, exit.BadInput("--buyer-ip is %q, want an IP address", d.BuyerIP)
		}
		c.opts = append(c.opts, ucp.WithBuyerIP(ip))
	}
	if a.settings.dryRun {
		c.opts = append(c.opts, ucp.WithDryRun(a.showRequest))
	}
	platform, err := a.platformFor(ctx, d)
	if err != nil {
		return c, err
	}
	c.client, err = a.shopifyClient(platform, d)
	return c, err
}

// connect reaches the business, and settles what d left open.
func (a *app) connect(ctx context.Context, d *saved.ConnectionSettings) (connection, error) {
	c, err := a.prepare(ctx, d)
	if err != nil {
		return c, err
	}
	if c.shop, err = a.discover(ctx, c.client, d); err != nil {
		return c, err
	}
	d.Business, d.Release, d.Transport = c.shop.Origin(), c.shop.Version(), c.shop.Transport()
	if d.Trial {
		d.ProfileURL = c.shop.PlatformProfileURL()
	}
	return c, nil
}
