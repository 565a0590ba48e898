package testserver

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
)

// A request is one operation, whichever transport carried it.
type request struct {
	s         *Server
	http      *http.Request
	raw       []byte // the HTTP body
	release   string
	transport string

	op         operation
	id         string
	body       obj
	key        string
	profileURL string

	platform obj
	active   []capability
	// user is the linked buyer, if an admit hook found one.
	user string
	// early is closed once the reply may be sent, if it must wait for an event.
	early chan struct{}
}

// A reply is a resource, or else a failure with a code.
type reply struct {
	status   int // 200 with a code is a business outcome; others are protocol errors
	resource obj
	code     string
	content  string
	header   http.Header
}

func ok(resource obj) *reply { return &reply{status: http.StatusOK, resource: resource} }

// fail is a business outcome that has no resource.
func fail(code, format string, args ...any) *reply {
	return refuse(http.StatusOK, code, format, args...)
}

// refuse is a protocol error.
func refuse(status int, code, format string, args ...any) *reply {
	return &reply{status: status, code: code, content: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) *reply {
	return refuse(http.StatusBadRequest, "invalid_request", format, args...)
}

// envelope is a failure in the form that has messages.
func (rep *reply) envelope(r *request) obj {
	meta, severity := obj{"version": date(r.release)}, "recoverable"
	if r.release >= april {
		meta["status"], severity = "error", "unrecoverable"
	}
	return obj{"ucp": meta, "continue_url": r.s.url + "/", "messages": []obj{errorMessage(rep.code, severity, "", rep.content)}}
}

func errorMessage(code, severity, path, content string) obj {
	m := obj{"type": "error", "code": code, "severity": severity, "content": content}
	if path != "" {
		m["path"] = path
	}
	return m
}

func warning(code, path, content string) obj {
	return obj{"type": "warning", "code": code, "path": path, "content": content}
}

func readBody(w http.ResponseWriter, r *http.Request) []byte {
	body, _ := io.ReadAll(http.MaxBytesReader(w, r.Body, 16<<20)) // a cut body fails to parse
	return body
}

type replay struct {
	hash  [sha256.Size]byte
	reply *reply
}

// run negotiates, authenticates, and performs the operation at most once for each key.
func (r *request) run() *reply {
	s := r.s
	var rep *reply
	if r.platform, rep = s.platformProfile(r.http.Context(), r.profileURL); rep != nil {
		return rep
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.APIKey != "" && r.http.Header.Get("X-Api-Key") != s.APIKey {
		return refuse(http.StatusUnauthorized, "unauthorized", "the API key is missing or wrong")
	}
	if rep := r.negotiate(); rep != nil {
		return rep
	}
	for _, e := range extensions {
		if e.admit != nil {
			if rep := e.admit(r); rep != nil {
				return rep
			}
		}
	}
	if path := findNull(r.body, "$"); path != "" {
		return invalid("%s is null", path)
	}
	if r.key == "" || !r.op.writes || s.IgnoreIdempotency {
		return r.op.run(r)
	}
	key, hash := r.profileURL+" "+r.key, sha256.Sum256(append([]byte(r.op.name+" "+r.id+" "), r.raw...))
	if earlier, seen := s.replays[key]; seen {
		if earlier.hash != hash {
			return refuse(http.StatusConflict, "idempotency_conflict", "the key was used for another request")
		}
		return earlier.reply
	}
	rep = r.op.run(r)
	s.replays[key] = replay{hash, rep}
	return rep
}

// An output is an HTTP reply that is ready to write.
type output struct {
	status int
	header http.Header
	body   []byte
}

func jsonOutput(status int, v any) output {
	return output{status, http.Header{"Content-Type": {"application/json"}}, encode(v)}
}

// finish adds the reply's own headers and those of the respond hooks.
func (r *request) finish(rep *reply, out output) output {
	for name, values := range rep.header {
		out.header[name] = values
	}
	if r.early != nil {
		<-r.early
	}
	r.s.mu.Lock()
	defer r.s.mu.Unlock()
	for _, e := range extensions {
		if e.respond != nil {
			e.respond(r, out.status, out.header, out.body)
		}
	}
	return out
}
