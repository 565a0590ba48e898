package checkout_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucp"
)

func changedParts(changes ucp.Changes) (parts []ucp.TermsPart) {
	for _, c := range changes {
		parts = append(parts, c.Part)
	}
	return parts
}

func TestEveryOutcomeReportsChanges(t *testing.T) {
	for name, c := range map[string]struct {
		answer canned
		want   error
	}{
		"declined":  {state("incomplete", 900, declineMessage), checkout.ErrNotPlaced},
		"canceled":  {state("canceled", 900, ""), checkout.ErrNotPlaced},
		"escalated": {state("requires_escalation", 900, ""), checkout.ErrNeedsBuyer},
		"pending":   {state("complete_in_progress", 900, ""), checkout.ErrPending},
		"unknown":   {state("processing", 900, ""), checkout.ErrOutcomeUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			client, _ := scripted(t, ucp.TransportREST, isReady, c.answer)
			co, err := client.Complete(t.Context(), parse(t, isReady.body), pay("t"))
			wantOutcome(t, err, c.want)
			if want := (ucp.Changes{{Part: ucp.TermsTotal, Was: "5.00", Now: "9.00"}}); !slices.Equal(co.Changes, want) {
				t.Errorf("got the changes %v, want %v", co.Changes, want)
			}
			if got, want := errors.Is(err, checkout.ErrTermsChanged), name == "declined"; got != want {
				t.Errorf("matches ErrTermsChanged is %t, want %t", got, want)
			}
		})
	}
}

func TestTermsCompareWhatIsMeant(t *testing.T) {
	const base = `{"id":"c","status":"incomplete","currency":"USD","totals":[{"type":"total","amount":1000}],
		"line_items":[{"id":"few","item":{"id":"mug"},"quantity":1},{"id":"many","item":{"id":"mug"},"quantity":9}],
		"fulfillment":{"methods":[
			{"type":"shipping","line_item_ids":["few"],"destinations":[{"street_address":"Home"}]},
			{"type":"shipping","line_item_ids":["many"],"destinations":[{"street_address":"Office"}]}]}}`
	for name, c := range map[string]struct {
		edits []string
		want  []ucp.TermsPart
	}{
		"units go elsewhere": {[]string{"Home", "Office", "Office", "Home"}, []ucp.TermsPart{ucp.TermsDestination}},
		"lines are renamed":  {[]string{"few", "many", "many", "few"}, nil},
		"a subscription":     {[]string{`"quantity":9`, `"quantity":9,"selected_purchase_option_id":"monthly"`}, []ucp.TermsPart{ucp.TermsItems}},
		"the same amount":    {[]string{"USD", "JPY"}, []ucp.TermsPart{ucp.TermsCurrency}},
	} {
		now := parse(t, strings.NewReplacer(c.edits...).Replace(base))
		if got := changedParts(parse(t, base).Terms().Changes(now.Terms())); !slices.Equal(got, c.want) {
			t.Errorf("%s: changed %v, want %v", name, got, c.want)
		}
	}

	// The first release stored terms without quantities.
	old := parse(t, base).Terms()
	for i := range old.Deliveries {
		old.Deliveries[i].Quantities = nil
	}
	if got := old.Changes(parse(t, base).Terms()); got != nil {
		t.Errorf("terms without quantities differ in %v, want nothing", got)
	}
}

func TestTermsAreLinearInTheReply(t *testing.T) {
	repeat := func(element string, n int) string { return strings.TrimSuffix(strings.Repeat(element+",", n), ",") }
	reply := func(n int, street string) canned {
		return state("ready_for_complete", 500, fmt.Sprintf(
			`,"fulfillment":{"methods":[{"type":"shipping","destinations":[{"street_address":%q}],"line_item_ids":[%s],"groups":[%s]}]}`,
			street, repeat(`"l"`, n), repeat(`{}`, n)))
	}
	size := func(n int) int { return len(testkit.Must(json.Marshal(parse(t, reply(n, "Home").body).Terms()))(t)) }
	if small, large := size(300), size(3000); large > 11*small {
		t.Errorf("ten times the lines and groups give terms of %d bytes, want about ten times %d", large, small)
	}

	client, _ := scripted(t, ucp.TransportREST, reply(3000, strings.Repeat("x", 3000)))
	if _, err := client.Get(t.Context(), "c"); !errors.Is(err, ucp.ErrTooLarge) {
		t.Errorf("a long address in every group gave %v, want ErrTooLarge", err)
	}
}

