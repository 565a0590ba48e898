package testserver

import (
	"crypto/rand"
	_ "embed" // the page's files
	"fmt"
	"html/template"
	"net/http"
	"net/url"
)

var (
	//go:embed page/page.html
	pageHTML     string
	pageTemplate = template.Must(template.New("page").Parse(pageHTML))
	//go:embed page/page.js
	pageScript template.JS
	//go:embed page/page.css
	pageStyle template.CSS
)

// A pageSubject is the checkout or cart behind a continue_url. It is used with the lock held.
type pageSubject struct {
	last *request
	// view is what the page draws: the resource, and what the protocol has no member for.
	view        func() obj
	delegations []string
	// act does what the buyer asked, or returns why not.
	act func(action string, body obj) *reply
}

// mountPage serves /<kind>/<key>: the page on GET, and what the buyer does on POST.
func (s *Server) mountPage(kind string, find func(key string) *pageSubject) {
	with := func(serve func(http.ResponseWriter, *http.Request, *pageSubject, obj)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			body, _ := parse(readBody(w, r)) // an action finds its members missing
			s.mu.Lock()
			defer s.mu.Unlock()
			w.Header().Set("Cache-Control", "no-store")
			if subject := find(r.PathValue("key")); subject != nil {
				serve(w, r, subject, body)
			} else {
				http.Error(w, "There is no such "+kind+".", http.StatusNotFound)
			}
		}
	}
	s.mux.HandleFunc("GET /"+kind+"/{key}", with(func(w http.ResponseWriter, _ *http.Request, subject *pageSubject, _ obj) {
		s.servePage(w, kind, subject)
	}))
	s.mux.HandleFunc("POST /"+kind+"/{key}/{action}", with(func(w http.ResponseWriter, r *http.Request, subject *pageSubject, body obj) {
		var rep *reply
		switch action := r.PathValue("action"); action {
		case "read":
		case "authorize":
			if body.str("credential") != stateOf[embeddedSettings](s).credential {
				rep = invalid("The host's credential is not valid.")
			}
		default:
			rep = subject.act(action, body)
		}
		view := subject.view()
		if rep != nil {
			view["problem"] = rep.content
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(encode(view))
	}))
}

func (s *Server) servePage(w http.ResponseWriter, kind string, subject *pageSubject) {
	settings, release, nonce := stateOf[embeddedSettings](s), subject.last.release, rand.Text()
	ancestors := "http://127.0.0.1:* http://localhost:*"
	if u, err := url.Parse(subject.last.profileURL); settings.off {
		ancestors = "'none'"
	} else if err == nil {
		ancestors += " " + u.Scheme + "://" + u.Host
	}
	setup := obj{
		"kind": kind, "version": date(release), "flatCards": release == jan11, "january": release < april,
		"handler": HandlerID, "delegations": subject.delegations, "view": subject.view(),
	}
	if release >= april && settings.authType != "" {
		setup["authType"] = settings.authType
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy",
		fmt.Sprintf("default-src 'none'; script-src 'nonce-%[1]s'; style-src 'nonce-%[1]s'; connect-src 'self'; frame-ancestors %s", nonce, ancestors))
	_ = pageTemplate.Execute(w, obj{"Nonce": nonce, "Setup": setup, "Script": pageScript, "Style": pageStyle}) // the browser has gone
}

// pageBuyer returns a buyer with the page's email address.
func pageBuyer(buyer, body obj) obj {
	buyer = buyer.without()
	buyer["email"] = body.str("email")
	return buyer
}
