package permalink

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// The specification's budgets for a link's length, in bytes.
const (
	BudgetQR    = 512
	BudgetSMS   = 1024
	BudgetEmail = 2048
)

// Reasons for refusing a link, for errors.Is.
var (
	ErrSecret   = errors.New("a link must not hold credentials, tokens or mandates")
	ErrPersonal = errors.New("personal details need Config.AllowPersonal")
	ErrTooLong  = errors.New("the link is over its budget")
)

// A Link is what a permalink says.
type Link struct {
	// Request is the state to start from. Left out of a link are the ids that a
	// business gives to lines, methods and groups, and also signals and consent,
	// which hold only for the person that they were taken from.
	Request checkout.Request
	// ContinueTo is a path on the business's site, such as "/collections/spring".
	ContinueTo string
	// Params are other query parameters, such as utm_source.
	Params url.Values
	// Ignored is set by Parse: the parameters that were secret, unsafe, or not
	// a link's to set.
	Ignored []string
}

// FromCart returns the link to a cart's contents.
func FromCart(r cart.Request) Link {
	return Link{Request: checkout.Request{
		LineItems: r.LineItems, Buyer: r.Buyer, Context: r.Context, Attribution: r.Attribution, Discounts: r.Discounts, Extra: r.Extra,
	}}
}

// Config adjusts a Builder. Its zero fields have defaults.
type Config struct {
	// MaxLength is the most bytes that a built link may have. The default is
	// BudgetEmail, which every business should accept.
	MaxLength int
	// AllowPersonal lets a link hold the buyer's details, address and intent.
	// Set it only for a link that goes to that buyer alone.
	AllowPersonal bool
	// Fields names the top-level members of vendors' extensions, which Parse
	// could not otherwise tell from Params.
	Fields []string
}

// A Builder builds and parses one business's links. It does no I/O, and is
// safe for concurrent use.
type Builder struct {
	cfg      Config
	endpoint *url.URL
	proposal bool // the payment preference is context/payment_handlers
	require  func(capability, what string) error
}

// NewBuilder returns a builder for the endpoint that a business advertises. If
// it has none, the error matches ucp.ErrNotNegotiated.
func NewBuilder(shop *negotiate.Business, cfg Config) (*Builder, error) {
	inner, op := peer.Of(shop), ucp.Operation{Name: "permalink"}
	if err := inner.Require(ucp.CapabilityPermalink, "a link"); err != nil {
		return nil, inner.Error(op, err)
	}
	var config struct {
		Endpoint string `json:"endpoint"`
	}
	entry, _ := shop.Capability(ucp.CapabilityPermalink)
	_ = wire.Unmarshal(entry.Config, &config) // an unreadable config has no endpoint
	endpoint, err := parseEndpoint(config.Endpoint, inner.HTTP().LoopbackOnly())
	if err != nil {
		return nil, inner.Error(op, &ucp.Error{Party: ucp.PartyBusinessProfile, Kinds: []error{ucp.ErrInvalidProfile}, Err: err})
	}
	return newBuilder(endpoint, shop.Version(), cfg, inner.Require)
}

// NewBuilderAt is NewBuilder without discovery, for a known endpoint and release.
func NewBuilderAt(endpoint string, v ucp.Version, cfg Config) (*Builder, error) {
	u, err := parseEndpoint(endpoint, true)
	if err != nil {
		return nil, fmt.Errorf("permalink: %w", err)
	}
	return newBuilder(u, v, cfg, func(string, string) error { return nil })
}

func newBuilder(endpoint *url.URL, v ucp.Version, cfg Config, require func(string, string) error) (*Builder, error) {
	if cfg.MaxLength < 0 {
		return nil, errors.New("permalink: Config.MaxLength is negative")
	}
	cfg.MaxLength, cfg.Fields = cmp.Or(cfg.MaxLength, BudgetEmail), append([]string(nil), cfg.Fields...)
	return &Builder{cfg, endpoint, v != "" && v < ucp.Version20260825, require}, nil
}

func parseEndpoint(raw string, loopback bool) (*url.URL, error) {
	if !httpx.SafeLink(raw, loopback) || strings.ContainsAny(raw, "?#") || strings.HasSuffix(raw, "/") || strings.ContainsFunc(raw, isBlank) {
		return nil, errors.New("the endpoint must be an HTTPS URL with no user name, query, fragment, space or final slash")
	}
	return url.Parse(raw)
}
