package main

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"
)

const cookieName = "assistant_visitor"

// conversation names the visitor's own. Put your sign-in here: a visitor who
// drops this cookie gets a new conversation, and with it a new limit.
func (a *assistant) conversation(w http.ResponseWriter, r *http.Request) string {
	cookie, err := r.Cookie(cookieName)
	if err != nil || cookie.Value == "" {
		cookie = &http.Cookie{ //nolint:gosec // Secure wherever there is HTTPS
			Name: cookieName, Value: rand.Text(), Path: "/", MaxAge: 30 * 24 * 60 * 60,
			HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(a.url, "https:"),
		}
		http.SetCookie(w, cookie)
	}
	name := sha256.Sum256([]byte(cookie.Value)) // so that the store holds nothing that signs a visitor in
	return hex.EncodeToString(name[:])
}

// guard keeps other sites from posting to the page or framing it, and keeps the
// page from running any script but its own.
func (a *assistant) guard(next http.Handler) http.Handler {
	pictures := "'self' https:"
	for _, s := range a.shops {
		pictures += " " + s.Origin()
	}
	policy := "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src " + pictures +
		"; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
	next = http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(next), 16<<10)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}