func TestTermsPairDestinationsWithOptions(t *testing.T) {
	method := func(line, street, option string) string {
		return fmt.Sprintf(`{"type":"shipping","line_item_ids":[%q],"destinations":[{"street_address":%q}],"groups":[{"selected_option_id":%q}]}`, line, street, option)
	}
	terms := func(methods ...string) ucp.Terms {
		return parse(t, `{"id":"c","status":"incomplete","line_items":[{"id":"a","item":{"id":"mug"},"quantity":1},{"id":"b","item":{"id":"mug"},"quantity":1}],
			"fulfillment":{"methods":[`+strings.Join(methods, ",")+`]}}`).Terms()
	}
	swapped := terms(method("a", "Home", "fast"), method("b", "Office", "slow")).Changes(terms(method("a", "Home", "slow"), method("b", "Office", "fast")))
	if got, want := changedParts(swapped), []ucp.TermsPart{ucp.TermsShippingOption}; !slices.Equal(got, want) {
		t.Errorf("swapped options changed %v, want %v", got, want)
	}
	collected := terms(method("a", "Home", "fast"), method("b", "Home", "fast")).Changes(terms(method("a", "Home", "fast"), `{"type":"pickup","line_item_ids":["b"]}`))
	if got, want := changedParts(collected), []ucp.TermsPart{ucp.TermsDestination}; !slices.Equal(got, want) {
		t.Errorf("a unit moved to pickup changed %v, want %v", got, want)
	}
}

func TestItemThatNoLongerGoesTheOnlyWay(t *testing.T) {
	shipping := func(items ...string) ucp.Terms {
		d := ucp.Delivery{Method: ucp.MethodShipping, ItemIDs: items, Destination: &ucp.Destination{Name: "Home"}}
		for range items {
			d.Quantities = append(d.Quantities, 1)
		}
		return ucp.Terms{Deliveries: []ucp.Delivery{d}}
	}
	if got := shipping("teapot", "mug").Changes(shipping("teapot")); len(got) != 1 || got[0].Part != ucp.TermsDestination {
		t.Errorf("got %v, want a change of destination", got)
	}
	if got := shipping("teapot", "mug").Changes(shipping()); got != nil {
		t.Errorf("with the items left out: got %v, want none", got)
	}
}

func TestDestinationThatAnOrderOnlyNamesHasNotChanged(t *testing.T) {
	const shipped = `,"line_items":[{"id":"a","item":{"id":"mug","price":500},"quantity":1}],
		"fulfillment":{"methods":[{"type":"shipping","line_item_ids":["a"],"selected_destination_id":"d"%s}]}`
	listed := state("ready_for_complete", 500, fmt.Sprintf(shipped, `,"destinations":[{"id":"d","street_address":"1 Home St"}]`))
	client, _ := scripted(t, ucp.TransportREST, listed, state("completed", 500, `,"order":{"id":"o"}`+fmt.Sprintf(shipped, "")))
	co, err := client.Complete(t.Context(), parse(t, listed.body), pay("t"))
	wantOrder(t, co, err, "o")
	if got := changedParts(co.Changes); got != nil {
		t.Errorf("got changes of %v, want none", got)
	}
}

func TestChangedAddressIsReportedBesideADestinationThatAnOrderOnlyNames(t *testing.T) {
	const delivered = `,"line_items":[{"id":"a","item":{"id":"mug"},"quantity":1},{"id":"b","item":{"id":"pot"},"quantity":1}],
		"fulfillment":{"methods":[
			{"type":"shipping","line_item_ids":["a"],"selected_destination_id":"d","destinations":[{"id":"d","street_address":%q}]},
			{"type":"pickup","line_item_ids":["b"],"selected_destination_id":"store"%s}]}`
	listed := state("ready_for_complete", 500, fmt.Sprintf(delivered, "1 Home St", `,"destinations":[{"id":"store","name":"Main St store"}]`))
	client, _ := scripted(t, ucp.TransportREST, listed, state("completed", 500, `,"order":{"id":"o"}`+fmt.Sprintf(delivered, "9 Other St", "")))
	co, err := client.Complete(t.Context(), parse(t, listed.body), pay("t"))
	wantOrder(t, co, err, "o")
	if got, want := changedParts(co.Changes), []ucp.TermsPart{ucp.TermsDestination}; !slices.Equal(got, want) {
		t.Errorf("got changes of %v, want %v", got, want)
	}
}

