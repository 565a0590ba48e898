package identity

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// Config describes a Linker. Platform, CallbackURL and Registration are required.
type Config struct {
	// Platform lends its network rules and its logger. Set its IdentityLinking.
	Platform *negotiate.Platform
	// CallbackURL is where CallbackHandler is mounted, with all paths below it.
	// Each business sends users back to its own: see [Linker.RedirectURL].
	CallbackURL string
	// Registration returns the platform's registration with a business, given its
	// origin, or the zero Registration if there is none.
	Registration func(ctx context.Context, business string) (Registration, error)
	// Providers are the identity providers that the platform holds tokens of.
	Providers []Provider

	// Store holds links and flows in progress. Nil means this process's memory,
	// and not the platform's store. Any other needs a Keyring.
	Store   store.Store
	Keyring *store.Keyring

	// User returns the id of the user who is signed in to the platform. An error
	// or an empty id refuses the request. StartHandler and CallbackHandler need it.
	User func(*http.Request) (string, error)
	// Connect is how StartHandler reaches a business that needs options. Nil
	// means Platform.Connect.
	Connect func(ctx context.Context, business string) (*negotiate.Business, error)
	// Respond answers the browser once a flow has ended, in a link or an error.
	// Nil redirects to the link's ReturnTo, or writes a line of text.
	Respond func(w http.ResponseWriter, r *http.Request, linked *Link, err error)
	// OnSecurityEvent is told of each link that an event has ended. event is
	// the URI of its type.
	OnSecurityEvent func(ctx context.Context, ended *Link, event string)
}

// A Registration is the platform's OAuth client at an authorization server. With
// neither Secret nor Key it is a public client.
type Registration struct {
	ID     string
	Secret ucp.Secret
	// Key signs private_key_jwt assertions, which are preferred to the secret.
	Key ucp.Key
	// Issuer names the business's authorization server. It is required if that
	// is on another origin, since a business could otherwise collect tokens
	// that are meant for someone else. Discover shows what a business names.
	Issuer string
	// RedirectURL replaces [Linker.RedirectURL], for a client that serves many
	// businesses. Callbacks must then have "iss" (RFC 9207) in every release.
	RedirectURL string
	// Scopes are asked for besides UCP's, such as "openid".
	Scopes []string
	// EventAudience is the "aud" of security events. The default is ID.
	EventAudience string
	// GrantAudience is how a Provider names this business in a grant. The default
	// is the server's issuer, which is then sent as "resource" too.
	GrantAudience string
	// TokenURL replaces the token endpoint in the server's metadata, and so says
	// where Secret goes: a revocation endpoint on another origin is not used. The
	// metadata's list of scopes then does not apply.
	TokenURL string
}

// A Provider is an identity provider at which the platform's users have signed in.
type Provider struct {
	// Issuer must equal the auth_url that a business lists, byte for byte.
	Issuer string
	// Registration is the platform's registration with the provider.
	Registration Registration
	// Token returns a user's current access token at the provider. It goes to
	// the provider alone.
	Token func(ctx context.Context, user string) (ucp.Secret, error)
	// Claims are those that its grants carry, such as "email". If it is not nil,
	// a business that requires others is not offered this provider.
	Claims []string
	// RevokeOnUnlink makes Unlink revoke the provider's token too, which ends
	// the user's links through it at every business.
	RevokeOnUnlink bool
}

// A Linker links accounts and keeps their tokens. It is safe for concurrent
// use, and replicas that share a Store and a Keyring act as one. The errors of
// its methods are *ucp.Error.
type Linker struct {
	cfg       Config
	platform  *peer.Platform
	documents *documents
}

// NewLinker checks the configuration. It uses no network.
func NewLinker(cfg Config) (*Linker, error) {
	if err := cfg.check(); err != nil {
		return nil, fmt.Errorf("identity: Config.%w", err)
	}
	platform := peer.PlatformOf(cfg.Platform)
	var fallback *stores.Fallback
	cfg.Store, fallback = stores.OrMemory(cfg.Store, "identity.Config.Store")
	fallback.Warn(context.Background(), platform.Logger, platform.Store)
	if cfg.Keyring == nil {
		cfg.Keyring, _ = store.NewKeyring([]byte(rand.Text() + rand.Text())) // long enough
	}
	if cfg.Connect == nil {
		cfg.Connect = func(ctx context.Context, business string) (*negotiate.Business, error) {
			return cfg.Platform.Connect(ctx, business)
		}
	}
	if cfg.Respond == nil {
		cfg.Respond = respond
	}
	cfg.Providers = slices.Clone(cfg.Providers)
	cache, _ := lru.New[string, document](maxDocuments) // the size is positive
	return &Linker{cfg: cfg, platform: platform, documents: &documents{http: platform.HTTP, cache: cache}}, nil
}

func (cfg *Config) check() error {
	switch {
	case cfg.Platform == nil:
		return errors.New("Platform is nil")
	case !isRedirectURL(cfg.CallbackURL):
		return errors.New("CallbackURL " + redirectRule)
	case cfg.Registration == nil:
		return errors.New("Registration is nil")
	case cfg.Store != nil && cfg.Keyring == nil:
		return errors.New("Keyring is nil, and tokens in a Store must be encrypted")
	}
	for i, p := range cfg.Providers {
		if p.Issuer == "" || p.Registration.ID == "" || p.Token == nil {
			return fmt.Errorf("Providers[%d] needs Issuer, Registration.ID and Token", i)
		}
	}
	return nil
}

func (l *Linker) client(ctx context.Context, business string) (Registration, error) {
	client, err := l.cfg.Registration(ctx, business)
	if err != nil {
		return client, &ucp.Error{Party: ucp.PartyCaller, Detail: "Config.Registration", Err: err}
	}
	if client.ID == "" {
		return client, ours(ErrNotRegistered, "Config.Registration has no registration with this business")
	}
	return client, nil
}
