package embedded

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A kind is a capability that can be embedded, and the name of its parameter.
type kind string

const (
	kindCheckout kind = "checkout"
	kindCart     kind = "cart"
)

// prefixes returns how methods, most URL parameters, and the one for delegations begin.
func (k kind) prefixes() (method, param, delegate string) {
	if k == kindCart {
		return "ep.cart.", "ep_", "ep_cart_"
	}
	return "ec.", "ec_", "ec_"
}

// A frame is what is fixed when a session opens. A Handler stores it.
type frame struct {
	Kind        kind         `json:"kind"`
	ResourceID  string       `json:"resource_id"`
	Version     ucp.Version  `json:"version"`
	URL         string       `json:"url"`
	Origin      string       `json:"origin"`
	ContinueURL string       `json:"continue_url"`
	Requested   []Delegation `json:"requested,omitzero"`
	// Signed: the checkout began under AP2, and may never go back to the plain flow.
	Signed bool `json:"signed,omitzero"`
	// Paying: a payment had been sent when the session began, which the business may not show yet.
	Paying bool `json:"paying,omitzero"`
}

// A state is what changes. A Handler stores it.
type state struct {
	Ready    bool         `json:"ready,omitzero"`
	Ended    bool         `json:"ended,omitzero"`
	Accepted []Delegation `json:"accepted,omitzero"`
	// Instrument is the buyer's last choice, without a credential.
	Instrument *ucp.Instrument `json:"instrument,omitzero"`
	// Confirmed is the checkout for which a credential was last released.
	Confirmed *checkout.Checkout `json:"confirmed,omitzero"`
}

// A Session is the host's side of one embedded checkout or cart, whatever the
// channel. It is safe for concurrent use.
//
// The channel is the caller's: load URL, pass on only messages that come from
// Origin and from that frame, and remove the frame once Ended.
type Session struct {
	shop    *negotiate.Business
	release *release.Release
	cfg     Config
	ui      UI
	frame   frame
	// update changes the state atomically. change may run more than once.
	update func(ctx context.Context, change func(*state)) error
	asking atomic.Bool
}

// NewCheckoutSession prepares to embed a checkout. It asks for the delegations
// that the business offers and cfg and ui can serve. The error matches
// [ErrNotOffered] if the checkout cannot be embedded.
func NewCheckoutSession(shop *negotiate.Business, co *checkout.Checkout, cfg Config, ui UI) (*Session, error) {
	offer, err := CheckoutOffer(shop, co)
	if err != nil {
		return nil, err
	}
	if err := cfg.check(ui); err != nil {
		return nil, err
	}
	served := map[Delegation]bool{
		DelegateInstruments: ui.ChangeInstrument != nil,
		DelegateCredential:  cfg.Credential != nil,
		DelegateAddress:     ui.ChangeAddress != nil,
		DelegateWindow:      ui.OpenWindow != nil && peer.Of(shop).Release.EmbeddedWindows,
	}
	f := frame{Kind: kindCheckout, ResourceID: co.ID, ContinueURL: co.ContinueURL, Signed: co.SignedJSON() != nil}
	f.Paying = checkouts.Paying(shop, co)
	for _, d := range offer.Delegations {
		if served[d] && !slices.Contains(f.Requested, d) {
			f.Requested = append(f.Requested, d)
		}
	}
	return open(shop, f, offer, cfg, ui)
}

// open completes f, and starts a session whose state is in memory.
func open(shop *negotiate.Business, f frame, offer Offer, cfg Config, ui UI) (*Session, error) {
	u, err := frameURL(shop, f.ContinueURL)
	if err != nil {
		return nil, err
	}
	s := &Session{shop: shop, release: peer.Of(shop).Release, cfg: cfg, ui: ui}
	scheme := cfg.ColorScheme
	if !s.release.EmbeddedColors || offer.ColorSchemes != nil && !slices.Contains(offer.ColorSchemes, scheme) {
		scheme = ""
	}
	var names []string
	for _, d := range f.Requested {
		names = append(names, string(d))
	}
	_, param, delegate := f.Kind.prefixes()
	f.Version, f.Origin = offer.Version, httpx.Origin(u)
	f.URL = withParams(*u, [][2]string{
		{param + "version", string(f.Version)}, {param + "auth", cfg.AuthToken.Reveal()},
		{delegate + "delegate", strings.Join(names, ",")}, {param + "color_scheme", string(scheme)},
	})
	var mu sync.Mutex
	var current state
	s.frame, s.update = f, func(_ context.Context, change func(*state)) error {
		mu.Lock()
		defer mu.Unlock()
		change(&current)
		return nil
	}
	return s, nil
}

