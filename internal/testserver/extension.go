package testserver

import (
	"net/http"
	"slices"
)

// An extension is one file's share of the business. Every hook is optional.
// Hooks that take a request run with the server's lock held, and those that
// return a reply end the operation by returning one.
type extension struct {
	// order places it among the others: lower runs first.
	order int

	start, stop  func(s *Server) // start mounts routes; neither holds the lock
	capabilities func(s *Server, release string) []capability
	operations   []operation
	// profile adds keys, payment handlers and services.
	profile func(s *Server, release string, p *profileParts)

	// admit authenticates a request, after negotiation.
	admit func(r *request) *reply
	// respond sees the HTTP reply last, and may add headers.
	respond func(r *request, status int, header http.Header, body []byte)

	// read takes its members of a create or an update into a copy of the session.
	read func(r *request, co *session) *reply
	// price runs on each reading, after the lines are priced and before tax.
	price func(r *request, co *session, q *quote)
	// render adds its members to a checkout.
	render func(r *request, co *session, q *quote, out obj)
	// complete checks a completion before any instrument is looked at.
	complete func(r *request, co *session) *reply
	// pay judges the instruments, or returns nil if they are not its handlers'.
	pay func(r *request, co *session, instruments []obj) *verdict
	// placed runs once the order exists.
	placed func(r *request, co *session)
}

var extensions []extension

// extend is called from init functions.
func extend(e extension) {
	extensions = append(extensions, e)
	slices.SortStableFunc(extensions, func(a, b extension) int { return a.order - b.order })
}

// transports maps a name to what mounts it for a release.
var transports = map[string]func(s *Server, release string){}

// An operation is one tool and one route.
type operation struct {
	capability     string
	name, argument string // over MCP
	method, path   string // over REST
	writes         bool
	run            func(r *request) *reply
}

func operations() (all []operation) {
	for _, e := range extensions {
		all = append(all, e.operations...)
	}
	return all
}

func operationNamed(name string) (operation, bool) {
	all := operations()
	if i := slices.IndexFunc(all, func(op operation) bool { return op.name == name }); i >= 0 {
		return all[i], true
	}
	return operation{}, false
}
