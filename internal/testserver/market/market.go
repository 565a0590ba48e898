// Package market plays Shopify for tests: shops, the Global Catalog, and the
// servers that issue tokens. It answers for their host names and dials none.
//
// Like the test business, it uses none of the SDK's types, encoders or signers.
package market

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/ucpkit/ucpkit/internal/testserver"
	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

const (
	catalogHost  = "catalog.shopify.com"
	tokenHost    = "api.shopify.com" //nolint:gosec // a host name
	accountsHost = "accounts.shop.app"
	issuersHost  = "shopify.com"
	docsHost     = "shopify.dev"
	picturesHost = "cdn.shopify.com"
)

// A Config describes a marketplace. It has no defaults.
type Config struct {
	Shops         []Shop
	Clients       []Client
	SavedCatalogs map[string][]string // shops' handles
	TokenLifetime time.Duration
	ExpiresIn     bool
	OrderDelay    time.Duration
	CatalogRate   int // not positive means no limit
	WrapCarts     bool
	BareIDs       bool
	// URL is where ServeHTTP is reached, if it is. Links for browsers point there.
	URL string
}

// A Shop is one seller.
type Shop struct {
	Handle, Name, Domain string
	Currency, Country    string
	ShipsTo              []string
	Items                []goods.Item
	HandOffOnly          bool
	Secondhand           bool
	Rating               float64
	RatingCount          int
	Commission           float64
	Rate                 int
}

// A Client is an application that is registered with Shopify.
type Client struct {
	ID, Secret       string
	Orders, Complete bool
}

type client struct {
	Client
	webhookURL string
}

// A Market is an http.RoundTripper for Shopify's hosts.
type Market struct {
	cfg      Config
	shops    []*shop
	loopback *http.Client
	ctx      context.Context // ends when the market closes
	cancel   context.CancelFunc
	running  sync.WaitGroup

	// mu guards all that follows, and the shops' stock. Tools run with it held.
	mu         sync.Mutex
	serial     int64
	sites      map[string]*site
	clients    map[string]*client
	apiKey     string // signs the tokens that tools take
	accountKey string // signs what Shop accounts issues
	spent      map[string]bool
	limiters   map[string]*rate.Limiter
	platforms  map[string]*platform
	replays    map[string]replay
	carts      map[string]*cart
	checkouts  map[string]*checkout
	orders     map[string]*order
	ledger     []testserver.Charge
	deliveries []testserver.Delivery
}

var (
	handleForm = regexp.MustCompile(`^[a-z0-9][a-z0-9-]*$`)
	domainForm = regexp.MustCompile(`^([a-z0-9-]+\.)+[a-z]+$`)
)

// New returns a marketplace, or what is wrong with cfg.
func New(cfg Config) (*Market, error) {
	m := &Market{
		cfg: cfg, loopback: testserver.LoopbackClient(), serial: 1000, apiKey: rand.Text(), accountKey: rand.Text(),
		sites: map[string]*site{}, clients: map[string]*client{}, spent: map[string]bool{}, limiters: map[string]*rate.Limiter{},
		platforms: map[string]*platform{}, replays: map[string]replay{},
		carts: map[string]*cart{}, checkouts: map[string]*checkout{}, orders: map[string]*order{},
	}
	for _, c := range cfg.Clients {
		if c.ID == "" || c.Secret == "" || m.clients[c.ID] != nil {
			return nil, fmt.Errorf("client %q needs a secret, and an id of its own", c.ID)
		}
		m.clients[c.ID] = &client{Client: c}
	}
	m.mountProfiles(catalogHost, nil)
	m.route(catalogHost, "POST "+toolsPath, m.serveTools(nil))
	m.route(picturesHost, "GET "+goods.PicturePattern, goods.ServePicture)
	m.mountDocs()
	m.mountAccounts()
	m.mountTokens()
	for _, s := range cfg.Shops {
		if err := m.addShop(s); err != nil {
			return nil, fmt.Errorf("shop %q: %w", s.Handle, err)
		}
	}
	for id, handles := range cfg.SavedCatalogs {
		if i := slices.IndexFunc(handles, func(h string) bool { return m.shop(h) == nil }); i >= 0 {
			return nil, fmt.Errorf("saved catalog %q: there is no shop %q", id, handles[i])
		}
	}
	m.ctx, m.cancel = context.WithCancel(context.Background()) //nolint:gosec // Close cancels it
	return m, nil
}

// Close gives up the deliveries that are still to be tried.
func (m *Market) Close() {
	m.mu.Lock()
	m.cancel()
	m.mu.Unlock()
	m.running.Wait()
	m.loopback.CloseIdleConnections()
}

func (m *Market) number() int64 {
	m.serial++
	return m.serial
}

func gid(kind string, id any) string { return fmt.Sprintf("gid://shopify/%s/%v", kind, id) }

// link returns a URL that a browser can open.
func (m *Market) link(host, path string) string {
	return cmp.Or(m.cfg.URL, "https:/") + "/" + host + path
}

// An obj is a JSON object.
type obj = map[string]any

func encode(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // only the market's own values are encoded
	}
	return data
}

func writeJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(encode(v))
}

// document serves JSON that never changes.
func document(v any) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "public, max-age=60")
		writeJSON(w, http.StatusOK, v)
	}
}
