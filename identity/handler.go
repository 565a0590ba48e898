package identity

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// maxFormBytes also bounds what a browser can put in the store.
const maxFormBytes = 4 << 10

var errNoUser = errors.New("no user is signed in")

// StartHandler serves a form's POST from the platform's own pages, and
// redirects to the business. The form has "business", a host or URL that
// Config.Registration knows, and optionally "scope" (space-separated) and
// "return_to" (a path on this site). It panics if Config.User is nil.
func (l *Linker) StartHandler() http.Handler {
	return http.NewCrossOriginProtection().Handler(l.browserHandler(http.MethodPost, func(w http.ResponseWriter, r *http.Request, user string) {
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		target, err := l.startForm(r, user)
		if err != nil {
			l.cfg.Respond(w, r, nil, err)
			return
		}
		http.Redirect(w, r, target, http.StatusSeeOther) //nolint:gosec // a registered business's own endpoint
	}))
}

func (l *Linker) startForm(r *http.Request, user string) (string, error) {
	if r.ParseForm() != nil {
		return "", ours(ucp.ErrInvalidRequest, "the form is malformed or larger than %d bytes", maxFormBytes)
	}
	req := Request{Scopes: strings.Fields(r.PostFormValue("scope")), ReturnTo: r.PostFormValue("return_to")}
	if req.ReturnTo != "" && !isLocalPath(req.ReturnTo) {
		return "", ours(ucp.ErrInvalidRequest, "return_to must be a path on this site")
	}
	business, err := l.platform.Origin(r.PostFormValue("business"))
	if err != nil {
		return "", err
	}
	if _, err := l.client(r.Context(), business); err != nil { // a browser cannot make us fetch from a stranger
		return "", err
	}
	shop, err := l.cfg.Connect(r.Context(), business)
	if err != nil {
		return "", err
	}
	return l.Start(r.Context(), shop, user, req)
}

// CallbackHandler serves every path below Config.CallbackURL, and any
// Registration.RedirectURL. It panics if Config.User is nil.
func (l *Linker) CallbackHandler() http.Handler {
	return l.browserHandler(http.MethodGet, func(w http.ResponseWriter, r *http.Request, user string) {
		linked, err := l.Finish(r.Context(), user, r.URL)
		l.cfg.Respond(w, r, linked, err)
	})
}

func (l *Linker) browserHandler(method string, serve func(w http.ResponseWriter, r *http.Request, user string)) http.Handler {
	if l.cfg.User == nil {
		panic("identity: the start and callback handlers need Config.User")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Referrer-Policy", "no-referrer")
		if !allowMethod(w, r, method) {
			return
		}
		if user, err := l.cfg.User(r); err == nil && user != "" {
			serve(w, r, user)
		} else {
			l.cfg.Respond(w, r, nil, &ucp.Error{Operation: "link", Party: ucp.PartyCaller, Kinds: []error{ucp.ErrUnauthorized}, Err: cmp.Or(err, errNoUser)})
		}
	})
}

func allowMethod(w http.ResponseWriter, r *http.Request, method string) bool {
	if r.Method != method {
		w.Header().Set("Allow", method)
		http.Error(w, "Use "+method+".", http.StatusMethodNotAllowed)
	}
	return r.Method == method
}

// isLocalPath refuses whatever a browser might take for another site.
func isLocalPath(s string) bool {
	return strings.HasPrefix(s, "/") && !strings.HasPrefix(s, "//") && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r == '\\' || r == 0x7f })
}

// respond is the default of Config.Respond.
func respond(w http.ResponseWriter, r *http.Request, linked *Link, err error) {
	switch {
	case err == nil && isLocalPath(linked.ReturnTo):
		http.Redirect(w, r, linked.ReturnTo, http.StatusSeeOther) //nolint:gosec // checked just above
	case err == nil:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write([]byte("Your account is linked. You can close this page.\n"))
	case errors.Is(err, errNoUser):
		http.Error(w, "Sign in first.", http.StatusUnauthorized)
	case errors.Is(err, ErrDenied):
		http.Error(w, "The account was not linked.", http.StatusForbidden)
	case errors.Is(err, ErrInvalidState):
		http.Error(w, "This attempt has expired. Please start again.", http.StatusBadRequest)
	case errors.Is(err, ucp.ErrInvalidRequest), errors.Is(err, ucp.ErrNotNegotiated), errors.Is(err, ErrNotRegistered):
		http.Error(w, "That account cannot be linked.", http.StatusBadRequest)
	default:
		http.Error(w, "The account could not be linked. Please try again later.", http.StatusBadGateway)
	}
}
