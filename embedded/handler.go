package embedded

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// HandlerConfig configures a Handler. URL, User and Connect are required.
type HandlerConfig struct {
	// URL is where the handler is mounted, such as "https://agent.example/embedded/".
	URL string
	// User names the buyer who made a request, from the host's own login. An
	// error or an empty name refuses the request.
	User func(r *http.Request) (string, error)
	// Connect returns the business of an origin, on every request. Return one that is kept.
	Connect func(ctx context.Context, origin string) (*negotiate.Business, error)
	// Configure returns what the host does for this buyer at this business, on
	// every request. Without it, the business's page does everything itself.
	Configure func(ctx context.Context, user string, shop *negotiate.Business) (PageConfig, error)
	// OnError is told, for the host's log, why a request failed or a message was refused.
	OnError func(ctx context.Context, err error)

	// FrameAncestors are the origins, beside URL's own, that may frame the page.
	FrameAncestors []string
	// Store holds the pages' state, and Keyring encrypts it. The default is
	// this process's memory, and not the platform's store. Replicas need the same of both.
	Store   store.Store
	Keyring *store.Keyring
	// TTL is how long a page lasts. The default is six hours, as for a checkout.
	TTL time.Duration
	// MaxPagesPerUser keeps one user from filling the store: opening one more
	// ends that user's oldest page. The default is 32.
	MaxPagesPerUser int
}

// PageConfig is a Config for a page, which brings its own UI.
type PageConfig struct {
	Config
	// Addresses are offered to the buyer, who can also type another. If there
	// are none, the business's page asks for the address. The business sees
	// only the one that is chosen.
	Addresses []ucp.Address
	// NextURL says where the page goes after EventComplete. Without it, or if
	// it returns "", the page shows a confirmation.
	NextURL func(ctx context.Context, e Event) (string, error)
}

// A Handler serves pages that each embed one checkout or cart for one buyer.
// It is safe for concurrent use.
type Handler struct {
	cfg         HandlerConfig
	fallback    *stores.Fallback
	origin      string
	crossOrigin http.CrossOriginProtection
}

var originPattern = regexp.MustCompile(`^https?://[A-Za-z0-9.-]+(:[0-9]+)?$`)

// NewHandler returns a handler to mount at cfg.URL, with all paths below it.
func NewHandler(cfg HandlerConfig) (*Handler, error) {
	u, err := url.Parse(cfg.URL)
	switch {
	case err != nil || !httpx.SafeLink(cfg.URL, true) || strings.ContainsAny(cfg.URL, "?#"):
		return nil, errors.New("embedded: URL must be HTTPS, or HTTP on loopback, with no query")
	case cfg.User == nil || cfg.Connect == nil:
		return nil, errors.New("embedded: User and Connect are required")
	case cfg.Store != nil && cfg.Keyring == nil:
		return nil, errors.New("embedded: Store needs Keyring, since a page's state holds secrets")
	case cfg.TTL < 0:
		return nil, errors.New("embedded: TTL is negative")
	case cfg.MaxPagesPerUser < 0:
		return nil, errors.New("embedded: MaxPagesPerUser is negative")
	}
	for _, origin := range cfg.FrameAncestors {
		if !originPattern.MatchString(origin) {
			return nil, fmt.Errorf("embedded: FrameAncestors has %q, which is not an origin", origin)
		}
	}
	if cfg.OnError == nil {
		cfg.OnError = func(context.Context, error) {}
	}
	var fallback *stores.Fallback
	cfg.Store, fallback = stores.OrMemory(cfg.Store, "embedded.HandlerConfig.Store")
	if cfg.Keyring == nil {
		key := make([]byte, 32)
		rand.Read(key)
		if cfg.Keyring, err = store.NewKeyring(key); err != nil {
			return nil, err
		}
	}
	cfg.URL, cfg.TTL = strings.TrimSuffix(cfg.URL, "/")+"/", cmp.Or(cfg.TTL, 6*time.Hour)
	cfg.MaxPagesPerUser = cmp.Or(cfg.MaxPagesPerUser, 32)
	return &Handler{cfg: cfg, fallback: fallback, origin: httpx.Origin(u)}, nil
}

