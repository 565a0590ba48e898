package checkouts

import (
	"regexp"
	"slices"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/ucp"
)

// AfterPaying returns co without any word in its messages that could be a token.
// Once one has been sent, any message may quote it.
func AfterPaying(co *checkout.Checkout) *checkout.Checkout { return withoutTokens(co, mayChange) }

// BeforePaying is AfterPaying for the messages about payment alone.
func BeforePaying(co *checkout.Checkout) *checkout.Checkout { return withoutTokens(co, isAboutPayment) }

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
			return Redacted
		})
	}
	return &clean
}
