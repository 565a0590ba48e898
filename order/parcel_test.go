package order_test

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/order"
)

// logged returns an order of four units each of a and b. An event is its type,
// then any of a line such as a2, a number such as #1 and a link such as @x.
func logged(fulfilled int64, log string) *order.Order {
	o := &order.Order{LineItems: []order.LineItem{
		{ID: "a", Quantity: order.Quantity{Total: 4, Fulfilled: fulfilled}}, {ID: "b", Quantity: order.Quantity{Total: 4}},
	}}
	for text := range strings.SplitSeq(log, ",") {
		words := strings.Fields(text)
		e := order.FulfillmentEvent{Type: order.FulfillmentEventType(words[0])}
		for _, word := range words[1:] {
			switch word[0] {
			case '#':
				e.TrackingNumber = word
			case '@':
				e.TrackingURL = "https://post.example/" + word
			default:
				n, _ := strconv.ParseInt(word[1:], 10, 64)
				e.LineItems = append(e.LineItems, order.LineQuantity{ID: word[:1], Quantity: n})
			}
		}
		o.Fulfillment.Events = append(o.Fulfillment.Events, e)
	}
	return o
}

func quantities(lines []order.LineQuantity) string {
	var words []string
	for _, l := range lines {
		words = append(words, fmt.Sprint(l.ID, l.Quantity))
	}
	return strings.Join(words, " ")
}

