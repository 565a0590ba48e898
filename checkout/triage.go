package checkout

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/ucp"
)

// Next is what to do with a checkout.
type Next string

// The steps.
const (
	NextFix       Next = "fix"        // change what Step.Messages name, and update
	NextAction    Next = "action"     // run Step.Actions, then call Wait or Get
	NextHandOff   Next = "hand_off"   // send the buyer to Step.URL
	NextComplete  Next = "complete"   // show the buyer the terms, then complete
	NextWait      Next = "wait"       // call Wait
	NextDone      Next = "done"       // the order exists
	NextStartOver Next = "start_over" // make a new checkout, or hand off if there is a URL
)

// A HandOffReason says what the buyer is needed for.
type HandOffReason string

// The reasons for a hand-off.
const (
	HandOffInput  HandOffReason = "input"  // something is missing that the API cannot take
	HandOffReview HandOffReason = "review" // nothing is missing, and the buyer must approve
)

// A Step is the result of Triage.
type Step struct {
	Next Next `json:"next"`
	// Messages are the errors behind Next.
	Messages []ucp.Message `json:"messages,omitzero"`
	// Actions is set for NextAction.
	Actions ucp.Actions `json:"actions,omitzero"`
	// Reason is set for NextHandOff.
	Reason HandOffReason `json:"reason,omitzero"`
	// URL is where the buyer can go on, whatever the step. It is empty if the
	// business gave none, or one that is not plain HTTPS.
	URL string `json:"url,omitzero"`
	// Unconfirmed marks a NextComplete for a checkout that is still
	// "incomplete" without naming any error, as some businesses leave it.
	Unconfirmed bool `json:"unconfirmed,omitzero"`

	// Warnings must be shown to the buyer.
	Warnings []ucp.Message `json:"warnings,omitzero"`
	// Disclosures must stay visible beside what their paths name. If you cannot
	// show them so, hand off.
	Disclosures []ucp.Message `json:"disclosures,omitzero"`
}

// Triage applies the specification's algorithm to a checkout's status and messages.
// It does no I/O. An unknown status or severity never leads to NextComplete. Nor
// does a checkout that remembers a completion which may still place an order: that
// is NextWait, whatever its status, unless that completion has made the business ask
// for the buyer.
func Triage(co *Checkout) Step {
	if co == nil {
		return Step{Next: NextStartOver}
	}
	var s Step
	if httpx.SafeLink(co.ContinueURL, co.remembered().Loopback) {
		s.URL = co.ContinueURL
	}
	var unrecoverable, fixable, gated, input, review []ucp.Message
	for _, m := range co.Messages {
		switch {
		case m.Type == ucp.MessageWarning && m.Presentation == ucp.PresentationDisclosure:
			s.Disclosures = append(s.Disclosures, m)
		case m.Type == ucp.MessageInfo:
		case m.Type == ucp.MessageWarning, m.Type != ucp.MessageError && m.Severity == "":
			s.Warnings = append(s.Warnings, m)
		case m.Severity == ucp.SeverityUnrecoverable:
			unrecoverable = append(unrecoverable, m)
		case m.Severity == ucp.SeverityRecoverable && namesAction(m.Path) && co.Actions.Outstanding():
			gated = append(gated, m)
		case m.Severity == ucp.SeverityRecoverable:
			fixable = append(fixable, m)
		case m.Severity == ucp.SeverityRequiresBuyerReview:
			review = append(review, m)
		default:
			input = append(input, m)
		}
	}

	r, awaited := co.reading(), co.awaitsPayment()
	if awaited { // neither another checkout nor an update is safe yet
		unrecoverable, fixable = nil, nil
	}
	open := r.Open() && !r.Escalated()
	switch {
	case r.Placed():
		s.Next = NextDone
	case r.InProgress() && r.NeedsBuyer():
		s.Next, s.Messages, s.Actions = NextAction, gated, co.Actions
	case r.Begun(), awaited && !co.remembered().Progress.NeedsBuyer(r):
		s.Next = NextWait
	case r.Canceled(), unrecoverable != nil:
		s.Next, s.Messages = NextStartOver, unrecoverable
	case fixable != nil:
		s.Next, s.Messages = NextFix, fixable
	case gated != nil, open && input == nil && review == nil && co.Actions.Outstanding():
		s.Next, s.Messages, s.Actions = NextAction, gated, co.Actions
	case input == nil && review != nil:
		s.Next, s.Messages, s.Reason = NextHandOff, review, HandOffReview
	case input != nil, !open:
		s.Next, s.Messages, s.Reason = NextHandOff, slices.Concat(input, review), HandOffInput
	default:
		s.Next, s.Unconfirmed = NextComplete, co.Status == StatusIncomplete
	}
	return s
}

func namesAction(path string) bool {
	return slices.ContainsFunc([]string{"$.actions", "$['actions']", `$["actions"]`}, func(prefix string) bool {
		return strings.HasPrefix(path, prefix)
	})
}

// awaitsPayment reports whether the checkout remembers a completion that may yet land.
func (co *Checkout) awaitsPayment() bool {
	p := co.remembered().Progress
	return p.Unread || p.State.Paying() && p.Read(co.reading()).Awaits(co.reading())
}
