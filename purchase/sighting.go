package purchase

import (
	"encoding/json"
	"regexp"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/internal/completion"
	"github.com/ucpkit/ucpkit/ucp"
)

// A sighting is a checkout as the business sent it, and as it may be stored.
type sighting struct {
	*checkout.Checkout
	reading completion.Reading
	// cost is zero if the checkout has no total.
	cost    ucp.Money
	hasCost bool

	beforePaying, afterPaying json.RawMessage
}

func sight(co *checkout.Checkout) (sighting, error) {
	s := sighting{Checkout: co, reading: checkouts.Reading(co)}
	s.cost, s.hasCost = completion.Cost(checkouts.Source(co), nil)
	var err error
	if s.afterPaying, err = checkouts.WithoutCredentials(withoutTokens(co, mayChange)); err != nil || co.Messages == nil {
		s.beforePaying = s.afterPaying
		return s, err
	}
	s.beforePaying, err = checkouts.WithoutCredentials(withoutTokens(co, isAboutPayment))
	return s, err
}

// asksForAction reports whether the buyer is needed in a frame, and not on the business's page.
func (s sighting) asksForAction() bool {
	return s.Actions.Outstanding()
}

// storedIn returns the checkout's JSON for a record. Once a credential has been
// sent, any message may quote it, and only the sender would know it by its value.
func (s sighting) storedIn(r *record) json.RawMessage {
	if r.Claims > 0 {
		return s.afterPaying
	}
	return s.beforePaying
}

// mayChange is false for a disclosure, which the buyer must see whole.
func mayChange(m ucp.Message) bool { return m.Presentation != ucp.PresentationDisclosure }

var paymentWords = regexp.MustCompile(`(?i)payment|card|token|credential|declin|mandate`)

func isAboutPayment(m ucp.Message) bool {
	return mayChange(m) && paymentWords.MatchString(m.Code+m.Path)
}

// tokenLike matches a word with a digit or an underscore, unless it is a short number or a date.
var tokenLike = regexp.MustCompile(`\d{12,}|[\w.+/=-]*(?:[A-Za-z][\w.+/=-]*[\d_]|[\d_][\w.+/=-]*[A-Za-z])[\w+/=-]*`)

// withoutTokens returns co without the long words that could be tokens, in some of its messages.
func withoutTokens(co *checkout.Checkout, in func(ucp.Message) bool) *checkout.Checkout {
	clean := *co
	clean.Messages = slices.Clone(co.Messages)
	for i, m := range co.Messages {
		if !in(m) {
			continue
		}
		clean.Messages[i].Content = tokenLike.ReplaceAllStringFunc(m.Content, func(word string) string {
			if len(word) < 8 {
				return word
			}
			return checkouts.Redacted
		})
	}
	return &clean
}
