package bench

import (
	"fmt"
	"strings"
	"time"
)

var sizes = []int{2, 100, 1000}

// payload returns a checkout of about 2,250 bytes and 375 more for each line,
// with fulfillment, discounts, and a vendor's members at the root and on each line.
func payload(lines int) []byte { return payloadFrom(0, lines) }

// payloads returns checkouts in which no two lines have the same id, title,
// picture or price, so that remembering one would not help with another.
func payloads(lines int) [][]byte {
	list := make([][]byte, min(max(3200/lines, 8), 64))
	for i := range list {
		list[i] = payloadFrom(i*lines, lines)
	}
	return list
}

func payloadFrom(first, lines int) []byte {
	var items, ids, allocations []string
	var subtotal, discount int
	for i := range lines {
		n := first + i
		price := 1200 + n
		items = append(items, fmt.Sprintf(`{"id":"line_%04d","item":{"id":"variant_%06[1]d","title":"Stoneware mug, glaze number %[1]d","price":%d,`+
			`"image_url":"https://shop.example/images/mugs/%06[1]d.jpg"},"quantity":2,`+
			`"totals":[{"type":"subtotal","amount":%[3]d},{"type":"total","amount":%[3]d}],"com.example.stock":{"warehouse":"east","lot":%[1]d}}`, n, price, 2*price))
		ids = append(ids, fmt.Sprintf(`"line_%04d"`, n))
		allocations = append(allocations, fmt.Sprintf(`{"path":"$.line_items[%d]","amount":%d}`, i, price/5))
		subtotal, discount = subtotal+2*price, discount+price/5
	}
	capability := func(name string) string {
		return fmt.Sprintf(`"dev.ucp.shopping.%s":[{"version":"2026-08-25","schema":"https://ucp.dev/2026-08-25/schemas/shopping/%[1]s.json"}]`, name)
	}
	option := func(id string, price int) string {
		return fmt.Sprintf(`{"id":%q,"title":"Delivery, %[1]s","description":{"plain":"Tracked, and left with a neighbour"},"carrier":"Example Post",`+
			`"earliest_fulfillment_time":"2026-12-21T08:00:00Z","totals":[{"type":"total","amount":%d}]}`, id, price)
	}
	return fmt.Appendf(nil, `{"ucp":{"version":"2026-08-25","capabilities":{%s,%s,%s},`+
		`"payment_handlers":{"com.example.pay":[{"id":"pay","version":"2026-08-25","config":{"merchant":"m_1","networks":["visa","mastercard"]}}]}},`+
		`"id":"c","status":"ready_for_complete","currency":"USD","buyer":{"first_name":"Test","last_name":"Buyer","email":"buyer@example.com"},"line_items":[%s],`+
		`"totals":[{"type":"subtotal","display_text":"Subtotal","amount":%d},{"type":"discount","display_text":"Discount","amount":%d},`+
		`{"type":"fulfillment","display_text":"Shipping","amount":500},{"type":"total","display_text":"Total","amount":%d}],`+
		`"fulfillment":{"methods":[{"id":"m","type":"shipping","line_item_ids":[%[8]s],"selected_destination_id":"d",`+
		`"destinations":[{"id":"d","type":"shipping_address","street_address":"1 Example Street","address_locality":"Springfield","address_region":"IL","postal_code":"62704","address_country":"US"}],`+
		`"groups":[{"id":"g","line_item_ids":[%[8]s],"selected_option_id":"standard","options":[%s,%s]}]}]},`+
		`"discounts":{"codes":["10OFF"],"applied":[{"code":"10OFF","title":"A tenth off","amount":%d,"method":"each","allocations":[%s]}]},`+
		`"messages":[{"type":"info","code":"free_returns","content":"Returns are free for thirty days."}],`+
		`"links":[{"type":"terms_of_service","url":"https://shop.example/terms"},{"type":"privacy_policy","url":"https://shop.example/privacy"}],`+
		`"expires_at":"2036-12-18T12:00:00Z","continue_url":"https://shop.example/checkout/c","com.example.session":{"channel":"agent","experiments":["a","b"]}}`,
		capability("checkout"), capability("fulfillment"), capability("discount"), strings.Join(items, ","),
		subtotal, -discount, subtotal-discount+500, strings.Join(ids, ","), option("standard", 500), option("express", 1500),
		discount, strings.Join(allocations, ","))
}

// plainCheckout is what a user of encoding/json would write. It drops unknown members.
type plainCheckout struct {
	UCP struct {
		Version      string                                        `json:"version"`
		Capabilities map[string][]struct{ Version, Schema string } `json:"capabilities"`
		Handlers     map[string][]struct{ ID, Version string }     `json:"payment_handlers"`
	} `json:"ucp"`
	ID       string `json:"id"`
	Status   string `json:"status"`
	Currency string `json:"currency"`
	Buyer    struct {
		FirstName string `json:"first_name"`
		LastName  string `json:"last_name"`
		Email     string `json:"email"`
	} `json:"buyer"`
	LineItems []struct {
		ID   string `json:"id"`
		Item struct {
			ID       string `json:"id"`
			Title    string `json:"title"`
			Price    int64  `json:"price"`
			ImageURL string `json:"image_url"`
		} `json:"item"`
		Quantity int64        `json:"quantity"`
		Totals   []plainTotal `json:"totals"`
	} `json:"line_items"`
	Totals      []plainTotal `json:"totals"`
	Fulfillment struct {
		Methods []plainMethod `json:"methods"`
	} `json:"fulfillment"`
	Discounts struct {
		Codes   []string `json:"codes"`
		Applied []struct {
			Code        string `json:"code"`
			Title       string `json:"title"`
			Amount      int64  `json:"amount"`
			Method      string `json:"method"`
			Allocations []struct {
				Path   string `json:"path"`
				Amount int64  `json:"amount"`
			} `json:"allocations"`
		} `json:"applied"`
	} `json:"discounts"`
	Messages    []struct{ Type, Code, Content string } `json:"messages"`
	Links       []struct{ Type, URL string }           `json:"links"`
	ExpiresAt   time.Time                              `json:"expires_at"`
	ContinueURL string                                 `json:"continue_url"`
}

type plainTotal struct {
	Type        string `json:"type"`
	DisplayText string `json:"display_text"`
	Amount      int64  `json:"amount"`
}

type plainMethod struct {
	ID           string   `json:"id"`
	Type         string   `json:"type"`
	LineItemIDs  []string `json:"line_item_ids"`
	Selected     string   `json:"selected_destination_id"`
	Destinations []struct {
		ID         string `json:"id"`
		Type       string `json:"type"`
		Street     string `json:"street_address"`
		Locality   string `json:"address_locality"`
		Region     string `json:"address_region"`
		PostalCode string `json:"postal_code"`
		Country    string `json:"address_country"`
	} `json:"destinations"`
	Groups []struct {
		ID          string   `json:"id"`
		LineItemIDs []string `json:"line_item_ids"`
		Selected    string   `json:"selected_option_id"`
		Options     []struct {
			ID          string                 `json:"id"`
			Title       string                 `json:"title"`
			Description struct{ Plain string } `json:"description"`
			Carrier     string                 `json:"carrier"`
			Earliest    time.Time              `json:"earliest_fulfillment_time"`
			Totals      []plainTotal           `json:"totals"`
		} `json:"options"`
	} `json:"groups"`
}
