package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	exitFailed     = 1
	exitBadInput   = 2
	exitFaults     = 3
	exitNotPlaced  = 10
	exitNeedsBuyer = 11
	exitPending    = 12
	exitUnknown    = 13
)

const exitHelp = `   0  Done. From "checkout complete" and "checkout wait": an order exists.
   1  The business, the network or this machine failed.
   2  An argument, a setting or a file is wrong.
   3  "doctor" or "schema validate" found faults.

From "checkout complete" and "checkout wait":

  10  The order was not placed. It is safe to try again.
  11  The buyer must act, at the URL that is printed.
  12  The business is still at it. Run "checkout wait".
  13  The outcome is unknown, and the buyer may have been charged. Do not pay
      another way. Run "checkout wait".

From those two, 1 and 2 mean that this run sent no payment.`

// An inputError is the user's to mend.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

func badInput(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// errFaults ends a check that has printed its findings.
var errFaults = errors.New("the check found faults")

// A hinted error says what to do next, in our own words and so on several lines.
type hinted struct {
	error
	hint string
}

func (e hinted) Unwrap() error { return e.error }

func withHint(err error, format string, args ...any) error {
	return hinted{err, fmt.Sprintf(format, args...)}
}

// outcome names what became of a completion, and gives its exit code. The
// gravest comes first, since a refusal after a lost reply matches two.
func outcome(err error) (string, int) {
	switch {
	case err == nil:
		return "placed", 0
	case errors.Is(err, checkout.ErrOutcomeUnknown):
		return "unknown", exitUnknown
	case errors.Is(err, checkout.ErrPending):
		return "pending", exitPending
	case errors.Is(err, checkout.ErrNeedsBuyer):
		return "needs_buyer", exitNeedsBuyer
	case errors.Is(err, checkout.ErrNotPlaced):
		return "not_placed", exitNotPlaced
	}
	return "", exitFailed
}

func exitCode(err error) int {
	name, code := outcome(err)
	_, input := errors.AsType[inputError](err)
	e, _ := errors.AsType[*ucp.Error](err)
	switch {
	case name != "":
		return code
	case errors.Is(err, errFaults):
		return exitFaults
	case input, e != nil && e.Party == ucp.PartyCaller && e.Attempts == 0 && errors.Is(e, ucp.ErrInvalidRequest):
		return exitBadInput
	}
	return exitFailed
}

// A failure is an error as it is printed.
type failure struct {
	Message     string        `json:"message"`
	Hint        string        `json:"hint,omitzero"`
	ExitCode    int           `json:"exit_code"`
	Party       ucp.Party     `json:"party,omitzero"`
	Code        string        `json:"code,omitzero"`
	Status      int           `json:"status,omitzero"`
	RequestID   string        `json:"request_id,omitzero"`
	RetryAfter  float64       `json:"retry_after_seconds,omitzero"`
	ContinueURL string        `json:"continue_url,omitzero"`
	Messages    []ucp.Message `json:"messages,omitzero"`
}

func describe(err error) *failure {
	if err == nil {
		return nil
	}
	f := &failure{Message: strings.TrimPrefix(err.Error(), "ucp: "), ExitCode: exitCode(err)}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		f.Party, f.Code, f.Status, f.RequestID = e.Party, e.Code, e.Status, e.RequestID
		f.RetryAfter, f.ContinueURL, f.Messages, f.Hint = e.RetryAfter.Seconds(), e.ContinueURL, e.Messages, remedy(e)
	}
	if f.ExitCode == exitUnknown || f.ExitCode == exitPending {
		f.ContinueURL = "" // it would invite a second payment
	}
	if h, ok := errors.AsType[hinted](err); ok {
		f.Hint = h.hint
	}
	return f
}

func remedy(e *ucp.Error) string {
	switch {
	case strings.Contains(e.Detail, "WithCredentialOrigins"):
		return "On the command line, that is --credential-origin."
	case errors.Is(e, ucp.ErrUnauthorized):
		return "Set UCPKIT_API_KEY or UCPKIT_BEARER_TOKEN, or sign with --key, as the business requires."
	case errors.Is(e, ucp.ErrSchemaUnavailable):
		return "With no network, pass --schemas a folder that 'ucpkit schema mirror' wrote."
	case errors.Is(e, ucp.ErrNotNegotiated):
		return "'ucpkit inspect " + clean(e.Business) + "' lists what the business can do."
	case e.Party == ucp.PartyPlatformProfile:
		return "'ucpkit doctor' checks your hosted profile."
	}
	return ""
}

// finish reports err, and returns the exit code.
func (a *app) finish(err error) int {
	if err == nil || errors.Is(err, ucp.ErrDryRun) {
		return 0
	}
	f := describe(err)
	switch {
	case a.json && !a.out.used:
		a.out.document(map[string]*failure{"error": f})
	case !a.json && f.ExitCode != exitFaults:
		a.log.lines("ucpkit: ", f.Message)
		if f.ContinueURL != "" && !a.out.used {
			a.log.line("The buyer can go on at %s", f.ContinueURL)
		}
		if f.Hint != "" {
			a.log.lines("", strings.Split(f.Hint, "\n")...)
		}
	}
	return f.ExitCode
}
