package testserver

import (
	"net/http"
	"strings"
)

func init() {
	transports["rest"] = func(s *Server, release string) {
		for _, op := range operations() {
			s.mux.HandleFunc(op.method+" /"+release+"/rest"+op.path, func(w http.ResponseWriter, hr *http.Request) {
				r := &request{
					s: s, http: hr, raw: readBody(w, hr), release: release, transport: "rest", op: op,
					id: hr.PathValue("id"), key: hr.Header.Get("Idempotency-Key"), profileURL: agentProfile(hr.Header),
				}
				s.exchange(w, hr, op.name, r.raw, func() output {
					rep := r.checkREST()
					if rep == nil {
						rep = r.run()
					}
					return r.finish(rep, r.restOutput(rep))
				})
			})
		}
	}
}

func (r *request) checkREST() *reply {
	h := r.http.Header
	switch {
	case h.Get("Request-Id") == "":
		return invalid("the Request-Id header is missing")
	case r.op.writes && r.key == "":
		return invalid("the Idempotency-Key header is missing")
	case r.release < april && h.Get("Request-Signature") == "":
		return invalid("the Request-Signature header is missing")
	case (len(r.raw) > 0) != strings.HasPrefix(h.Get("Content-Type"), "application/json"):
		return invalid("a body needs the type application/json, and no body needs no type")
	case len(r.raw) == 0:
		return nil
	}
	var err error
	if r.body, err = parse(r.raw); err != nil {
		return invalid("the body is not a JSON object")
	}
	return nil
}

func (r *request) restOutput(rep *reply) output {
	switch {
	case rep.resource != nil && strings.HasPrefix(r.op.name, "create_"):
		return jsonOutput(http.StatusCreated, rep.resource)
	case rep.resource != nil:
		return jsonOutput(rep.status, rep.resource)
	case rep.status != http.StatusOK:
		return jsonOutput(rep.status, obj{"code": rep.code, "content": rep.content})
	case r.release >= february:
		return jsonOutput(http.StatusOK, rep.envelope(r))
	case rep.code == "not_found":
		return jsonOutput(http.StatusNotFound, rep.envelope(r))
	}
	return jsonOutput(http.StatusBadRequest, rep.envelope(r))
}
