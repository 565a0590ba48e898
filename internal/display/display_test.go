package display

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ucpkit/ucpkit/ucp"
)

type basket struct {
	Lines []ucp.LineItem `json:"line_items"`
}

func lines(n int) *basket {
	b := &basket{}
	for i := range n {
		b.Lines = append(b.Lines, ucp.NewLineItem(fmt.Sprint("item", i), 1))
	}
	return b
}

func disclosure(path, content string) ucp.Message {
	return ucp.Message{Type: ucp.MessageWarning, Presentation: ucp.PresentationDisclosure, Path: path, Content: content}
}

func TestMessagesFindTheirParts(t *testing.T) {
	for path, parts := range map[string][]Part{
		"$.line_items[1]":                               {Line(1)},
		"$['line_items'][1].item.title":                 {Line(1)},
		"$.line_items[-1]":                              {Line(2)},
		"$.line_items[?@.item.id=='item0']":             {Line(0)},
		"$.line_items[*].*":                             {Line(0), Line(1), Line(2)},
		"$.products[1].title":                           {Product(1)},
		"$.products[1].variants[4].price":               {Product(1).Variant(4)},
		"$.product.variants[0]":                         {OnlyProduct.Variant(0)},
		"$.fulfillment.methods[0].groups[1].options[2]": {Option(0, 1, 2)},
		"$.fulfillment.methods[0].destinations[0]":      {Fulfillment},
		"$.payment.accepted_term":                       {acceptedTerm},
		"$.totals[3].amount":                            {Total(3)},
	} {
		t.Run(path, func(t *testing.T) {
			n := NewNotes(lines(3), []ucp.Message{disclosure(path, "x")})
			for _, p := range parts {
				if got := len(n.Rest()); got != 1 {
					t.Errorf("before %s is shown, the rest has %d messages, want 1", p, got)
				}
				if got := len(n.Take(p)); got != 1 {
					t.Errorf("%s has %d messages, want 1", p, got)
				}
			}
			if got := n.Rest(); got != nil {
				t.Errorf("the rest is %v, want none", got)
			}
		})
	}
}

func TestNoMessageIsLost(t *testing.T) {
	for _, path := range []string{"", "$", "$.buyer", "$.line_items[9]", "$.line_items[?@.id=='none']", "$..id", "line one"} {
		n := NewNotes(lines(1), []ucp.Message{disclosure(path, "x")})
		n.Take(Line(0))
		if got := len(n.Rest()); got != 1 {
			t.Errorf("with the path %q, the rest has %d messages, want 1", path, got)
		}
	}
}

func TestDisclosuresComeFirst(t *testing.T) {
	notice, first := ucp.Message{Type: ucp.MessageWarning, Path: "$.line_items[0]"}, disclosure("$.line_items[0]", "x")
	n := NewNotes(lines(1), []ucp.Message{notice, first})
	if !n.Discloses(Line(0)) {
		t.Error("Discloses is false, want true")
	}
	if diff := cmp.Diff([]ucp.Message{first, notice}, n.Take(Line(0))); diff != "" {
		t.Error(diff)
	}
}

func TestWorkAndOutputAreLinear(t *testing.T) {
	for name, path := range map[string]func(int) string{
		"indexes":   func(i int) string { return fmt.Sprintf("$.line_items[%d]", i) },
		"filters":   func(i int) string { return fmt.Sprintf("$.line_items[?@.item.id=='item%d']", i) },
		"wildcards": func(int) string { return "$.line_items[*]" },
	} {
		measure := func(size int) (allocations, shown float64) {
			resource, messages := lines(size), make([]ucp.Message, size)
			for i := range messages {
				messages[i] = disclosure(path(i), strings.Repeat("x", 100))
			}
			allocations = testing.AllocsPerRun(1, func() {
				n := NewNotes(resource, messages)
				shown = 0
				for i := range size {
					shown += float64(len(n.Take(Line(i))))
				}
				shown += float64(len(n.Rest()))
			})
			return allocations, shown
		}
		smallWork, smallOutput := measure(100)
		work, output := measure(400)
		if work > 6*smallWork {
			t.Errorf("%s: four times the size takes %.1f times the allocations, want at most 6", name, work/smallWork)
		}
		if output > 6*smallOutput {
			t.Errorf("%s: four times the size shows %.1f times the messages, want at most 6", name, output/smallOutput)
		}
	}
}

func TestDescriptionOfHTML(t *testing.T) {
	got := Description(ucp.Description{HTML: `<p>Pay $<b>5</b> &amp; relax</p><script>alert(1)</script><p>in May</p>`})
	if want := "Pay $5 & relax in May"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
