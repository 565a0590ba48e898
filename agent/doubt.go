package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/purchase"
	"github.com/ucpkit/ucpkit/ucp"
)

// landingTime is how long a change that got no answer is taken to be on its way.
const landingTime = 30 * time.Second

// A doubt is what is not known about the changes that were sent for a checkout.
// While there is one, the checkout gets no link, approval or payment. Its JSON is
// a stored format.
type doubt struct {
	// Unchecked: the checkout may differ from its copy, or from what the limit counts.
	Unchecked bool `json:"unchecked,omitzero"`
	// LandsBy is set while a change may yet arrive, so that a read proves nothing.
	LandsBy time.Time `json:"lands_by,omitzero"`
	// Lines is what that change makes of the checkout's lines. It is empty if a
	// read could not show by them that the change has arrived.
	Lines string `json:"lines,omitzero"`
}

// sent notes how a change ended. lines are those that it asked for, or nil if
// they are not known. Of a change that failed, d.checkout is from before.
func (d *deal) sent(lines []ucp.LineItem, err error) {
	d.doubt.Lines = ""
	if !mayHaveApplied(err) {
		return
	}
	d.doubt.Unchecked = true
	if !mayApplyLater(err) {
		return
	}
	// With a link, or beside another change, the same lines may be someone else's doing.
	isOnlyChange := d.doubt.LandsBy.IsZero() && d.state() == purchase.StateOpen
	if isOnlyChange && lines != nil && linesDigest(lines) != linesDigest(d.checkout.LineItems) {
		d.doubt.Lines = linesDigest(lines)
	}
	d.doubt.LandsBy = stores.Now().Add(landingTime)
}

// mayHaveApplied takes a refusal at its word only if no attempt went before it.
func mayHaveApplied(err error) bool {
	e, ok := errors.AsType[*ucp.Error](err)
	return ok && (e.Attempts > 1 || !completion.IsRefusal(e))
}

// mayApplyLater is false only if the business itself has answered the one attempt
// with an error. A success that was cut off, or a gateway's error, is no answer.
func mayApplyLater(err error) bool {
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		return false
	}
	isClientError := e.Status/100 == 4 && e.Status != http.StatusRequestTimeout
	isAnswer := isClientError || e.Status == http.StatusInternalServerError || e.Status == http.StatusServiceUnavailable
	return e.Attempts > 1 || !isAnswer
}

// linesDigest has no prices, which change unasked.
func linesDigest(lines []ucp.LineItem) string {
	var parts []string
	for _, l := range lines {
		parts = append(parts, fmt.Sprint(l.Quantity, " x ", l.Item.ID))
	}
	slices.Sort(parts)
	return stores.Digest(parts...)
}

// catchUp makes d's copy current, if a change may have outdated it. It is part of editing work.
func (s *session) catchUp(ctx context.Context, d *deal) error {
	if !d.doubt.Unchecked {
		return nil
	}
	isOverdue := time.Now().After(d.doubt.LandsBy)
	err := s.refresh(ctx, d)
	if errors.Is(err, ucp.ErrUnsupported) && d.editable() == nil { // putting the copy back is the only way to know
		err = d.update(ctx, d.checkout.Request())
	}
	if err != nil {
		return err
	}
	d.doubt.Unchecked = false
	if hasLanded := d.doubt.Lines == linesDigest(d.checkout.LineItems); hasLanded || isOverdue {
		d.doubt = doubt{}
	}
	return nil
}

// remainingDoubt is what editing work leaves for the next call.
func (d *deal) remainingDoubt() doubt {
	if d.state() == purchase.StatePlaced || d.state() == purchase.StateClosed {
		return doubt{}
	}
	left := d.doubt
	left.Unchecked = left.Unchecked || !left.LandsBy.IsZero()
	return left
}

// A lostEdit is the error of a cart's edit that may yet arrive.
type lostEdit struct{ error }

func (l lostEdit) Unwrap() error { return l.error }

// noteLostEdit holds back the checkout that a cart has become, or will.
func (c *conversation) noteLostEdit(cart string) {
	landsBy := c.expectChange(cart)
	if name := c.Converted[cart]; name != "" {
		e := c.entry(name)
		e.Question, e.doubt = question{}, doubt{Unchecked: true, LandsBy: landsBy}
	}
}

// expectChange notes that the checkout which a cart becomes may yet change, and returns until when.
func (c *conversation) expectChange(cart string) time.Time {
	if c.Converting == nil {
		c.Converting = map[string]time.Time{}
	}
	c.Converting[cart] = stores.Now().Add(landingTime)
	return c.Converting[cart]
}

// needsCheck reports whether an earlier call left a doubt that no request is working on.
func (s *session) needsCheck(name string) bool {
	e := s.Checkouts[name]
	return e != nil && e.Unchecked && !slices.ContainsFunc(s.Work, func(w work) bool { return w.Handle == name && !w.isLate() })
}

// checkLostEdit reads a checkout that is in doubt, and shows it if that ends badly.
func (s *session) checkLostEdit(ctx context.Context, name string) (*deal, error) {
	d, failed, unsettled := s.revise(ctx, name, nil, nil)
	if unsettled != nil {
		_, _ = s.present(ctx, d) // the error says enough
	}
	return d, cmp.Or(unsettled, failed)
}

// mayOffer returns a toolError unless the buyer may be asked to pay for d.
func (s *session) mayOffer(ctx context.Context, d *deal) error {
	switch e := s.Checkouts[d.Name]; {
	case e != nil && e.CartEdited && d.state() == purchase.StateOpen:
		return staleAfterCartEdit(d.Name)
	case e == nil, !e.Unchecked, !s.hasLimit(d.options):
		return s.allow(ctx, d)
	case time.Now().Before(e.LandsBy):
		return toolErrorf("a change to %s got no answer, and may still take effect; call get_checkout in %.0f seconds", d.Name, landingTime.Seconds())
	}
	return toolErrorf("it is not known what became of a change to %s; call get_checkout", d.Name)
}

func staleAfterCartEdit(name string) error {
	return toolErrorf("the cart of %s has been edited, which may have changed it. Call start_checkout with that cart again, or edit it with update_checkout", name)
}