// OpenCheckout returns the URL of a new page that embeds a checkout, and that
// only user can use. The error matches [ErrNotOffered] if it cannot be embedded.
func (h *Handler) OpenCheckout(ctx context.Context, user string, shop *negotiate.Business, co *checkout.Checkout) (string, error) {
	return h.open(ctx, user, shop, func(page PageConfig) (*Session, error) {
		ui := new(visit).ui()
		if len(page.Addresses) == 0 {
			ui.ChangeAddress = nil
		}
		if len(page.Instruments) == 0 || page.Credential == nil { // no use choosing what cannot pay
			ui.ChangeInstrument = nil
		}
		return NewCheckoutSession(shop, co, page.Config, ui)
	})
}

// OpenCart is OpenCheckout for a cart.
func (h *Handler) OpenCart(ctx context.Context, user string, shop *negotiate.Business, c *cart.Cart) (string, error) {
	return h.open(ctx, user, shop, func(page PageConfig) (*Session, error) { return NewCartSession(shop, c, page.Config) })
}

func (h *Handler) open(ctx context.Context, user string, shop *negotiate.Business, start func(PageConfig) (*Session, error)) (string, error) {
	if user == "" || shop == nil {
		return "", errors.New("embedded: a page needs a user and a business")
	}
	platform := peer.Of(shop).Platform
	h.fallback.Warn(ctx, platform.Logger, platform.Store)
	page, err := h.configure(ctx, user, shop)
	if err != nil {
		return "", err
	}
	s, err := start(page)
	if err != nil {
		return "", err
	}
	if s.Origin() == h.origin { // such a frame could lift its own sandbox
		return "", fmt.Errorf("%w: continue_url has the host's own origin", ErrNotOffered)
	}
	id := rand.Text()
	err = h.create(ctx, id, &record{
		User: user, Business: shop.Origin(), Release: shop.Version(), Token: rand.Text(),
		Expires: time.Now().Add(h.cfg.TTL), Frame: s.frame,
	})
	if err != nil {
		return "", fmt.Errorf("embedded: storing the page: %w", err)
	}
	return h.cfg.URL + id, nil
}

func (h *Handler) configure(ctx context.Context, user string, shop *negotiate.Business) (PageConfig, error) {
	if h.cfg.Configure == nil {
		return PageConfig{}, nil
	}
	page, err := h.cfg.Configure(ctx, user, shop)
	if err != nil {
		return page, fmt.Errorf("embedded: Configure: %w", err)
	}
	return page, nil
}

// ServeHTTP serves a page on GET, and its bridge to the callbacks on POST.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "The method is not allowed.", http.StatusMethodNotAllowed)
		return
	}
	user, err := h.cfg.User(r)
	if err != nil || user == "" || h.crossOrigin.Check(r) != nil {
		http.Error(w, "Sign in, and open this page again.", http.StatusForbidden)
		return
	}
	id := r.URL.Path[strings.LastIndexByte(r.URL.Path, '/')+1:]
	rec, _, err := h.load(r.Context(), id)
	if errors.Is(err, store.ErrNotFound) || err == nil && rec.User != user {
		http.Error(w, "This page has expired, or is someone else's.", http.StatusNotFound)
		return
	}
	var v *visit
	if err == nil {
		v, err = h.resume(r.Context(), id, rec)
	}
	switch {
	case err != nil:
		h.unavailable(w, r, err)
	case r.Method == http.MethodPost:
		v.serveBridge(w, r)
	default:
		v.servePage(w, r)
	}
}

func (h *Handler) unavailable(w http.ResponseWriter, r *http.Request, err error) {
	h.cfg.OnError(r.Context(), err)
	http.Error(w, "This page is not available just now.", http.StatusServiceUnavailable)
}
