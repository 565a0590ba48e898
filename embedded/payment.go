package embedded

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// instrument returns the one in use, without its credential. The frame's
// checkout, which may be nil, can only point to one of the host's.
func (s *Session) instrument(now state, claimed *checkout.Checkout) ucp.Instrument {
	if now.Instrument != nil {
		return *now.Instrument
	}
	own := s.cfg.Instruments
	if len(own) == 0 {
		return ucp.Instrument{}
	}
	at := max(0, slices.IndexFunc(own, func(in ucp.Instrument) bool { return in.Selected }))
	if claimed != nil && claimed.Payment != nil {
		for _, theirs := range claimed.Payment.Instruments {
			if i := slices.IndexFunc(own, func(in ucp.Instrument) bool { return in.ID == theirs.ID }); i >= 0 && theirs.Selected {
				at = i
			}
		}
	}
	in := own[at]
	in.Credential = nil
	return in
}

// forDisplay leaves what the business may see before the buyer agrees to pay.
func forDisplay(in ucp.Instrument) ucp.Instrument {
	in.Credential, in.BillingAddress = nil, nil
	return in
}

func (s *Session) writePayment(in ucp.Instrument) (json.RawMessage, error) {
	p, err := wire.CloneRequest(ucp.PayWith(in))
	if err == nil {
		err = s.release.WritePayment(&p)
	}
	if err != nil {
		return nil, err
	}
	return wire.MarshalRequest(&p)
}

func (s *Session) changeInstrument(ctx context.Context, m message, _ state) (res result, err error) {
	co, err := s.checkoutOf(ctx, m)
	if err != nil {
		return res, err
	}
	in, err := s.ui.ChangeInstrument(ctx, co)
	if err != nil {
		return res, err
	}
	if res.Checkout.Payment, err = s.writePayment(forDisplay(in)); err != nil {
		return res, err
	}
	in.Credential = nil
	return res, s.update(ctx, func(st *state) { st.Instrument = &in })
}

func (s *Session) releaseCredential(ctx context.Context, m message, now state) (res result, err error) {
	claimed, err := s.checkoutOf(ctx, m)
	if err != nil {
		return res, err
	}
	shown, err := s.payable(ctx)
	if err != nil {
		return res, err
	}
	// The buyer must not see one total in the frame and agree to another.
	total, _ := shown.Total()
	if theirs, ok := claimed.Total(); ok && (theirs.Amount != total.Amount || !strings.EqualFold(theirs.Currency, total.Currency)) {
		return res, refuseTerms.because(fmt.Errorf("%w: the frame says %.40q, and the API %.40q", checkout.ErrTermsChanged, theirs, total))
	}
	p := Payment{Checkout: shown, Instrument: s.instrument(now, claimed)}
	if err := s.ui.ConfirmPayment(ctx, p); err != nil {
		return res, err
	}

	// The buyer may have taken minutes.
	if p.Checkout, err = s.payable(ctx); err != nil {
		return res, err
	}
	if err := sameTerms(shown, p.Checkout); err != nil {
		return res, err
	}
	err = s.update(ctx, func(st *state) {
		if now = *st; !st.Ended {
			st.Confirmed = p.Checkout
		}
	})
	switch {
	case err != nil:
		return res, err
	case now.Ended:
		return res, refuseOrder
	case s.cfg.Credential == nil: // a Handler's Configure has changed its mind
		return res, ErrNotSupported
	}
	in, err := s.cfg.Credential(ctx, p)
	if err != nil {
		return res, err
	}
	if in.Credential == nil {
		return res, errors.New("Config.Credential returned an instrument with no credential")
	}
	if err := s.checkInstrument(p.Checkout, in); err != nil {
		return res, err
	}
	if checkouts.Paying(s.shop, p.Checkout) { // since the callback began
		return res, refuseClosed
	}
	res.Checkout.Payment, err = s.writePayment(in)
	return res, err
}

// checkInstrument makes the checks that Complete makes of what it sends.
func (s *Session) checkInstrument(co *checkout.Checkout, in ucp.Instrument) error {
	o, instruments := call.Collect(s.cfg.CallOptions, nil), ucp.Instruments{in}
	return cmp.Or(
		completion.CheckLimits(checkouts.Source(co), instruments, o.Limits),
		completion.CheckCardNumbers(instruments, o.CardNumber),
		completion.CheckOffered(instruments, checkouts.Handlers(s.shop, co)),
	)
}

func sameTerms(shown, now *checkout.Checkout) error {
	if err := completion.CheckTerms(shown.Terms(), now.Terms()); err != nil {
		return refuseTerms.because(err)
	}
	return nil
}

// payable reads the checkout, and makes the checks that precede a completion.
func (s *Session) payable(ctx context.Context) (*checkout.Checkout, error) {
	co, err := s.checkouts().Get(ctx, s.frame.ResourceID)
	if err != nil {
		return nil, err
	}
	if !checkouts.Reading(co).Open() || s.frame.Paying || checkouts.Paying(s.shop, co) {
		return nil, refuseClosed
	}
	if s.frame.Signed && co.SignedJSON() == nil {
		return nil, refuseTerms.because(fmt.Errorf("%w: the checkout began under AP2, and the business no longer signs it", ucp.ErrSignature))
	}
	limits := call.Collect(s.cfg.CallOptions, nil).Limits
	if err := cmp.Or(completion.CheckTotals(co.Totals), completion.CheckLimits(checkouts.Source(co), nil, limits)); err != nil {
		return nil, refuseTerms.because(err)
	}
	return co, nil
}
