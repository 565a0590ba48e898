package commands

import (
	"cmp"
	"crypto/x509"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const environmentHelp = `Settings, which a flag overrides:

  UCPKIT_PROFILE_URL    the public folder of your platform's profiles
  UCPKIT_KEY_FILE       the private key that signs requests
  UCPKIT_SCHEMAS        a folder that "schema mirror" wrote

Settings with no flag:

  UCPKIT_STATE_DIR      where carts and checkouts are kept between commands
  UCPKIT_CACHE_DIR      where profiles and schemas are cached, or "off"
  UCPKIT_CA_FILE        PEM certificates that replace the system's roots
  UCPKIT_ALLOW_NETWORKS private ranges that businesses may be on, as 10.0.0.0/8,…
  UCPKIT_SHOPIFY_CLIENT_ID
                        your client in Shopify's Dev Dashboard
  UCPKIT_SHOPIFY_SANDBOX
                        the URL of "sandbox --shopify", which then answers for
                        every host that is not on this machine

Secrets are never flags, which other users and the shell's history can see. Set
the variable, or add _FILE to its name and set that to a file's path:

  UCPKIT_API_KEY        sent to the business as X-API-Key
  UCPKIT_BEARER_TOKEN   sent to the business as Authorization: Bearer
  UCPKIT_SHOPIFY_CLIENT_SECRET
                        that client's secret; its token goes only to Shopify
  UCPKIT_PAYMENT_TOKEN  what a completion pays with
  UCPKIT_PROXY          the URL of a proxy for every request that leaves this machine`

// settings are the flags that several commands share.
type settings struct {
	profileURL         string
	keyFiles           []string
	schemas            string
	timeout            time.Duration
	release, transport string
	credentialOrigins  []string
	buyerIP            string
	strict, dryRun     bool
	trialProfile       bool
	context            ucp.Context
}

// identityFlags say who the platform is.
func (a *app) identityFlags(c *cobra.Command) {
	f, s := c.Flags(), &a.settings
	f.StringVar(&s.profileURL, "profile-url", "", "the public folder of your profiles, as a `URL` ($UCPKIT_PROFILE_URL)")
	f.StringArrayVar(&s.keyFiles, "key", nil, "a private key's `FILE`; the first signs requests ($UCPKIT_KEY_FILE)")
}

// fetchFlags are for every command that uses the network.
func (a *app) fetchFlags(c *cobra.Command) {
	f, s := c.Flags(), &a.settings
	f.StringVar(&s.schemas, "schemas", "", "look for schemas in this `DIR` first ($UCPKIT_SCHEMAS)")
	f.DurationVar(&s.timeout, "timeout", 30*time.Second, "the time that one request may take")
	f.StringArrayVar(&s.credentialOrigins, "credential-origin", nil, "let credentials go to this `HOST` too, if the endpoint is there")
}

// choiceFlags are for the commands that first connect to a business.
func (a *app) choiceFlags(c *cobra.Command) {
	f, s := c.Flags(), &a.settings
	f.StringVar(&s.release, "release", "", "speak the release of this `DATE` (default: the newest in common)")
	f.StringVar(&s.transport, "transport", "", "use this `KIND`: rest, mcp or a2a (default: the first on offer)")
}

// contextFlags say where the buyer is.
func (a *app) contextFlags(c *cobra.Command) {
	f, where := c.Flags(), &a.settings.context
	f.StringVar(&where.Country, "country", "", "the buyer's country, as a `CODE` such as US; prices and stock depend on it")
	f.StringVar(&where.Region, "region", "", "the buyer's state or province")
	f.StringVar(&where.PostalCode, "postal-code", "", "the buyer's postal code")
	f.StringVar(&where.Currency, "currency", "", "the currency to ask for, as a `CODE` such as USD")
	f.StringVar(&where.Language, "language", "", "the language to ask for, as a `TAG` such as en")
}

// calling adds the flags of a command that calls a business, and those of more.
func (a *app) calling(c *cobra.Command, more ...func(*cobra.Command)) *cobra.Command {
	f, s := c.Flags(), &a.settings
	f.SortFlags = false // the command's own come first
	for _, add := range more {
		add(c)
	}
	f.BoolVar(&s.dryRun, "dry-run", false, "show the request, with credentials redacted, and do not send it")
	f.BoolVar(&s.strict, "strict", false, "fail if a request or a reply breaks its schema")
	f.StringVar(&s.buyerIP, "buyer-ip", "", "the buyer's IP `ADDRESS`, which Shopify wants beside a token")
	f.BoolVar(&s.trialProfile, "trial-profile", false, "name Shopify's ready-made profile and host none; requests are then not signed")
	a.identityFlags(c)
	a.fetchFlags(c)
	c.MarkFlagsMutuallyExclusive("trial-profile", "profile-url")
	c.MarkFlagsMutuallyExclusive("trial-profile", "key")
	return c
}

// secret reads a variable, or the file that its twin names.
func (a *app) secret(name string) (string, error) {
	value, file := a.Getenv(name), a.Getenv(name+"_FILE")
	switch {
	case file == "":
		return strings.TrimSpace(value), nil
	case value != "":
		return "", exit.BadInput("both %s and %s_FILE are set", name, name)
	}
	data, err := a.readText(file)
	if err != nil {
		return "", exit.BadInput("%s_FILE: %w", name, err)
	}
	if value = strings.TrimSpace(string(data)); value == "" {
		return "", exit.BadInput("%s_FILE: %s is empty", name, file)
	}
	return value, nil
}

func (a *app) profileURL() string {
	return cmp.Or(a.settings.profileURL, a.Getenv("UCPKIT_PROFILE_URL"))
}

func (a *app) keys() (keys []ucp.Key, err error) {
	files := a.settings.keyFiles
	if file := a.Getenv("UCPKIT_KEY_FILE"); files == nil && file != "" {
		files = []string{file}
	}
	for _, file := range files {
		data, err := a.readText(file)
		if err != nil {
			return nil, err
		}
		key, err := negotiate.ParseKey(data)
		if err != nil {
			return nil, exit.BadInput("%s: %w", file, err)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// config returns the platform's configuration, but for its profile URL.
func (a *app) config(loopback bool) (cfg negotiate.Config, err error) {
	s := &a.settings
	cfg.LoopbackOnly, cfg.Network.Timeout = loopback, s.timeout
	if s.timeout < 0 {
		return cfg, exit.BadInput("--timeout is negative")
	}
	if s.strict {
		cfg.Validation = negotiate.ValidateStrict
	}
	if a.verbose {
		cfg.Logger = slog.New(slog.NewTextHandler(output.Escaper{W: a.Stderr}, &slog.HandlerOptions{Level: slog.LevelDebug}))
	}
	if dir := cmp.Or(s.schemas, a.Getenv("UCPKIT_SCHEMAS")); dir != "" {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return cfg, exit.BadInput("the schema mirror %s is not a folder", dir)
		}
		cfg.SchemaMirror = os.DirFS(dir)
	}
	if cfg.Context, err = s.buyerContext(nil); err != nil {
		return cfg, err
	}
	if cfg.Signing.Keys, err = a.keys(); err != nil {
		return cfg, err
	}
	return cfg, a.widen(&cfg.Network, loopback)
}

// widen applies the variables that change what may be reached.
func (a *app) widen(n *negotiate.Network, loopback bool) error {
	if file := a.Getenv("UCPKIT_CA_FILE"); file != "" {
		data, err := a.readText(file)
		if err != nil {
			return exit.BadInput("UCPKIT_CA_FILE: %w", err)
		}
		if n.RootCAs = x509.NewCertPool(); !n.RootCAs.AppendCertsFromPEM(data) {
			return exit.BadInput("UCPKIT_CA_FILE: %s holds no PEM certificate", file)
		}
	}
	if loopback {
		return nil
	}
	for _, text := range strings.Fields(strings.ReplaceAll(a.Getenv("UCPKIT_ALLOW_NETWORKS"), ",", " ")) {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return exit.BadInput("UCPKIT_ALLOW_NETWORKS has %q, want a range such as 10.0.0.0/8", text)
		}
		n.AllowedNetworks = append(n.AllowedNetworks, prefix)
	}
	proxy, err := a.secret("UCPKIT_PROXY")
	if err != nil || proxy == "" {
		return err
	}
	if n.Proxy, err = url.Parse(proxy); err != nil || n.Proxy.Host == "" {
		return exit.BadInput("UCPKIT_PROXY is not a URL such as http://proxy.example:3128")
	}
	return nil
}

// buyerContext lays the flags over base. It is nil if neither says anything.
func (s *settings) buyerContext(base *ucp.Context) (*ucp.Context, error) {
	given := &s.context
	given.Country, given.Currency = strings.ToUpper(given.Country), strings.ToUpper(given.Currency)
	switch {
	case given.Country != "" && len(given.Country) != 2:
		return nil, exit.BadInput("--country is %q, want two letters such as US", given.Country)
	case given.Currency != "" && len(given.Currency) != 3:
		return nil, exit.BadInput("--currency is %q, want three letters such as USD", given.Currency)
	case !s.hasContext():
		return base, nil
	}
	c := *cmp.Or(base, &ucp.Context{})
	c.Country, c.Region, c.PostalCode = cmp.Or(given.Country, c.Country), cmp.Or(given.Region, c.Region), cmp.Or(given.PostalCode, c.PostalCode)
	c.Currency, c.Language = cmp.Or(given.Currency, c.Currency), cmp.Or(given.Language, c.Language)
	return &c, nil
}

func (s *settings) hasContext() bool {
	c := s.context
	return cmp.Or(c.Country, c.Region, c.PostalCode, c.Currency, c.Language) != ""
}

var transports = []ucp.Transport{ucp.TransportREST, ucp.TransportMCP, ucp.TransportA2A}

// choices checks a flag's values. An empty one is left out.
func choices[T ~string](flag string, allowed []T, given ...string) (list []T, err error) {
	for _, value := range given {
		if value != "" && !slices.Contains(allowed, T(value)) {
			return nil, exit.BadInput("%s is %q, want one of %s", flag, value, join(allowed))
		} else if value != "" && !slices.Contains(list, T(value)) {
			list = append(list, T(value))
		}
	}
	return list, nil
}

func join[T ~string](list []T) string {
	words := make([]string, len(list))
	for i, word := range list {
		words[i] = string(word)
	}
	return strings.Join(words, ", ")
}

// parseAmount reads "12.50 USD", or "12.50" if there is a currency to assume.
func parseAmount(flag, text, currency string) (ucp.Money, error) {
	amount := strings.TrimRightFunc(text, func(r rune) bool { return r >= 'A' })
	if currency = cmp.Or(strings.ToUpper(text[len(amount):]), currency); len(currency) != 3 {
		return ucp.Money{}, exit.BadInput("%s is %q, want an amount and its currency, such as 25.00USD", flag, text)
	}
	money, err := ucp.ParseMoney(strings.TrimSpace(amount), currency)
	if err != nil {
		return money, exit.BadInput("%s: %w", flag, err)
	}
	if money.Amount < 0 {
		return money, exit.BadInput("%s is negative", flag)
	}
	return money, nil
}
