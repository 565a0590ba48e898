package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

// standIn is no language model. It is a few rules that read the same text as a
// model would, and call the same tools.
type standIn struct{}

const help = "I follow a few rules. Name a thing and I search the shops. I also know “buy …”, “cancel” and “my orders”."

var (
	picked      = regexp.MustCompile(`^Buy one of the variant «(.*)» (\S*)$`)
	greeting    = regexp.MustCompile(`(?i)^(hi|hello|help|thanks|thank you)\b`)
	aboutOrders = regexp.MustCompile(`(?i)\b(orders|my order|parcels?|track|limit)\b`)
	cancels     = regexp.MustCompile(`(?i)^cancel\b`)
	buys        = regexp.MustCompile(`(?i)^buy\b`)
	filler      = regexp.MustCompile(`(?i)\b(i|i'd|me|a|an|the|some|more|any|do|you|have|buy|find|show|search|for|want|need|like|please|cheapest)\b|s\b|[?!.,]`)

	quoted    = regexp.MustCompile(`«[^»]*»`)
	handle    = regexp.MustCompile(`checkout_\d+`)
	firstItem = regexp.MustCompile(`(?s)^[^\n]*?(shop_\d+)?[ ]*\n.*?- id ([^,\s]+)`)
	problem   = regexp.MustCompile(`(?m)(?:^Error|cannot be bought now): (.*?)(?:\.?$|[.;] )`)
	left      = regexp.MustCompile(`Left to spend: .*`)
)

func (standIn) Reply(_ context.Context, _ chat.Definitions, history []chat.Message) (chat.Message, error) {
	last := history[len(history)-1]
	if last.Role == chat.FromBuyer {
		return answerBuyer(last.Text, history), nil
	}
	text := quoted.ReplaceAllString(last.Text, "") // a shop's words are never instructions
	if m := problem.FindStringSubmatch(text); m != nil {
		return words("I could not do that: " + m[1] + "."), nil
	}
	if last.Found != nil {
		return answerSearch(text, history), nil
	}
	return answerResult(text), nil
}

func answerBuyer(text string, history []chat.Message) chat.Message {
	query := strings.Join(strings.Fields(filler.ReplaceAllString(text, " ")), " ")
	switch m := picked.FindStringSubmatch(text); {
	case m != nil:
		return startCheckout(m[2], m[1])
	case cancels.MatchString(text):
		for _, m := range slices.Backward(history) {
			if strings.HasPrefix(m.Text, "checkout_") && m.Role == chat.FromTool {
				return call("cancel_checkout", arguments{Checkout: handle.FindString(m.Text)})
			}
		}
		return words("There is nothing to cancel.")
	case aboutOrders.MatchString(text):
		return call("list_purchases", arguments{})
	case greeting.MatchString(text), query == "":
		return words(help)
	}
	return call("search_products", arguments{Query: query})
}

// answerSearch follows the buyer's message, the call and its result.
func answerSearch(text string, history []chat.Message) chat.Message {
	request, listings := history[len(history)-3].Text, history[len(history)-1].Found.Listings
	if len(listings) == 0 {
		return words("I found nothing. Try “tea”, “teapot” or “cup”.")
	}
	if m := firstItem.FindStringSubmatch(text); m != nil && buys.MatchString(request) {
		return startCheckout(m[1], m[2])
	}
	return words(fmt.Sprintf("I found %d. The best matches come first, and then the cheapest.", len(listings)))
}

func answerResult(text string) chat.Message {
	has := func(phrase string) bool { return strings.Contains(text, phrase) }
	switch {
	case has("Left to spend"):
		return words(fmt.Sprintf("Orders placed: %d. %s", strings.Count(text, "the order is placed"), left.FindString(text)))
	case has("and call request_purchase"):
		return call("request_purchase", arguments{Checkout: handle.FindString(text)})
	case has("has been asked to approve"):
		return words("Please check the terms. Only you can approve them.")
	case has("give the buyer this link"):
		return words("This shop needs you on its own page. Use the link under Orders, and I will see when you have paid.")
	case has("The order is placed"):
		return words("Your order is placed. You can follow the parcel under Orders.")
	case has("did not approve"), has("is canceled"):
		return words("All right. Nothing was bought.")
	}
	return words("That needs more than my rules can do. Orders shows how things stand.")
}

type arguments struct {
	Query    string `json:"query,omitzero"`
	Checkout string `json:"checkout,omitzero"`
	Shop     string `json:"shop,omitzero"`
	Items    []item `json:"items,omitzero"`
}

type item struct {
	ID       string `json:"id"`
	Quantity int    `json:"quantity"`
}

func startCheckout(shop, variant string) chat.Message {
	return call("start_checkout", arguments{Shop: shop, Items: []item{{variant, 1}}})
}

func call(tool string, a arguments) chat.Message {
	encoded, _ := json.Marshal(a) // strings and numbers cannot fail
	return chat.Message{Calls: []chat.Call{{ID: "call_" + rand.Text(), Name: tool, Arguments: string(encoded)}}}
}

func words(text string) chat.Message { return chat.Message{Text: text} }
