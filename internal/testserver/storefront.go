package testserver

import (
	"fmt"
	"net/http"
)

// The pages behind an error's continue_url and an order's permalink_url.
func init() {
	extend(extension{start: func(s *Server) {
		s.mux.HandleFunc("GET /{$}", s.serveHome)
		s.mux.HandleFunc("GET /orders/{id}", s.serveOrderPage)
	}})
}

func (s *Server) serveHome(w http.ResponseWriter, _ *http.Request) {
	page := "This is a test business. Its profile is at /.well-known/ucp. It sells:\n\n"
	s.mu.Lock()
	for _, p := range s.Products {
		page += fmt.Sprintf("%s: %s, %d in stock\n", p.ID, p.Title, p.Stock)
	}
	s.mu.Unlock()
	writeText(w, page)
}

// serveOrderPage leaves out the buyer, since an order's id is easy to guess.
func (s *Server) serveOrderPage(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o := stateOf[orderBook](s).byID[r.PathValue("id")]
	if o == nil {
		http.Error(w, "There is no such order.", http.StatusNotFound)
		return
	}
	page := fmt.Sprintf("Order %s is placed.\n\n", o.co.orderID)
	for _, l := range o.co.lines {
		page += fmt.Sprintf("%d x %s\n", l.quantity, l.itemID)
	}
	writeText(w, page)
}

func writeText(w http.ResponseWriter, text string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write([]byte(text))
}