func TestEventsMakeParcels(t *testing.T) {
	for _, c := range []struct {
		name                  string
		fulfilled             int64
		log, parcels, shipped string
	}{
		{"a repeated scan", 0, "shipped #1 a1, shipped #1 a1", "shipped #1 a1", "a1"},
		{"a repeated scan with no tracking", 0, "shipped a3, shipped a3", "shipped a3", "a3"},
		{"two parcels with no tracking", 0, "shipped a2, shipped a2", "shipped a2, shipped a2", "a4"},
		{"first seen on its way", 0, "in_transit #1 a3", "in_transit #1 a3", "a3"},
		{"one arrived and one on its way", 0, "delivered #1 a2, shipped #2 a1", "delivered #1 a2, shipped #2 a1", "a3"},
		{"only a label", 0, "processing #1 a1", "processing #1 a1", ""},
		{"the rest is being packed", 0, "shipped #1 a1, processing a3", "shipped #1 a1", "a1"},
		{"a later number", 0, "shipped a1, in_transit #1 a1", "in_transit #1 a1", "a1"},
		{"a later number, shipped again", 1, "shipped a1, shipped #1 a1", "shipped #1 a1", "a1"},
		{"a second parcel, by the count", 2, "shipped a1, shipped #1 a1", "shipped a1, shipped #1 a1", "a2"},
		{"two later numbers", 0, "shipped a1, shipped a1, in_transit #1 a1, in_transit #2 a1", "in_transit #2 a1, in_transit #1 a1", "a2"},
		{"a number after a link", 0, "shipped @x a1, in_transit #1 @x a1, delivered #1", "delivered #1 @x a1", "a1"},
		{"a link after a number", 0, "shipped #1 a1, delivered @x a1", "delivered #1 @x a1", "a1"},
		{"one link for all", 0, "shipped #1 @x a1, shipped #2 @x a1", "shipped #1 @x a1, shipped #2 @x a1", "a2"},
		{"canceled", 0, "shipped #1 a3, canceled #1 a3", "canceled #1 a3", ""},
		{"canceled and sent anew", 0, "shipped #1 a1, canceled #1, shipped #2 a1", "canceled #1 a1, shipped #2 a1", "a1"},
		{"canceled and sent after all", 0, "shipped #1 a1, canceled #1 a1, in_transit #1", "in_transit #1 a1", "a1"},
		{"partly canceled, twice", 0, "shipped #1 a3 b1, canceled #1 a1 b1, canceled #1 a1 b1", "shipped #1 a2", "a2"},
		{"canceled with no tracking", 0, "shipped #1 a2, canceled a2", "canceled #1 a2", ""},
		{"the rest is canceled", 0, "shipped #1 a1, canceled a3", "shipped #1 a1", "a1"},
		{"returned", 0, "shipped #1 a1, returned_to_sender #1 a1", "returned_to_sender #1 a1", ""},
		{"delivered together", 0, "shipped #1 a1, shipped #2 a1, shipped #3 b1, delivered a2 b1", "delivered #1 a1, delivered #2 a1, delivered #3 b1", "a2 b1"},
		{"handed over in instalments", 0, "delivered a1, delivered a2", "delivered a1, delivered a2", "a3"},
		{"canceled and sent in halves", 0, "shipped #1 a4, canceled #1, shipped a2, shipped a2", "canceled #1 a4, shipped a2, shipped a2", "a4"},
		{"returned and sent in halves", 0, "shipped #1 a4, returned_to_sender a4, shipped a2, shipped a2", "returned_to_sender #1 a4, shipped a2, shipped a2", "a4"},
		{"partly canceled, and that part sent", 0, "shipped #1 a4, canceled #1 a2, shipped a1, shipped a1", "shipped #1 a2, shipped a1, shipped a1", "a4"},
		{"sent anew and the rest canceled", 0, "shipped #1 a3, canceled #1, shipped #2 a3, canceled a1", "canceled #1 a3, shipped #2 a3", "a3"},
		{"the older is delivered", 0, "shipped #1 a3, shipped #2 a1, delivered a3", "delivered #1 a3, shipped #2 a1", "a4"},
		{"the newer is delivered", 0, "shipped #1 a1, shipped #2 a3, delivered a3", "shipped #1 a1, delivered #2 a3", "a4"},
		{"no more is delivered than is said", 0, "shipped #1 a1, shipped #2 a3, delivered a2", "delivered #1 a1, shipped #2 a3", "a4"},
		{"the older is on its way", 0, "shipped #1 a3, shipped #2 a1, in_transit a3", "in_transit #1 a3, shipped #2 a1", "a4"},
		{"the older is canceled", 0, "shipped #1 a3, shipped #2 a1, canceled a3", "canceled #1 a3, shipped #2 a1", "a1"},
		{"a line listed twice", 0, "shipped #1 a1 a2", "shipped #1 a3", "a3"},
		{"a replacement", 0, "delivered #1 a4, shipped #2 a4", "delivered #1 a4, shipped #2 a4", "a4"},
	} {
		t.Run(c.name, func(t *testing.T) {
			o := logged(c.fulfilled, c.log)
			var parcels []string
			for _, p := range o.Shipments() {
				text := fmt.Sprintln(p.Status, p.TrackingNumber, strings.TrimPrefix(p.TrackingURL, "https://post.example/"), quantities(p.LineItems))
				parcels = append(parcels, strings.Join(strings.Fields(text), " "))
			}
			if got := strings.Join(parcels, ", "); got != c.parcels {
				t.Errorf("Shipments: got %q, want %q", got, c.parcels)
			}
			if got := quantities(o.Shipped()); got != c.shipped {
				t.Errorf("Shipped: got %q, want %q", got, c.shipped)
			}
		})
	}
}

func TestMemoryIsLinear(t *testing.T) {
	allocated := func(n int) uint64 {
		wide := order.FulfillmentEvent{ID: "same", Type: order.FulfillmentShipped}
		var narrow []order.FulfillmentEvent
		for i := range n {
			wide.LineItems = append(wide.LineItems, order.LineQuantity{ID: fmt.Sprint(i), Quantity: 1})
			narrow = append(narrow,
				order.FulfillmentEvent{ID: "same", Type: order.FulfillmentShipped, LineItems: wide.LineItems[:1]},
				order.FulfillmentEvent{ID: "same", Type: order.FulfillmentInTransit, LineItems: []order.LineQuantity{{ID: "0", Quantity: int64(n)}}})
		}
		earlier := &order.Order{Fulfillment: order.Fulfillment{Events: []order.FulfillmentEvent{wide, wide}}}
		later := &order.Order{Fulfillment: order.Fulfillment{Events: append(narrow, wide, wide)}}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		later.Shipments()
		later.Shipped()
		later.OlderThan(earlier)
		order.Diff(earlier, later)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(300), allocated(3000); large > 20*small {
		t.Errorf("ten times the entries took %d bytes, want at most 20 × %d", large, small)
	}
}
