package testserver

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
)

func init() {
	extend(extension{
		capabilities: func(s *Server, release string) []capability {
			return capabilitiesSince(release, april, capability{
				name: "dev.ucp.shopping.permalink", schema: "shopping/permalink", config: obj{"endpoint": s.url + "/buy"},
			})
		},
		start: func(s *Server) {
			s.mux.HandleFunc("GET /buy", s.resolvePermalink)
			s.mux.HandleFunc("GET /buy/{items}", s.resolvePermalink)
		},
	})
}

// resolvePermalink makes a cart of the items, codes and email address, and puts
// its id in the cookie "cart".
func (s *Server) resolvePermalink(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := &cart{session: session{id: s.secretID("Cart"), pageKey: rand.Text(), expires: time.Now().Add(24 * time.Hour), last: &request{s: s}}}
	for pair := range strings.FieldsFuncSeq(r.PathValue("items"), func(r rune) bool { return r == ',' }) {
		id, digits, _ := strings.Cut(pair, ":")
		if encoded, marked := strings.CutPrefix(id, "~"); marked {
			raw, _ := base64.RawURLEncoding.Strict().DecodeString(encoded) // a bad token names no product
			id = string(raw)
		}
		quantity, _ := strconv.ParseInt(digits, 10, 32)
		if s.product(id) == nil || quantity < 1 {
			http.Error(w, "the link names an unknown item or has a bad quantity", http.StatusBadRequest)
			return
		}
		c.lines = append(c.lines, line{id: s.newID("line"), itemID: id, quantity: quantity})
	}
	query := r.URL.Query()
	for i := 0; query.Has("discounts/codes/" + strconv.Itoa(i)); i++ {
		c.codes = append(c.codes, query.Get("discounts/codes/"+strconv.Itoa(i)))
	}
	if query.Has("buyer/email") {
		c.buyer = obj{"email": query.Get("buyer/email")}
	}
	stateOf[cartState](s).byID[c.id] = c

	path := query.Get("continue_to")
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.ContainsAny(path, "\\ \t\r\n") {
		path = "/cart/" + c.pageKey
	}
	http.SetCookie(w, &http.Cookie{Name: "cart", Value: c.id, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}) //nolint:gosec // loopback has no TLS
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Location", s.url+path)
	w.WriteHeader(http.StatusSeeOther)
}
