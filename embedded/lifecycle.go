package embedded

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// confirmTimeout is how long the API may lag behind a frame that reports an order.
const confirmTimeout = 10 * time.Second

// handshake answers "ready", which a frame repeats when it reloads. A failure ends the session.
func (s *Session) handshake(ctx context.Context, m message) (result, error) {
	accepted, res, err := s.greet(ctx, m)
	if err != nil {
		e := Event{Type: EventError, Messages: refusalFor(err).messages(), ContinueURL: s.frame.ContinueURL, Err: err}
		return result{}, errors.Join(err, s.end(ctx, e))
	}
	if err := s.update(ctx, func(st *state) { st.Ready, st.Accepted = true, accepted }); err != nil {
		return result{}, err
	}
	s.emit(ctx, Event{Type: EventReady, Delegations: slices.Clone(accepted)})
	return res, nil
}

func (s *Session) greet(ctx context.Context, m message) (accepted []Delegation, res result, err error) {
	var theirs []Delegation
	var auth ucp.Extra
	if err := cmp.Or(m.param("delegate", &theirs), m.param("auth", &auth)); err != nil {
		return nil, res, err
	}
	accepted = slices.DeleteFunc(s.Delegations(), func(d Delegation) bool { return !slices.Contains(theirs, d) })
	if auth != nil && s.release.EmbeddedAuth {
		if res, err = s.authorize(ctx, message{params: auth}); err != nil {
			return nil, res, err
		}
	}
	now, err := s.state(ctx)
	if in := s.instrument(now, nil); err == nil && in.ID != "" && slices.Contains(accepted, DelegateInstruments) {
		res.Checkout.Payment, err = s.writePayment(forDisplay(in))
	}
	return accepted, res, err
}

func (s *Session) authorize(ctx context.Context, m message) (result, error) {
	var authType string
	if err := m.param("type", &authType); err != nil {
		return result{}, err
	}
	if s.cfg.Authorize == nil {
		return result{}, refuseSupport.because(errors.New("Config.Authorize is not set"))
	}
	credential, err := s.cfg.Authorize(ctx, authType)
	if err == nil && credential.IsZero() {
		err = refuseSupport.because(errors.New("Config.Authorize returned nothing"))
	}
	return result{Credential: credential}, err
}

// frameError ends the session, however little of the message can be read.
func (s *Session) frameError(ctx context.Context, m message) error {
	body := m.params // April's text has no "error" around the members; its schema has
	wire.Take(&m.params, "error", &body)
	e := Event{Type: EventError}
	wire.Take(&body, "messages", &e.Messages)
	release.ReadMessages(e.Messages)
	if wire.Take(&body, "continue_url", &e.ContinueURL); !safeLink(s.shop, e.ContinueURL) {
		e.ContinueURL = s.frame.ContinueURL
	}
	return s.end(ctx, e)
}

// complete takes nothing from the frame's message but the hint to look.
func (s *Session) complete(ctx context.Context, now state) error {
	e := Event{Type: EventComplete}
	if s.frame.Kind == kindCart {
		e.Cart, e.Err = s.carts().Get(ctx, s.frame.ResourceID)
	} else {
		e.Checkout, e.Err = s.awaitOrder(ctx, now.Confirmed)
	}
	if e.Err != nil {
		e.Type = EventUnconfirmed
		s.emit(ctx, e)
		return e.Err
	}
	return s.end(ctx, e)
}

// awaitOrder sets Changes if the buyer confirmed terms in the host's interface.
func (s *Session) awaitOrder(ctx context.Context, confirmed *checkout.Checkout) (*checkout.Checkout, error) {
	opts := slices.Concat([]ucp.CallOption{checkout.WithPollTimeout(confirmTimeout)}, s.cfg.CallOptions)
	opts = append(opts, func(o *call.Options) { o.Unanswered.Foreign = confirmed != nil })
	co, err := checkout.NewClient(s.shop, opts...).Wait(ctx, cmp.Or(confirmed, &checkout.Checkout{ID: s.frame.ResourceID}))
	switch {
	case co.Status == "": // never read
		return nil, err
	case confirmed == nil:
		co.Changes = nil
	}
	return co, err
}

// end emits the session's last event, once.
func (s *Session) end(ctx context.Context, e Event) error {
	var ended bool
	err := s.update(ctx, func(st *state) { ended, *st = st.Ended, state{Ended: true} })
	if err == nil && !ended {
		s.emit(ctx, e)
	}
	return err
}
