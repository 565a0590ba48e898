// Package exit turns an error into what the command prints and exits with.
package exit

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// The exit codes.
const (
	Failed     = 1
	BadUsage   = 2
	Faults     = 3
	NotPlaced  = 10
	NeedsBuyer = 11
	Pending    = 12
	Unknown    = 13
)

// Help explains the codes.
const Help = `   0  Done. From "checkout complete" and "checkout wait": an order exists.
   1  The business, the network or this machine failed.
   2  An argument, a setting or a file is wrong.
   3  "doctor" or "schema validate" found faults.

From "checkout complete" and "checkout wait":

  10  The order was not placed. It is safe to try again.
  11  The buyer must act. The business's link is printed, if it gave a safe one.
  12  The business is still at it. Run "checkout wait".
  13  The outcome is unknown, and the buyer may have been charged. Do not pay
      another way. Run "checkout wait".

From those two, 1 and 2 mean that this run sent no payment.`

// An inputError is the user's to mend.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// BadInput returns an error that is the user's to mend.
func BadInput(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// ErrFaults ends a check that has printed its findings.
var ErrFaults = errors.New("the check found faults")

// A hinted error says what to do next, in our own words and so on several lines.
type hinted struct {
	error
	hint string
}

func (e hinted) Unwrap() error { return e.error }

// WithHint adds what to do next to an error.
func WithHint(err error, format string, args ...any) error {
	return hinted{err, fmt.Sprintf(format, args...)}
}

// ForOutcome names what became of a completion, and gives its exit code. The
// gravest comes first, since a refusal after a lost reply matches two.
func ForOutcome(err error) (string, int) {
	switch {
	case err == nil:
		return "placed", 0
	case errors.Is(err, checkout.ErrOutcomeUnknown):
		return "unknown", Unknown
	case errors.Is(err, checkout.ErrPending):
		return "pending", Pending
	case errors.Is(err, checkout.ErrNeedsBuyer):
		return "needs_buyer", NeedsBuyer
	case errors.Is(err, checkout.ErrNotPlaced):
		return "not_placed", NotPlaced
	}
	return "", Failed
}

func exitCode(err error) int {
	name, code := ForOutcome(err)
	_, input := errors.AsType[inputError](err)
	e, _ := errors.AsType[*ucp.Error](err)
	switch {
	case name != "":
		return code
	case errors.Is(err, ErrFaults):
		return Faults
	case input, e != nil && e.Party == ucp.PartyCaller && e.Attempts == 0 && errors.Is(e, ucp.ErrInvalidRequest):
		return BadUsage
	}
	return Failed
}

// A Failure is an error as it is printed.
type Failure struct {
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

// Describe returns an error as it is printed, or nil for nil.
func Describe(err error) *Failure {
	if err == nil {
		return nil
	}
	f := &Failure{Message: strings.TrimPrefix(err.Error(), "ucp: "), ExitCode: exitCode(err)}
	if e, ok := errors.AsType[*ucp.Error](err); ok {
		f.Party, f.Code, f.Status, f.RequestID = e.Party, e.Code, e.Status, e.RequestID
		f.RetryAfter, f.ContinueURL, f.Messages, f.Hint = e.RetryAfter.Seconds(), e.ContinueURL, e.Messages, remedy(e)
	}
	if f.ExitCode == Unknown || f.ExitCode == Pending {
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
	case strings.Contains(e.Detail, "WithCardNumber"):
		return "On the command line, that is --send-card-number."
	case strings.Contains(e.Detail, "WithBuyerIP"):
		return "On the command line, that is --buyer-ip."
	case strings.Contains(e.Detail, "the client's id and secret"):
		return "They are UCPKIT_SHOPIFY_CLIENT_ID and UCPKIT_SHOPIFY_CLIENT_SECRET."
	case errors.Is(e, failures.ErrPasswordPage), errors.Is(e, failures.ErrBotCheck), errors.Is(e, failures.ErrFrozen):
		return "Only the business can mend this."
	case errors.As(e, new(*httpx.TLSVersionError)):
		return "That setting is the SDK's. The command speaks only TLS 1.3."
	case errors.Is(e, ucp.ErrUnauthorized):
		return "Set UCPKIT_API_KEY or UCPKIT_BEARER_TOKEN, or sign with --key, as the business requires."
	case errors.Is(e, ucp.ErrSchemaUnavailable):
		return "With no network, pass --schemas a folder that 'ucpkit schema mirror' wrote."
	case errors.Is(e, ucp.ErrNotNegotiated):
		return "'ucpkit inspect " + output.Clean(e.Business) + "' lists what the business can do."
	case e.Party == ucp.PartyPlatformProfile:
		return "'ucpkit doctor' checks your hosted profile."
	}
	return ""
}