// URL returns what to load in the frame or webview. It can hold secrets.
func (s *Session) URL() string { return s.frame.URL }

// Origin returns the only origin whose messages may be given to Handle.
func (s *Session) Origin() string { return s.frame.Origin }

// Delegations returns those that URL asks for. The frame may accept fewer.
func (s *Session) Delegations() []Delegation { return slices.Clone(s.frame.Requested) }

// Ended reports whether there has been an EventComplete or an EventError.
func (s *Session) Ended() bool {
	now, _ := s.state(context.Background()) // memory does not fail
	return now.Ended
}

func (s *Session) state(ctx context.Context) (now state, err error) {
	err = s.update(ctx, func(st *state) { now = *st })
	return now, err
}

// Handle takes one JSON message from the frame, runs the callbacks, and
// returns what to send back, which is nil for a notification.
//
// Every request gets a reply, so send it even if there is an error: the error
// says, for the host's log, why the message was refused. Handle blocks while
// the buyer is being asked, and other messages may be handled meanwhile.
func (s *Session) Handle(ctx context.Context, data []byte) (reply []byte, err error) {
	var res result
	m, err := parseMessage(data, peer.Of(s.shop).Platform)
	if err == nil {
		res, err = s.dispatch(ctx, m)
	}
	if m.id != nil {
		reply = s.reply(m.id, res, err)
	}
	if err != nil {
		return reply, fmt.Errorf("embedded: message %.60q: %w", m.method, err)
	}
	return reply, nil
}

var changeEvents = []EventType{EventStart, EventLineItems, EventBuyer, EventMessages, EventTotals, EventPayment, EventFulfillment}

func (s *Session) dispatch(ctx context.Context, m message) (result, error) {
	prefix, _, _ := s.frame.Kind.prefixes()
	name, ours := strings.CutPrefix(m.method, prefix)
	delegation, delegated := strings.CutSuffix(name, "_request")
	request := name == "ready" || name == "auth" || delegated
	switch {
	case !ours, name == "auth" && !s.release.EmbeddedAuth:
		return result{}, refuseMethod
	case request && m.id == nil:
		return result{}, errors.New("a request needs an id")
	}
	now, err := s.state(ctx)
	switch {
	case err != nil:
		return result{}, err
	case now.Ended:
		return result{}, refuseOrder
	case name == "ready":
		return s.handshake(ctx, m)
	case name == "error": // the frame may fail before it is ready
		return result{}, s.frameError(ctx, m)
	case !now.Ready:
		return result{}, refuseOrder
	case name == "auth":
		return s.authorize(ctx, m)
	case delegated:
		return s.delegate(ctx, Delegation(delegation), m, now)
	case name == "complete":
		return result{}, s.complete(ctx, now)
	case slices.Contains(changeEvents, EventType(name)):
		e := Event{Type: EventType(name)}
		if s.frame.Kind == kindCart {
			e.Cart, err = s.cartOf(m)
		} else {
			e.Checkout, err = s.checkoutOf(ctx, m)
		}
		if err == nil {
			s.emit(ctx, e)
		}
		return result{}, err
	case m.id != nil:
		return result{}, refuseMethod
	}
	params, err := json.Marshal(m.params)
	s.emit(ctx, Event{Type: EventExtension, Method: m.method, Params: params})
	return result{}, err
}

func (s *Session) emit(ctx context.Context, e Event) {
	if s.cfg.OnEvent != nil {
		s.cfg.OnEvent(ctx, e)
	}
}

func (s *Session) checkouts() *checkout.Client {
	return checkout.NewClient(s.shop, s.cfg.CallOptions...)
}

// checkoutOf reads the checkout in a message, which must be the session's.
func (s *Session) checkoutOf(ctx context.Context, m message) (*checkout.Checkout, error) {
	co, err := s.checkouts().Decode(ctx, m.params[string(kindCheckout)])
	if err != nil {
		return nil, refuseParams.because(err)
	}
	if co.ID != s.frame.ResourceID {
		return nil, refuseParams.because(errors.New("the message is about another checkout"))
	}
	return co, nil
}
