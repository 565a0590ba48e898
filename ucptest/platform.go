package ucptest

import (
	"net/http"
	"strings"

	"github.com/ucpkit/ucpkit/negotiate"
)

// A Platform is a negotiate.Platform whose profiles are served on loopback,
// where a test business can fetch them.
type Platform struct {
	*negotiate.Platform
	// URL is the server's origin.
	URL string
	// Mux serves the profiles under /ucp/. Mount webhooks and callbacks on it.
	Mux *http.ServeMux

	stop func()
}

// NewPlatform starts a platform. It sets cfg's ProfileURL and LoopbackOnly,
// and puts its own URL before a WebhookURL that is only a path. SchemaMirror
// supplies the schemas that cfg's own mirror lacks. It panics if cfg is invalid.
func NewPlatform(cfg negotiate.Config) *Platform {
	l := listen()
	p := &Platform{URL: "http://" + l.Addr().String(), Mux: http.NewServeMux()}
	cfg.ProfileURL, cfg.LoopbackOnly = p.URL+"/ucp", true
	if strings.HasPrefix(cfg.WebhookURL, "/") {
		cfg.WebhookURL = p.URL + cfg.WebhookURL
	}
	if cfg.SchemaMirror == nil {
		cfg.SchemaMirror = SchemaMirror()
	} else {
		cfg.SchemaMirror = overlay{cfg.SchemaMirror, SchemaMirror()}
	}
	var err error
	if p.Platform, err = negotiate.NewPlatform(cfg); err != nil {
		_ = l.Close()
		panic("ucptest: " + err.Error())
	}
	p.Mux.Handle("/ucp/", p.ProfileHandler())
	p.stop = serve(l, p.Mux)
	return p
}

// Close stops the server and closes the platform's connections.
func (p *Platform) Close() {
	p.stop()
	p.CloseIdleConnections()
}
