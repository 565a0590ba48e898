package market

import (
	"fmt"
	"html/template"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/text/currency"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

var pageTemplate = template.Must(template.New("page").Parse(`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{{.Title}} – {{.Shop}}</title>
<style>body{font:1rem/1.5 system-ui;max-width:34rem;margin:2rem auto;padding:0 1rem}p{display:flex;gap:1rem;align-items:center}
b{margin-left:auto}img{width:4rem;border-radius:.5rem}button{font:inherit;padding:.6rem 2rem}</style>
<h1>{{.Shop}}</h1><h2>{{.Title}}</h2>
{{range .Rows}}<p>{{with .Picture}}<img src="{{.}}" alt="">{{end}}{{if .Link}}<a href="{{.Link}}">{{.Text}}</a>{{else}}{{.Text}}{{end}}<b>{{.Price}}</b></p>
{{end}}{{if .Pay}}<form method="post"><button>Pay</button></form>{{end}}<p><small>This is a test shop. It takes play money.</small></p></html>`))

type page struct {
	Shop, Title string
	Rows        []row
	Pay         bool
}

type row struct{ Text, Price, Picture, Link string }

// mountPages serves what a buyer's browser opens.
func (m *Market) mountPages(host string, s *shop) {
	show := func(path string, build func(*shop, *http.Request) *page) {
		m.route(host, "GET "+path, func(w http.ResponseWriter, r *http.Request) {
			m.mu.Lock()
			p := build(s, r)
			m.mu.Unlock()
			if p == nil {
				http.NotFound(w, r)
				return
			}
			p.Shop = s.Name
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			_ = pageTemplate.Execute(w, p) // it writes to memory
		})
	}
	show("/{$}", m.productPage)
	show("/products/{handle}", m.productPage)
	show("/cart/c/{token}", m.checkoutPage)
	show("/orders/{number}", m.orderPage)
	show("/policies/terms", func(*shop, *http.Request) *page { return &page{Title: "Nothing is sold, and nothing is shipped"} })
	m.route(host, "GET /cart/{line}", func(w http.ResponseWriter, r *http.Request) { m.followPermalink(w, r, s) })
	m.route(host, "POST /cart/c/{token}", func(w http.ResponseWriter, r *http.Request) { m.submit(w, r, s) })
}

func (s *shop) price(amount int64) string {
	digits := 2
	if unit, err := currency.ParseISO(s.Currency); err == nil {
		digits, _ = currency.Standard.Rounding(unit)
	}
	whole := fmt.Sprintf("%0*d", digits+1, amount)
	cut := len(whole) - digits
	return strings.TrimSuffix(whole[:cut]+"."+whole[cut:], ".") + " " + s.Currency
}

func (m *Market) row(s *shop, item goods.Item) row {
	return row{Text: item.Title, Price: s.price(item.Price), Picture: item.Picture.URL(m.link(picturesHost, ""))}
}

func (m *Market) productPage(s *shop, r *http.Request) *page {
	var rows []row
	for _, item := range s.Items {
		if wanted := r.PathValue("handle"); wanted == "" || wanted == handle(item.ListingTitle) {
			one := m.row(s, item)
			one.Link = m.link(s.storefront(), "/cart/"+number(item.ID)+":1")
			rows = append(rows, one)
		}
	}
	if rows == nil {
		return nil
	}
	return &page{Title: "For sale", Rows: rows}
}

func (m *Market) summary(title string, b *basket, q *quote) *page {
	p := &page{Title: title}
	for _, l := range b.lines {
		one := m.row(b.shop, *b.shop.item(l.itemID))
		one.Text = fmt.Sprintf("%d × %s", l.quantity, one.Text)
		p.Rows = append(p.Rows, one)
	}
	p.Rows = append(p.Rows, row{Text: "Total, with tax and any shipping", Price: b.shop.price(q.total)})
	return p
}

// behind returns the checkout of a continue_url, to which it converts a cart. It may be nil.
func (m *Market) behind(s *shop, r *http.Request) *checkout {
	named := basket{token: r.PathValue("token"), key: r.URL.Query().Get("key")}
	if k := m.cart(s, named.id("Cart")); k != nil {
		return m.convert(k, k.codes)
	}
	if co := m.checkout(named.id("Checkout")); co != nil && co.shop == s {
		return co
	}
	return nil
}

func (m *Market) checkoutPage(s *shop, r *http.Request) *page {
	switch co := m.behind(s, r); {
	case co == nil:
		return nil
	case co.status != "":
		return &page{Title: "This checkout is " + co.status}
	default:
		filled := co.filledIn()
		p := m.summary("Checkout", &filled, m.quote(&filled))
		p.Pay = true
		return p
	}
}

func (m *Market) orderPage(s *shop, r *http.Request) *page {
	o := m.orders[gid("Order", r.PathValue("number"))]
	if o == nil || o.deleted || o.co.shop != s || o.key != r.URL.Query().Get("key") {
		return nil
	}
	return m.summary(fmt.Sprintf("Order #%d", o.number), &o.co.basket, o.quote)
}

// followPermalink opens a checkout for /cart/variant:quantity. No client hears of its order.
func (m *Market) followPermalink(w http.ResponseWriter, r *http.Request, s *shop) {
	m.mu.Lock()
	defer m.mu.Unlock()
	variant, count, _ := strings.Cut(r.PathValue("line"), ":")
	quantity, _ := strconv.ParseInt(count, 10, 32)
	item := s.item(gid("ProductVariant", variant))
	if item == nil || quantity < 1 {
		http.NotFound(w, r)
		return
	}
	co := &checkout{basket: newBasket(s, checkoutLifetime)}
	co.lines = []line{co.newLine(item.ID, quantity)}
	m.checkouts[co.id("Checkout")] = co
	http.Redirect(w, r, m.continueURL(&co.basket), http.StatusSeeOther)
}

func (m *Market) continueURL(b *basket) string {
	return m.link(b.shop.host(), "/cart/c/"+b.token+"?key="+b.key)
}

func (m *Market) submit(w http.ResponseWriter, r *http.Request, s *shop) {
	m.mu.Lock()
	co, id := m.behind(s, r), ""
	if co != nil {
		id = co.id("Checkout")
	}
	m.mu.Unlock()
	if _, err := m.PayOnPage(id); err != nil {
		http.Error(w, "Nothing was paid: "+err.Error(), http.StatusConflict)
		return
	}
	http.Redirect(w, r, m.permalink(co.order), http.StatusSeeOther)
}
