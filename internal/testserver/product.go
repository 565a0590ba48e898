package testserver

import (
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/testserver/goods"
)

// A Product is one thing that the business sells.
type Product = goods.Item

func init() {
	extend(extension{start: func(s *Server) {
		s.mux.HandleFunc("GET "+goods.PicturePattern, goods.ServePicture)
		for i, p := range s.Products {
			if s.Pictures {
				s.Products[i].Picture = p.Picture.For(p.Title)
			}
		}
	}})
}

func cup(color, size string, price, stock int64) Product {
	return Product{
		ID: strings.ToLower("cup_" + color + "_" + size), Title: "Glazed cup, " + strings.ToLower(color+", "+size),
		Description: "A cup without a handle.", Price: price, Stock: stock,
		Picture:   goods.Picture{Color: map[string]string{"Blue": "#3d5a98", "Red": "#b5533c"}[color]},
		ListingID: "cup", ListingTitle: "Glazed cup", Options: []goods.Selection{{Name: "Color", Label: color}, {Name: "Size", Label: size}},
	}
}

func defaultProducts() []Product {
	const plenty = 1_000_000
	return []Product{
		{ID: "mug", Title: "Enamel mug", Description: "A 350 ml mug for tea or coffee.", Price: 1200, Stock: plenty},
		{ID: "teapot", Title: "Ceramic teapot", Description: "Brews tea for four.", Price: 3500, Stock: plenty},
		{ID: "guide", Title: "Brewing guide (e-book)", Description: "How to make tea well.", Price: 500, Stock: plenty, Digital: true},
		{ID: "samovar", Title: "Brass samovar", Description: "Keeps tea hot all day.", Price: 18000, Stock: plenty, Bulky: true},
		{ID: "liqueur", Title: "Tea liqueur", Description: "For adults only.", Price: 2800, Stock: plenty, Review: true},
		{ID: "biscuits", Title: "Almond biscuits", Description: "A tin of twenty.", Price: 650, Stock: plenty, Disclosure: "Contains nuts."},
		{ID: "sencha", Title: "Loose sencha", Description: "Green tea by weight.", Price: 8000, Stock: plenty, ByWeight: true},
		{ID: "caddy", Title: "Antique tea caddy", Description: "Only three are left.", Price: 9000, Stock: 3},
		{ID: "trivet", Title: "Cork trivet", Description: "Sold out.", Price: 800},
		cup("Blue", "Small", 900, plenty),
		cup("Blue", "Large", 1100, 0),
		cup("Red", "Small", 950, plenty),
	}
}

func (s *Server) product(id string) *Product {
	if i := slices.IndexFunc(s.Products, func(p Product) bool { return p.ID == id }); i >= 0 {
		return &s.Products[i]
	}
	return nil
}

// SetPrice changes a price, in open checkouts too, and reports whether the product exists.
func (s *Server) SetPrice(id string, price int64) bool {
	return s.changeProduct(id, func(p *Product) { p.Price = price })
}

// SetStock is SetPrice for the stock.
func (s *Server) SetStock(id string, stock int64) bool {
	return s.changeProduct(id, func(p *Product) { p.Stock = stock })
}

func (s *Server) changeProduct(id string, change func(*Product)) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.product(id)
	if p != nil {
		change(p)
	}
	return p != nil
}