func TestOrderThatSwapsWhatItOnlyNamesIsReported(t *testing.T) {
	const items = `,"line_items":[{"id":"m","item":{"id":"mug","price":200},"quantity":1},{"id":"t","item":{"id":"tea","price":300},"quantity":1}]`
	to := func(line, id, street string) string {
		listed := ""
		if street != "" {
			listed = fmt.Sprintf(`,"destinations":[{"id":%q,"street_address":%q}]`, id, street)
		}
		return fmt.Sprintf(`{"type":"shipping","line_item_ids":[%q],"selected_destination_id":%q%s}`, line, id, listed)
	}
	by := func(line, id, title string) string {
		listed := ""
		if title != "" {
			listed = fmt.Sprintf(`,"options":[{"id":%q,"title":%q}]`, id, title)
		}
		return fmt.Sprintf(`{"type":"shipping","line_item_ids":[%q],"groups":[{"selected_option_id":%q%s}]}`, line, id, listed)
	}
	places := methods(to("m", "home", "Home"), to("t", "office", "Office"))
	for name, c := range map[string]struct {
		agreed, order string
		want          ucp.TermsPart
	}{
		"both named":          {places, methods(to("m", "office", ""), to("t", "home", "")), ucp.TermsDestination},
		"one listed":          {places, methods(to("m", "office", "Office"), to("t", "home", "")), ucp.TermsDestination},
		"ids for each method": {methods(to("m", "1", "Home"), to("t", "1", "Office")), methods(to("m", "1", "Office"), to("t", "1", "")), ucp.TermsDestination},
		"options":             {methods(by("m", "fast", "Express"), by("t", "slow", "Post")), methods(by("m", "slow", ""), by("t", "fast", "")), ucp.TermsShippingOption},
	} {
		t.Run(name, func(t *testing.T) {
			agreed := state("ready_for_complete", 500, items+c.agreed)
			client, _ := scripted(t, ucp.TransportREST, agreed, state("completed", 500, `,"order":{"id":"o"}`+items+c.order))
			co, err := client.Complete(t.Context(), parse(t, agreed.body), pay("t"))
			wantOrder(t, co, err, "o")
			if got, want := slices.Compact(changedParts(co.Changes)), []ucp.TermsPart{c.want}; !slices.Equal(got, want) {
				t.Errorf("got changes of %v, want %v", got, want)
			}
		})
	}
}

func TestOrderThatOnlyNamesTwoDeliveriesHasNotChanged(t *testing.T) {
	const items = `,"line_items":[{"id":"a","item":{"id":"mug","price":250},"quantity":1},{"id":"b","item":{"id":%q,"price":250},"quantity":1}]`
	const listed = `{"type":"shipping","line_item_ids":[%[1]q],"selected_destination_id":"d","destinations":[{"id":"d","street_address":%[2]q}],
		"groups":[{"id":"g","line_item_ids":[%[1]q],"selected_option_id":"s","options":[{"id":"s","title":%[3]q}]}]}`
	const named = `{"type":"shipping","line_item_ids":[%[1]q],"selected_destination_id":"d","groups":[{"id":"g","line_item_ids":[%[1]q],"selected_option_id":"s"}]}`
	inFull := methods(fmt.Sprintf(listed, "a", "1 Ash St", "Post"), fmt.Sprintf(listed, "b", "2 Elm St", "Courier"))
	byName := methods(fmt.Sprintf(named, "a"), fmt.Sprintf(named, "b"))
	for name, c := range map[string]struct{ agreedLines, orderLines string }{
		"without its lines":     {fmt.Sprintf(items, "cap"), ""},
		"one item in two lines": {fmt.Sprintf(items, "mug"), fmt.Sprintf(items, "mug")},
	} {
		t.Run(name, func(t *testing.T) {
			agreed := state("ready_for_complete", 500, c.agreedLines+inFull)
			client, _ := scripted(t, ucp.TransportREST, agreed, state("completed", 500, `,"order":{"id":"o"}`+c.orderLines+byName))
			co, err := client.Complete(t.Context(), parse(t, agreed.body), pay("t"))
			wantOrder(t, co, err, "o")
			if got := changedParts(co.Changes); got != nil {
				t.Errorf("got changes of %v, want none", got)
			}
		})
	}
}
