package saved

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/internal/checkouts"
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
	data, err := json.Marshal(Attempt{stateFormat, key, r.ProfileURL})
	if err != nil {
		return err
	}
	return files.CreatePrivate(r.path(attemptExtension), data)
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
	at, err := r.Attempt()
	return (at != nil || err != nil) && !Underway(r.Checkout)
}

// Underway reports whether the business has accepted a payment.
func Underway(co *checkout.Checkout) bool {
	r := checkouts.Reading(co)
	return r.InProgress() || r.Placed()
}

// Keep saves co. A payment that co shows to have failed no longer holds back another.
func (r *Record) Keep(co *checkout.Checkout) error {
	reopened := r.Checkout != nil && checkouts.Reading(r.Checkout).InProgress() && checkouts.Reading(co).Open()
	r.Checkout = co
	if err := r.Save(); err != nil || !reopened && !checkouts.Reading(co).Canceled() {
		return err
	}
	return r.EndAttempt()
}
