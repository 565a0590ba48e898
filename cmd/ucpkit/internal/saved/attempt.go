package saved

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/internal/call"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/ucp"
)

const attemptExtension = ".attempt"

// An Attempt is a completion that may have reached the business, and has not
// been seen to fail. Its file is made before the request leaves and by one
// process only, so neither a crash nor a second shell can pay again.
type Attempt struct {
	Format         int    `json:"format"`
	IdempotencyKey string `json:"idempotency_key"`
	// ProfileURL is the platform under whose name the business knows the key.
	ProfileURL string `json:"profile_url"`
	// Resent: a second request may have left, so one refusal does not end the attempt.
	Resent bool `json:"resent,omitzero"`
}

// Attempt returns nil if there is none.
func (r *Record) Attempt() (*Attempt, error) {
	var at Attempt
	if err := readState(r.path(attemptExtension), &at); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return &at, nil
}

// BeginAttempt fails with fs.ErrExist if there is one already.
func (r *Record) BeginAttempt(key string) error {
	data, err := json.Marshal(Attempt{Format: stateFormat, IdempotencyKey: key, ProfileURL: r.ProfileURL})
	if err != nil {
		return err
	}
	return files.CreatePrivate(r.path(attemptExtension), data)
}

// ResendAttempt notes, before it leaves, that the attempt's request is sent again.
func (r *Record) ResendAttempt(at Attempt) error {
	if r.overtaken(&at) {
		return errors.New("another ucpkit has changed this payment meanwhile, and nothing was sent")
	}
	at.Resent = true
	data, err := json.Marshal(at)
	if err != nil {
		return err
	}
	return files.ReplacePrivate(r.path(attemptExtension), data)
}

// Overtaken reports whether another run has sent a request that this run, which
// knows of at, has not seen end.
func (r *Record) Overtaken(at *Attempt) bool { return r.HasAttempt() && r.overtaken(at) }

func (r *Record) overtaken(at *Attempt) bool {
	now, err := r.Attempt()
	return err != nil || now == nil || now.IdempotencyKey != at.IdempotencyKey || now.Resent && !at.Resent
}

// EndAttempt lets the checkout be paid again.
func (r *Record) EndAttempt() error {
	if err := os.Remove(r.path(attemptExtension)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// InDoubt reports whether a payment was sent that the saved checkout does not account for.
func (r *Record) InDoubt() bool {
	return r.HasAttempt() && !checkouts.Reading(r.Checkout).Begun()
}

// HasAttempt reports whether there is an attempt, even one that cannot be read.
func (r *Record) HasAttempt() bool {
	at, err := r.Attempt()
	return at != nil || err != nil
}

// Keep saves co. A cancellation ends any attempt.
func (r *Record) Keep(co *checkout.Checkout) error {
	r.Checkout = co
	if err := r.Save(); err != nil || !checkouts.Reading(co).Canceled() {
		return err
	}
	return r.EndAttempt()
}

// Settle saves the result of Complete or Wait. paying says that a payment has
// landed or may yet; if not, the attempt ends.
func (r *Record) Settle(co *checkout.Checkout, paying bool) error {
	var err error
	// New terms are not saved, or a script that tries again would agree to them.
	if len(co.Changes) == 0 || checkouts.Reading(co).Closed() {
		err = r.Keep(co)
	}
	if paying {
		return err
	}
	return errors.Join(err, r.EndAttempt())
}

// Unanswered returns the option that tells Complete and Wait of the attempt,
// which may be nil.
func (at *Attempt) Unanswered() ucp.CallOption {
	return func(o *call.Options) {
		if at != nil {
			o.Unanswered = call.Unanswered{Key: at.IdempotencyKey, Resent: at.Resent}
		}
	}
}

// WhileAttempting returns the option that lets Complete repeat a refused request
// only while at stands. Another run may have ended it, and said that nothing was paid.
func (r *Record) WhileAttempting(at *Attempt) ucp.CallOption {
	return func(o *call.Options) {
		o.BeforeRepeat = func() error {
			if r.overtaken(at) {
				return errors.New("another ucpkit has ended or repeated this payment, so it was not sent again")
			}
			return nil
		}
	}
}
